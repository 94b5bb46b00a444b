//! Plans a short append against a large archive without decoding all the frames that it may link to.
//!
//! The archive's samples show where the new text probably occurs already. Those places, the latest text, and the
//! latest files of the same names are read, and joined end to end into a *digest*. The frame is planned as if
//! the digest were its sources, and its excerpts are then pointed at where their text really lies.

use std::cmp::Reverse;
use std::fs::File;
use std::ops::Range;

use hashbrown::HashMap;

use super::directory::LEAST_ARCHIVE_BYTES;
use super::options::Options;
use crate::archive::Archive;
use crate::compress::link::{self, LinkPlan, Sample, SourceIndex, SourceText};
use crate::compress::repair::{Effort, Outline};
use crate::error::{ErrorKind, Result};
use crate::format::directory::sample::{self, GRAIN_BYTES};
use crate::format::frame::Frame;
use crate::grammar::Step;
use crate::runtime::Budget;
use crate::store::history::History;
use crate::store::unit_choice::LONGEST_TRACED;
use crate::support::ranges::merged;

/// A text longer than the weight of its sources divided by this number takes longer to compress than they take
/// to decode, so they are all decoded for it.
const WEIGHT_PER_NEW_BYTE: u64 = 16;

/// The digest, and then its index, may each take the budget divided by this number.
const DIGEST_SHARE: u64 = 8;

/// The most bytes on either side of a sampled place that go into the digest. A longer repeat has other sampled
/// places.
const FARTHEST_FROM_PLACE: u64 = 1 << 20;

/// The digest has at least this many bytes of the latest text, which a new text is the most likely to resemble.
const LEAST_RECENT_BYTES: u64 = 1 << 20;

/// Some `ranges` of the bare text of the sources, and their `text` end to end.
#[derive(Default)]
struct Digest {
    ranges: Vec<Range<u64>>,
    text: Vec<u8>,
}

/// The frames of an archive that is being appended to.
pub(super) struct EarlierFrames {
    pub archive: Archive<File>,
    /// The numbers of the frames that the new text may link to.
    pub sources: Range<usize>,
    /// The names of the new files, each with the range of the archive's latest file of that name once found.
    names: HashMap<Vec<u8>, Option<Range<u64>>>,
    /// Whether the samples are used however small the archive is, because a directory was asked for.
    is_forced: bool,
    /// The offset at which each source starts in the bare text of the sources, and then that text's length.
    starts: Vec<u64>,
}

impl EarlierFrames {
    pub(super) fn new(archive: Archive<File>, sources: Range<usize>, options: &Options) -> Self {
        let is_forced = options.directory == Some(true);
        EarlierFrames { archive, sources, names: HashMap::new(), is_forced, starts: vec![0] }
    }

    pub(super) fn expect_name(&mut self, name: &[u8]) {
        self.names.insert(name.to_vec(), None);
    }

    /// Plans and samples the text of `outline`. The plan is `None` if linking would save too little. Returns
    /// `None` if decoding all the sources is the better way.
    pub(super) fn plan(
        &mut self,
        outline: &Outline,
        effort: Effort,
        budget: Budget,
    ) -> Result<Option<(Option<LinkPlan>, Sample)>> {
        let (len, index) = (outline.text_len(), &self.archive.opened.index);
        let is_short = self.archive.archive_len() >= LEAST_ARCHIVE_BYTES
            && len <= index.weight_of(self.sources.clone()) / WEIGHT_PER_NEW_BYTE;
        let is_sampled =
            index.directory.samples.last().is_some_and(|last| last.frames.end > self.sources.start);
        let can_link = len > link::HEADER_COST;
        if can_link && !(is_sampled && (is_short || self.is_forced)) {
            return Ok(None);
        }
        let (workers, room) =
            (self.archive.store().workers.for_text(len), budget.share(DIGEST_SHARE));
        let read = if can_link {
            self.read_digest(outline, room, budget.share(2))
        } else {
            Ok(Some(Digest::default()))
        };
        self.archive.store().cache.clear();
        let Digest { ranges, text: digest } = match read {
            Ok(Some(read)) => read,
            Err(error) if error.kind() != ErrorKind::MemoryLimit => return Err(error),
            _ => return Ok(None),
        };
        let read = &|offset: u64, out: &mut [u8]| {
            out.copy_from_slice(&digest[offset as usize..][..out.len()])
        };
        let (mut index, text_len) = (SourceIndex::new(room.bytes()), digest.len() as u64);
        let (plan, sample) = workers.for_text(text_len + len).run(|| {
            index.rebuild_from(Vec::from_iter(std::iter::once(0..text_len)), read);
            let (leads, sample) = index.scan(outline);
            let sources = link::is_promising(&leads, outline)
                .then_some((SourceText { text_len, read }, leads));
            (link::plan(outline, sources, effort), sample)
        });
        let sources_len = self.starts[self.starts.len() - 1];
        let redirect = |plan: LinkPlan| LinkPlan {
            steps: redirected(&plan.steps, &ranges, sources_len),
            ..plan
        };
        Ok(Some((plan.map(redirect), sample)))
    }

