//! Compresses the text of each frame and writes it to the archive in the form that suits it: linked to
//! earlier frames, as a grammar of its own, or stored without a grammar if it does not compress.

use std::io::{Seek, Write};
use std::sync::Arc;

use super::coding_choice::{CodedGrammar, code};
use super::directory::DirectoryWriter;
use super::frame_builder::FrameBuilder;
use super::linking::Linker;
use super::numbers::{self, Chain, Judge, Lifting};
use super::options::Options;
use super::packing::{FrameText, Packed, Packer};
use super::parity::{self, Parity};
use crate::compress::link::{self, LinkPlan, Sample};
use crate::compress::numbers::Policy;
use crate::compress::repair::{self, Effort};
use crate::error::Result;
use crate::format::directory::record::DirectoryRecord;
use crate::format::directory::sample;
use crate::format::frame::Coding;
use crate::format::metadata::Fields;
use crate::format::parity::{ParitySet, Rate};
use crate::format::records::{RecordWriter, frame_of};
use crate::grammar::{BYTE_SYMBOLS, Grammar, Step};
use crate::runtime::{Budget, Workers};

/// The most bytes of text in a stored frame, which is a frame without a grammar. Stored frames are short
/// because a reader verifies a whole frame before it uses a byte.
const STORED_FRAME_BYTES: usize = 2 << 20;

pub(super) struct FrameWriter<W> {
    pub records: RecordWriter<W>,
    pub linker: Linker,
    judge: Judge,
    /// The chain of templates as it was last needed.
    chain: Option<Chain>,
    pub directory: DirectoryWriter,
    pub options: Options,
    pub workers: Workers,
    rate: Option<Rate>,
    budget: Budget,
    effort: Effort,
    most_new_bytes: usize,
    /// The number of bytes of text in the frames that have been compressed so far, for progress reports.
    done_bytes: u64,
}

impl<W: Write> FrameWriter<W> {
    pub(super) fn new(out: W, options: &Options, budget: Budget) -> Result<Self> {
        let (effort, workers) = (options.effort()?, options.resources.workers());
        let (rate, mut records) =
            (Rate::of_percent(options.parity.unwrap_or(0.0))?, RecordWriter::new(out));
        records.unprotected = rate.map(|_| parity::spool(budget));
        Ok(FrameWriter {
            records,
            rate,
            budget,
            linker: Linker::new(workers.clone(), budget),
            judge: Judge::default(),
            chain: None,
            directory: DirectoryWriter::new(options.directory),
            options: options.clone(),
            workers,
            effort,
            most_new_bytes: repair::most_new_bytes(budget),
            done_bytes: 0,
        })
    }

    pub(super) fn begin_frame(&self, is_fasta: bool) -> FrameBuilder {
        FrameBuilder::new(is_fasta, self.effort, self.most_new_bytes)
    }

    /// Compresses `draft` and writes it as one frame, or as stored frames if it does not compress. `is_last`
    /// says that no later frame will link to this frame or to any before it.
    pub(super) fn write(&mut self, draft: FrameText, is_last: bool) -> Result<()> {
        let (options, done_bytes, text_len) =
            (self.options.clone(), self.done_bytes, draft.text_len);
        let report = |share: f64| options.report(done_bytes + (text_len as f64 * share) as u64);
        let packer = Packer { options: &options, effort: self.effort, report: &report };
        let (first_frame, archive_len) =
            (self.records.lineage.frame_count(), self.records.log.archive_len());
        if !self.write_joined(&draft, is_last, &packer)? {
            if is_last {
                self.linker.forget();
            }
            self.linker.make_room_for(&draft.outline);
            match self.workers.for_text(text_len).run(|| packer.pack(draft))? {
                Packed::Coded(fields, payload) => {
                    self.directory
                        .write_tables(&mut self.records, [text_len, payload.len() as u64])?;
                    self.write_unlinked(fields, payload, true)?
                }
                Packed::Incompressible(outline) => {
                    self.write_stored(text_len, true, |offset, out| outline.read(offset, out))?
                }
                Packed::NoSmaller(content) => {
                    self.write_stored(text_len, false, |offset, out| content.read(offset, out))?
                }
            }
        }
        self.write_sample(self.records.lineage.frame_count() - first_frame, archive_len)?;
        self.done_bytes += text_len;
        self.options.report(self.done_bytes);
        Ok(())
    }

