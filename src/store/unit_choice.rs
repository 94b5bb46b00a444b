//! Chooses the units in which some ranges of an archive's text are decoded, so that the work follows what is
//! wanted. A frame without sources is decoded on its own. Linked frames are joined with their group, unless so
//! little of the group is wanted that taking it as plain text is cheaper.

use std::ops::Range;
use std::sync::Arc;

use super::access::Store;
use super::cache::Key;
use super::index::MemoryNeeds;
use super::losses::{Loss, Losses};
use super::tracing::WORK_PER_PLAIN_BYTE;
use crate::error::Result;
use crate::grammar::GrammarSize;
use crate::support::ranges::merged;

/// The most bytes of linked frames that are held as one unit of plain text, or read in one trace.
pub(crate) const LONGEST_TRACED: u64 = 2 << 20;

/// Wanted ranges with at most this many bytes between them are read as one.
const WIDEST_GAP: u64 = 16 << 10;

/// Identifies a unit, and the range of its text that is wanted.
#[derive(Clone)]
pub(crate) struct Unit {
    pub key: Key,
    /// The number of the last frame that the unit has text of.
    pub last: usize,
    /// Where the unit's text starts in the archive's text.
    pub text_start: u64,
    /// The bytes of the unit's text that the caller asked to read, counted from the start of that text.
    pub range: Range<u64>,
    /// The ranges of the archive's text that the caller will read, in order and without overlaps, if there are
    /// several. Damage between them is then no error.
    pub wanted: Option<Arc<[Range<u64>]>>,
}

impl Unit {
    /// The wanted range as a range of the archive's text.
    pub(crate) fn range_in_archive(&self) -> Range<u64> {
        self.text_start + self.range.start..self.text_start + self.range.end
    }

    /// Fails if some of the wanted text is among the unit's `losses`.
    pub(super) fn check_against(&self, losses: &Losses) -> Result<()> {
        losses.overlapping(&self.range).iter().try_for_each(|Loss { text, fault }| {
            let (start, end) = (self.text_start + text.start, self.text_start + text.end);
            let is_wanted = self.wanted.as_deref().is_none_or(|wanted| {
                let later = &wanted[wanted.partition_point(|range| range.end <= start)..];
                later.iter().take_while(|range| range.start < end).any(|range| !range.is_empty())
            });
            if is_wanted { Err(fault.error()) } else { Ok(()) }
        })
    }

    /// Whether the unit is some text of linked frames that is held plain, without their grammar.
    pub(crate) fn is_traced(&self) -> bool {
        matches!(self.key, Key::Text { .. })
    }
}