    /// Chooses and reads the digest for `outline`. Its text must fit in `room`. `budget` is for decoding. `None` if the digest is too much work.
    fn read_digest(
        &mut self,
        outline: &Outline,
        room: Budget,
        budget: Budget,
    ) -> Result<Option<Digest>> {
        let mut store = self.archive.store();
        for number in self.sources.clone() {
            let len = store.within(budget).bare_len_of(number)?;
            self.starts.push(self.starts[self.starts.len() - 1] + len);
        }
        let (len, end) = (outline.text_len(), self.starts[self.sources.len()]);
        let mut wanted = self.sampled_ranges(outline)?;
        wanted.extend(self.namesakes(len.saturating_mul(2) + LEAST_RECENT_BYTES)?);
        wanted.push(end.saturating_sub(LEAST_RECENT_BYTES.max(2 * len))..end);
        wanted.retain(|range| !range.is_empty());
        wanted.sort_by_key(|range| range.start);
        let ranges = merged(wanted, 0);
        room.spend(ranges.iter().map(|range| range.end - range.start).sum())?;
        let (mut digest, mut store) = (Vec::new(), self.archive.store());
        for Range { mut start, end } in ranges.clone() {
            while start < end {
                let nth = self.starts.partition_point(|&other| other <= start) - 1;
                let (len, filled) =
                    ((end.min(self.starts[nth + 1]) - start).min(LONGEST_TRACED), digest.len());
                digest.resize(filled + len as usize, 0);
                if !store.within(budget).trace_bare(
                    self.sources.start + nth,
                    start - self.starts[nth],
                    &mut digest[filled..],
                )? {
                    return Ok(None);
                }
                start += len;
            }
        }
        Ok(Some(Digest { ranges, text: digest }))
    }

    /// The range of `frames` in the bare text of the sources, as far as they are sources.
    fn bare_range_of(starts: &[u64], sources: &Range<usize>, frames: &Range<usize>) -> Range<u64> {
        let start_of =
            |number: usize| starts[number.clamp(sources.start, sources.end) - sources.start];
        start_of(frames.start)..start_of(frames.end)
    }

    /// The ranges of the sources that `outline` is likely to repeat: those around the sampled places that it has
    /// too, and the frames that have no sample.
    fn sampled_ranges(&mut self, outline: &Outline) -> Result<Vec<Range<u64>>> {
        /// Any text shares a few strings with some frames. So only the samples with the most matches count: this
        /// many, and one more for every `BYTES_PER_FURTHER_SAMPLE` of new text.
        const FEWEST_SAMPLES: u64 = 2;
        const BYTES_PER_FURTHER_SAMPLE: u64 = 32 << 10;
        let (mut store, len) = (self.archive.store(), outline.text_len());
        let hashes = store.workers.for_text(len).run(|| link::anchor_hashes(outline));
        let range_of = |frames: &Range<usize>| {
            EarlierFrames::bare_range_of(&self.starts, &self.sources, frames)
        };
        let (mut matched, mut unsampled, mut reached) =
            (Vec::new(), Vec::new(), self.sources.start);
        let reach = len.min(FARTHEST_FROM_PLACE) + 2 * GRAIN_BYTES;
        for sample in store
            .index
            .directory
            .samples
            .iter()
            .filter(|sample| sample.frames.start >= self.sources.start)
        {
            unsampled.push(range_of(&(reached..sample.frames.start)));
            reached = sample.frames.end;
            let (Range { start, end }, mut ranges) = (range_of(&sample.frames), Vec::new());
            sample::decode(&sample.payload.read(&mut store.bytes)?, |(offset, hash)| {
                if hashes.contains(&hash) && offset < end - start {
                    ranges.push(
                        start + offset.saturating_sub(reach)
                            ..end.min((start + offset).saturating_add(reach)),
                    );
                }
            })?;
            matched.extend((!ranges.is_empty()).then_some(ranges));
        }
        unsampled.push(range_of(&(reached..self.sources.end)));
        matched.reverse();
        matched.sort_by_key(|ranges| Reverse(ranges.len()));
        matched.truncate((FEWEST_SAMPLES + len / BYTES_PER_FURTHER_SAMPLE) as usize);
        Ok(matched.into_iter().flatten().chain(unsampled).collect())
    }