    /// Writes `draft` as a frame with links or numbers, if that saves space and the frame can be decoded within the
    /// memory limit. Returns `false` if nothing was written.
    fn write_joined(
        &mut self,
        draft: &FrameText,
        is_last: bool,
        packer: &Packer<'_>,
    ) -> Result<bool> {
        let (outline, workers) = (&draft.outline, self.workers.for_text(draft.text_len));
        let policy = self.policy_for(draft, packer)?;
        let (is_live, is_short) = (self.linker.is_live(), draft.text_len <= numbers::LONGEST_SHORT);
        let tries_both = policy.is_some() && is_short && !is_live;
        let only_copies = policy.is_some() && !tries_both;
        // A text of one frame is sampled only if it is likely to get a directory anyway.
        let wants_sample =
            self.directory.has_tables() && self.directory.pays(outline.content().len() as u64);
        let mut plans =
            self.linker.plan(outline, is_last, [wants_sample, only_copies], self.effort)?;
        let lifted = match &policy {
            Some(policy) => {
                let copies = only_copies
                    .then(|| {
                        workers
                            .run(|| numbers::plan_copies(plans.pop(), outline, policy, self.effort))
                    })
                    .flatten();
                let lifting = Lifting { policy, packer, budget: self.budget, is_live };
                let lifted = self.pack_lifted(draft, copies.as_ref(), &lifting)?;
                plans.extend(copies.filter(|plan| {
                    lifted.is_none() || plan.own.text_len() <= numbers::LONGEST_SHORT
                }));
                lifted
            }
            None => None,
        };
        let has_sources = plans.iter().any(LinkPlan::has_excerpts);
        let near = (!has_sources && policy.is_none())
            .then(|| self.linker.plan_near_copies(outline, self.effort))
            .flatten();
        let is_near = near.is_some();
        plans.extend(near);
        let mut packed = Vec::new();
        for LinkPlan { steps, own } in plans {
            self.linker.make_room_for(&own);
            let (sources, workers) =
                (self.sources_for(&steps, false), self.workers.for_text(own.text_len()));
            let linked = workers
                .run(|| packer.pack_joined(draft, packer.pack_own(own)?, &steps, sources))?;
            packed.push((linked, steps.iter().any(|step| step.is_turned)));
        }
        let linked = packed.into_iter().min_by_key(|((_, payload), _)| payload.len());
        let tries_unlinked = if lifted.is_some() {
            tries_both && linked.is_none()
        } else {
            is_near || (linked.is_some() && self.linker.is_worth_trials(outline))
        };
        let unlinked_len =
            match tries_unlinked.then(|| workers.run(|| packer.pack(draft.clone()))).transpose()? {
                Some(Packed::Coded(_, payload)) => payload.len(),
                _ => usize::MAX,
            };
        let linked = linked.filter(|((_, payload), _)| payload.len() <= unlinked_len);
        let plain_len = linked.as_ref().map_or(unlinked_len, |((_, payload), _)| payload.len());
        let lifted = lifted.filter(|(_, payload)| numbers::saves_enough(payload.len(), plain_len));
        if lifted.is_none() && policy.is_some() {
            self.chain.iter_mut().for_each(Chain::forget_plan);
        }
        let Some(((fields, payload), has_turns)) = lifted.map(|lifted| (lifted, false)).or(linked)
        else {
            return Ok(false);
        };
        let (frame, payload) = (frame_of(fields, &payload)?, Arc::new(payload));
        let is_linked = frame.payload_len() < draft.text_len
            && self.linker.try_linking(frame.clone(), payload.clone(), has_turns)?;
        if is_linked {
            self.directory
                .write_tables(&mut self.records, [frame.text_len(), frame.payload_len()])?;
            self.records.write_frame(&frame, &payload)?;
            self.linker.trim(&self.records.lineage);
        }
        Ok(is_linked)
    }

    /// The numbers to lift from `draft`, if any are worth it.
    fn policy_for(&mut self, draft: &FrameText, packer: &Packer<'_>) -> Result<Option<Policy>> {
        if !self.options.lifts_numbers() || draft.layout.is_some() {
            return Ok(None);
        }
        let may_inherit = (link::HEADER_COST..=numbers::LONGEST_SHORT).contains(&draft.text_len);
        let inherited = if may_inherit {
            self.latest_chain()?.and_then(|chain| Policy::of_keys(chain.markers().keys()))
        } else {
            None
        };
        self.workers
            .for_text(draft.text_len)
            .run(|| self.judge.policy_for(&draft.outline, inherited, packer, self.budget))
    }

    fn latest_chain(&mut self) -> Result<Option<&mut Chain>> {
        self.chain = Chain::latest(
            self.chain.take(),
            &mut self.linker,
            self.records.lineage.frame_count(),
            self.budget,
        )?;
        Ok(self.chain.as_mut())
    }

    /// Compresses `draft` with its numbers lifted, but for those in the excerpts of `copies`.
    fn pack_lifted(
        &mut self,
        draft: &FrameText,
        copies: Option<&LinkPlan>,
        lifting: &Lifting<'_>,
    ) -> Result<Option<CodedGrammar>> {
        let (steps, own) =
            copies.map_or((&[][..], &draft.outline), |plan| (&plan.steps, &plan.own));
        self.linker.make_room_for(own);
        let (workers, chain) = (self.workers.for_text(own.text_len()), self.latest_chain()?);
        let Some(lifted) = workers.run(|| lifting.pack(own, chain))? else { return Ok(None) };
        let sources =
            self.sources_for(steps, lifted.0.numbers.is_some_and(|numbers| numbers.continues));
        lifting.packer.pack_joined(draft, lifted, steps, sources).map(Some)
    }