impl Store<'_> {
    /// The units that hold `range` of the text, with the empty frames at its ends.
    pub(crate) fn units_of(&self, range: Range<u64>) -> Vec<Unit> {
        self.units_of_all([range], true)
    }

    /// The units that hold `ranges` of the text, which must be in the order of their starts. Unless
    /// `allows_plain` is set, linked frames are always joined, so that the units have their rules.
    pub(crate) fn units_of_all(
        &self,
        ranges: impl IntoIterator<Item = Range<u64>>,
        allows_plain: bool,
    ) -> Vec<Unit> {
        let exact = merged(ranges, 0);
        let entries = &self.index.entries;
        let in_frames = |range: Range<u64>| {
            self.index.frames_in(&range).map(move |number| {
                let entry = &entries[number];
                (number, range.start.max(entry.text_start)..range.end.min(entry.text_end()))
            })
        };
        let wanted = Vec::from_iter(
            merged(exact.iter().cloned(), WIDEST_GAP).into_iter().flat_map(in_frames),
        );
        let by_group = wanted.chunk_by(|a, b| entries[a.0].group_end == entries[b.0].group_end);
        let units = by_group.flat_map(|wanted| self.units_in_group(wanted, allows_plain));
        let exact = (exact.len() > 1).then(|| Arc::from(exact));
        units.map(|unit| Unit { wanted: exact.clone(), ..unit }).collect()
    }

    /// The units for the `wanted` ranges of one group's text, each of which comes with the number of its frame.
    fn units_in_group(&self, wanted: &[(usize, Range<u64>)], allows_plain: bool) -> Vec<Unit> {
        let hull_of =
            |wanted: &[(usize, Range<u64>)]| wanted[0].1.start..wanted[wanted.len() - 1].1.end;
        let frames = wanted[0].0..wanted[wanted.len() - 1].0 + 1;
        let has_sources = |number: usize| self.index.entries[number].frame.source_count() > 0;
        let len = wanted.iter().map(|(_, range)| range.end - range.start).sum();
        if let Some(last) = self.joined_group(frames.clone()) {
            vec![self.unit_ending_at(last, hull_of(wanted))]
        } else if !wanted.iter().any(|(number, _)| has_sources(*number)) {
            let by_frame = wanted.chunk_by(|a, b| a.0 == b.0);
            by_frame.map(|wanted| self.unit_ending_at(wanted[0].0, hull_of(wanted))).collect()
        } else if allows_plain && self.is_cheaper_plain(frames.start, len) {
            let traced = |(last, range): &(usize, Range<u64>)| {
                let (last, end) = (*last, range.end);
                range.clone().step_by(LONGEST_TRACED as usize).map(move |start| {
                    let len = LONGEST_TRACED.min(end - start);
                    Unit {
                        key: Key::Text { start, len: len as u32 },
                        last,
                        text_start: start,
                        range: 0..len,
                        wanted: None,
                    }
                })
            };
            wanted.iter().flat_map(traced).collect()
        } else {
            vec![self.unit_ending_at(self.group_to_join(frames), hull_of(wanted))]
        }
    }

    /// The unit that is the frame `last` with any sources, of which `range` of the archive's text is wanted.
    pub(crate) fn unit_ending_at(&self, last: usize, range: Range<u64>) -> Unit {
        let text_start = self.index.text_of(last).start;
        Unit {
            key: Key::Frames(last),
            last,
            text_start,
            range: range.start - text_start..range.end - text_start,
            wanted: None,
        }
    }

    /// Whether `len` bytes of the group of the frame with this `number` are better taken as plain text than
    /// from the joined group.
    fn is_cheaper_plain(&self, number: usize, len: u64) -> bool {
        /// More than this share of a group's text is taken to need most of its frames.
        const LARGEST_SHARE: u64 = 4;
        let text = self.index.text_of(self.index.entries[number].group_end);
        len <= (text.end - text.start) / LARGEST_SHARE
            && len < self.work_left(number) / WORK_PER_PLAIN_BYTE
    }

    /// The last frame of a joined group that is in the cache and has all of `frames`, if there is one.
    pub(super) fn joined_group(&self, frames: Range<usize>) -> Option<usize> {
        let group_end = self.index.entries[frames.start].group_end;
        if self.index.entries[group_end].frame.source_count() == 0 {
            return None;
        }
        let last = self.cache.with_group(group_end, |group| group.joined_to)?;
        let joined = self.index.frames_of(last);
        (joined.start <= frames.start
            && frames.end <= joined.end
            && self.cache.has(Key::Frames(last)))
        .then_some(last)
    }

    /// The frame up to which a group is to be joined for reading `frames` of it. The later frames are left out
    /// if the whole group would not fit in memory, or if that saves half the work. The second reason holds only
    /// once, since a reader that goes on from frame to frame would join the same frames again and again.
    pub(super) fn group_to_join(&self, frames: Range<usize>) -> usize {
        let (last, group_end) = (frames.end - 1, self.index.entries[frames.start].group_end);
        let [prefix, whole] = [last, group_end].map(|last| self.index.frames_of(last));
        // The number of sources beyond a breach is a guess, and a later frame's guess may reach further.
        let suffices = prefix.start <= frames.start
            && prefix.len() > 1
            && !self.index.entries[last].meets_breach;
        let [prefix, whole] = [prefix, whole].map(|frames| self.index.weight_of(frames));
        let is_first = self.cache.with_group(group_end, |group| group.joined_to.is_none());
        match suffices && (whole > self.budget.bytes() as u64 || (is_first && prefix <= whole / 2))
        {
            true => last,
            false => group_end,
        }
    }

    /// Estimates the memory for `unit`.
    pub(crate) fn needs_of(&self, unit: &Unit) -> MemoryNeeds {
        if !unit.is_traced() {
            return self.index.needs_of(unit.last);
        }
        let (len, frames) = (unit.range.end, &self.index.entries[self.index.frames_of(unit.last)]);
        let largest = frames.iter().map(|entry| entry.frame.memory_to_decode()).max().unwrap_or(0);
        MemoryNeeds {
            to_decode: largest + len,
            once_decoded: len,
            size: GrammarSize { text_len: len, ..GrammarSize::of_plain(0) },
        }
    }
}