    /// The ranges of the sources that hold the latest files with the names of the new ones, each up to `longest`
    /// bytes. The file may be too short to have a sampled place.
    fn namesakes(&mut self, longest: u64) -> Result<Vec<Range<u64>>> {
        for (file, range) in self.archive.appended_files()? {
            if let Some(latest) = self.names.get_mut(file.name()) {
                *latest = Some(range.start..range.end.min(range.start.saturating_add(longest)));
            }
        }
        let index = &self.archive.opened.index;
        let in_frames = |file: &Range<u64>| {
            let file = file.clone();
            index.frames_in(&file).map(move |number| (number, file.clone()))
        };
        let in_sources = |(number, file): (usize, Range<u64>)| {
            let (entry, bare) = (
                &index.entries[number],
                EarlierFrames::bare_range_of(&self.starts, &self.sources, &(number..number + 1)),
            );
            // A layout takes out some of the text, so a byte of FASTA lies at most that much earlier in the bare text.
            let taken_out = entry.frame.text_len() - (bare.end - bare.start);
            let inside = |offset: u64| {
                bare.start + offset.saturating_sub(entry.text_start).min(bare.end - bare.start)
            };
            inside(file.start.saturating_sub(taken_out))..inside(file.end)
        };
        Ok(self.names.values().flatten().flat_map(in_frames).map(in_sources).collect())
    }

    /// The most bytes of memory that the group of the sources and the new `frame` is likely to take, judged
    /// without joining it. `has_turns` says that some of the frame's steps take a reverse complement.
    pub(super) fn most_memory_with(&self, frame: &Frame, has_turns: bool) -> u64 {
        let index = &self.archive.opened.index;
        let sources = || index.entries[self.sources.clone()].iter().map(|entry| &entry.frame);
        let samples = index
            .directory
            .samples
            .iter()
            .filter(|sample| sample.frames.start >= self.sources.start);
        let not_dna = samples
            .filter(|sample| !sample.is_dna)
            .flat_map(|sample| &index.entries[sample.frames.clone()]);
        // Reverse complements can double a group's rules. Only linked frames of DNA have them.
        let may_turn = has_turns
            || not_dna.filter(|entry| entry.frame.is_linked()).count()
                < sources().filter(|frame| frame.is_linked()).count();
        // What steps add is only an estimate, so it counts twice.
        let most_of =
            |frame: &Frame| History::weight_of(frame) + frame.memory_for_steps_when_joined();
        let all: u64 = sources().chain([frame]).map(most_of).sum();
        (all << u32::from(may_turn)) + frame.memory_to_unpack()
    }
}

/// Points the excerpts among `steps` at the sources, whose bare text has `sources_len` bytes. They were planned
/// against a digest that is made of `ranges` of that text. An excerpt across several ranges is split.
fn redirected(steps: &[Step], ranges: &[Range<u64>], sources_len: u64) -> Vec<Step> {
    // Each piece is where a range starts in the digest and in the sources. The frame's own text is the last.
    let (mut pieces, mut digest_len) = (Vec::new(), 0);
    for range in ranges {
        pieces.push((digest_len, range.start));
        digest_len += range.end - range.start;
    }
    pieces.push((digest_len, sources_len));
    let (mut out, mut at) = (Vec::with_capacity(steps.len()), 0);
    for &step in steps {
        let Some(gap) = step.gap else {
            at += step.len;
            out.push(step);
            continue;
        };
        let mut origin = digest_len + at - gap - step.len..digest_len + at - gap;
        while !origin.is_empty() {
            // A reverse complement starts with the last byte of its origin.
            let next = if step.is_turned { origin.end - 1 } else { origin.start };
            let nth = pieces.partition_point(|&(start, _)| start <= next) - 1;
            let ((start, real_start), end) =
                (pieces[nth], pieces.get(nth + 1).map_or(u64::MAX, |next| next.0));
            let taken = origin.start.max(start)..origin.end.min(end);
            let (len, real_end) = (taken.end - taken.start, real_start + (taken.end - start));
            out.push(Step { len, gap: Some(sources_len + at - real_end), ..step });
            origin = if step.is_turned { origin.start..taken.start } else { taken.end..origin.end };
            at += len;
        }
    }
    out
}