    /// The number and the hash of the sources of a frame that has these `steps`, or that `continues` a chain of templates.
    fn sources_for(&mut self, steps: &[Step], continues: bool) -> (u64, [u8; 8]) {
        let mut start = 0;
        let leaves_frame = |step: &Step| {
            start += step.len;
            step.gap.is_some_and(|gap| gap + 2 * step.len > start)
        };
        match self.linker.source_count() {
            count @ 1.. if continues || steps.iter().any(leaves_frame) => {
                (count, self.records.lineage.hash_of(count))
            }
            _ => (0, [0; 8]),
        }
    }

    /// Writes a frame that is not linked, and keeps it as a possible source for later frames. `was_planned`
    /// says that the frame's text needs no indexing; see [`Linker::remember`].
    fn write_unlinked(
        &mut self,
        fields: Fields,
        payload: Vec<u8>,
        was_planned: bool,
    ) -> Result<()> {
        let frame = frame_of(fields, &payload)?;
        self.records.write_frame(&frame, &payload)?;
        self.linker.remember(frame, Arc::new(payload), was_planned);
        self.linker.trim(&self.records.lineage);
        Ok(())
    }

    fn write_stored(
        &mut self,
        text_len: u64,
        was_planned: bool,
        read: impl Fn(u64, &mut [u8]),
    ) -> Result<()> {
        self.directory.write_tables(&mut self.records, [text_len; 2])?;
        (0..text_len).step_by(STORED_FRAME_BYTES).try_for_each(|offset| {
            let mut text = vec![0; (text_len - offset).min(STORED_FRAME_BYTES as u64) as usize];
            read(offset, &mut text);
            let fields = Fields {
                kind: Coding::Stored.kind(),
                text_len: text.len() as u64,
                ..Fields::default()
            };
            self.write_unlinked(fields, text, was_planned)
        })
    }

    /// Writes a sample of the latest `frames`, if the linker has taken one and it pays. Those frames began
    /// `archive_len` bytes into the archive.
    fn write_sample(&mut self, frames: u64, archive_len: u64) -> Result<()> {
        /// A sample has at most this share of the bytes of its frames.
        const LARGEST_SHARE: u64 = 256;
        let (taken, now) = (self.linker.sample.take(), self.records.log.archive_len());
        let Some(Sample { places, is_dna }) = taken.filter(|_| self.directory.pays(now)) else {
            return Ok(());
        };
        let payload = sample::encode(&places, (now - archive_len) / LARGEST_SHARE);
        self.records.write_directory(&DirectoryRecord::Sample { frames, is_dna }, &payload)
    }

    /// Ends the file that the directory is watching, and writes its last tables.
    pub(super) fn end_tables(&mut self) -> Result<()> {
        self.directory.end_file();
        self.directory.write_tables(&mut self.records, [0, 0])
    }

    /// Ends the member, whose tables of files must have been written, and follows it with its parity.
    pub(super) fn end_member(&mut self) -> Result<()> {
        let FrameWriter { records, linker, options, workers, budget, .. } = self;
        let has_directory = options.directory != Some(false);
        if has_directory {
            let pays =
                records.log.wants_map() && !(linker.is_live() && records.log.is_mostly_framing());
            records.write_map(pays || options.directory.is_some())?;
        }
        records.write_end()?;
        self.directory = DirectoryWriter::new(options.directory);
        let Some((rate, mut covered)) = self.rate.zip(records.unprotected.take()) else {
            return Ok(());
        };
        let map_distance = records.log.distance_to_map().filter(|_| has_directory).unwrap_or(0);
        let set = ParitySet::planned(covered.stream_position()?, rate, map_distance);
        Parity::of(&mut covered, 0, set, workers, budget.share(2))?.write(records)?;
        records.unprotected = Some(parity::spool(*budget));
        Ok(())
    }

    /// Writes an imported `grammar` as a frame of its own. No later frame links to this frame, or to any
    /// before it.
    pub(super) fn write_grammar(&mut self, grammar: &Grammar) -> Result<()> {
        let rules = grammar.rules().tidy(BYTE_SYMBOLS, grammar.rule_count(), |_| true);
        let (text_len, level) = (grammar.text_len(), self.options.level);
        let (fields, payload) =
            self.workers.for_text(text_len).run(|| code(&rules, text_len, level))?;
        self.linker.forget();
        self.end_tables()?;
        self.directory.pass(text_len);
        self.records.write_frame(&frame_of(Fields { text_len, ..fields }, &payload)?, &payload)
    }
}
