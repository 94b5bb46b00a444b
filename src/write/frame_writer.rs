//! Compresses the text of each frame and writes it to the archive in the form that suits it: linked to
//! earlier frames, as a grammar of its own, or stored without a grammar if it does not compress.

use std::io::{Seek, Write};
use std::sync::Arc;

use super::coding_choice::code;
use super::directory::DirectoryWriter;
use super::frame_builder::FrameBuilder;
use super::linking::{Linker, Prospect};
use super::numbers::Lifter;
use super::options::Options;
use super::packing::{FrameText, Packed, Packer};
use super::parity::{self, Parity};
use super::trials::{Forms, Joined, Trials};
use crate::compress::link::Sample;
use crate::compress::repair::{self, Effort};
use crate::error::Result;
use crate::format::directory::record::DirectoryRecord;
use crate::format::directory::sample;
use crate::format::frame::Coding;
use crate::format::metadata::Fields;
use crate::format::parity::{ParitySet, Rate};
use crate::format::records::{RecordWriter, frame_of};
use crate::grammar::{BYTE_SYMBOLS, Grammar};
use crate::runtime::{Budget, Workers};

/// The most bytes of text in a stored frame, which is a frame without a grammar. Stored frames are short
/// because a reader verifies a whole frame before it uses a byte.
const STORED_FRAME_BYTES: usize = 2 << 20;

pub(super) struct FrameWriter<W> {
    pub records: RecordWriter<W>,
    pub linker: Linker,
    lifter: Lifter,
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
            lifter: Lifter::new(budget),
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
        // A text of one frame is sampled only if it is likely to get a directory anyway.
        let wants_sample = self.directory.has_tables()
            && self.directory.pays(draft.outline.content().len() as u64);
        let mut trials = Trials {
            draft: &draft,
            packer: &packer,
            linker: &mut self.linker,
            lifter: &mut self.lifter,
            lineage: &mut self.records.lineage,
            workers: &self.workers,
        };
        let Forms { joined, unlinked } = trials.run(Prospect { is_last, wants_sample })?;
        if !joined.map_or(Ok(false), |joined| self.write_joined(joined))? {
            if is_last {
                self.linker.forget();
            }
            self.linker.make_room_for(&draft.outline, self.lifter.memory_bytes());
            let pack = || self.workers.for_text(text_len).run(|| packer.pack(draft));
            match unlinked.map_or_else(pack, Ok)? {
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

    /// Writes a frame with links or numbers, unless it is no smaller than its text or could not be decoded within the
    /// memory limit. Returns whether it was written.
    fn write_joined(
        &mut self,
        Joined { coded: (fields, payload), has_turns }: Joined,
    ) -> Result<bool> {
        let (frame, payload) = (frame_of(fields, &payload)?, Arc::new(payload));
        let is_linked = frame.payload_len() < frame.text_len()
            && self.linker.try_linking(frame.clone(), payload.clone(), has_turns)?;
        if is_linked {
            self.directory
                .write_tables(&mut self.records, [frame.text_len(), frame.payload_len()])?;
            self.records.write_frame(&frame, &payload)?;
            self.linker.trim(&self.records.lineage);
        }
        Ok(is_linked)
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
