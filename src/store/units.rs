//! Gives access to any range of an archive's text without decoding the whole archive. Each unit is decoded
//! when it is needed, and cached while memory allows.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::cache::{Decoded, UnitCache};
use super::content::Content;
use super::decode::{Group, decode_beside};
use super::index::{FrameEntry, FrameIndex};
use crate::error::Result;
use crate::format::records::{Payload, read_payload};
use crate::runtime::{Budget, Workers};

/// The bytes of an archive. The store asks for nothing but ranges of them.
pub(crate) trait ArchiveBytes {
    /// A reader of the bytes from `offset` on.
    fn reader_at(&mut self, offset: u64) -> Result<&mut dyn Read>;
}

impl<R: Read + Seek> ArchiveBytes for R {
    fn reader_at(&mut self, offset: u64) -> Result<&mut dyn Read> {
        self.seek(SeekFrom::Start(offset))?;
        Ok(self)
    }
}

/// Identifies a unit, which is a frame without sources or a whole group, and the range of its text that is
/// wanted.
#[derive(Clone)]
pub(crate) struct Unit {
    /// The number of the unit's last frame, which identifies the unit.
    pub last: usize,
    /// Where the unit's text starts in the archive's text.
    pub text_start: u64,
    /// The bytes of the unit's text that the caller asked to read, counted from the start of that text.
    pub range: Range<u64>,
}

impl Unit {
    /// The wanted range as a range of the archive's text.
    pub(crate) fn range_in_archive(&self) -> Range<u64> {
        self.text_start + self.range.start..self.text_start + self.range.end
    }
}

/// Access to the frames of one archive, for one piece of work. The work changes nothing but the cache.
pub(crate) struct Store<'a> {
    pub bytes: &'a mut dyn ArchiveBytes,
    pub index: &'a FrameIndex,
    pub cache: &'a mut UnitCache,
    pub workers: &'a Workers,
    /// The memory for decoding and for the cache.
    pub budget: Budget,
}

impl Store<'_> {
    /// The same store, with another `budget`.
    pub(crate) fn within(&mut self, budget: Budget) -> Store<'_> {
        Store { bytes: self.bytes, cache: self.cache, budget, ..*self }
    }

    /// The units that hold `range` of the text, with the empty frames at its ends. A frame that has
    /// no sources is a unit of its own, unless its group is needed too or is in the cache.
    pub(crate) fn units_of(&self, range: Range<u64>) -> Vec<Unit> {
        let (entries, mut units) = (&self.index.entries, Vec::new());
        let Range { start: mut first, end } = self.index.frames_in(&range);
        while first < end {
            let group_end = entries[first].group_end;
            let met = first..end.min(group_end + 1);
            let is_joined = self.cache.has(group_end)
                || entries[met.clone()].iter().any(|entry| entry.frame.source_count() > 0);
            first = met.end;
            units.extend(if is_joined { group_end..group_end + 1 } else { met }.map(|last| {
                let Range { start, end } = self.index.text_of(last);
                let range = range.start.saturating_sub(start)..range.end.min(end) - start;
                Unit { last, text_start: start, range }
            }));
        }
        units
    }

    /// The unit that holds the byte at `offset`, with the range from there to the unit's end.
    pub(crate) fn unit_at(&self, offset: u64) -> Unit {
        let number = self.index.entries.partition_point(|entry| entry.text_start <= offset) - 1;
        let FrameEntry { frame, group_end, .. } = &self.index.entries[number];
        let is_joined = frame.source_count() > 0 || self.cache.has(*group_end);
        let last = if is_joined { *group_end } else { number };
        let Range { start, end } = self.index.text_of(last);
        Unit { last, text_start: start, range: offset - start..end - start }
    }

    /// Lends the unit whose last frame is `last` to `work`, with the budget that the other cached units leave.
    pub(crate) fn with_unit<T>(
        &mut self,
        last: usize,
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<T>,
    ) -> Result<T> {
        self.workers.poll();
        let cached = self.cache.take(last);
        let keep = if cached.is_some() { UnitCache::put_back } else { UnitCache::add };
        let mut unit = cached.map_or_else(|| self.decode(last), Ok)?;
        let workers = self.workers.for_text(unit.content.text_len());
        let left = self.budget.spend(self.cache.memory_bytes());
        let result = left.and_then(|left| work(&mut unit.content, &workers, left));
        keep(self.cache, unit);
        result
    }

    /// Fills `out` from `offset` of the archive's text on. The range must lie in the text.
    pub(crate) fn read(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.read_through(offset, out, Store::unit_at)
    }

    /// [`Store::read`], where `unit_at` chooses the unit for each offset.
    pub(crate) fn read_through(
        &mut self,
        mut offset: u64,
        mut out: &mut [u8],
        unit_at: impl Fn(&Self, u64) -> Unit,
    ) -> Result<()> {
        while !out.is_empty() {
            let Unit { last, text_start, range } = unit_at(self, offset);
            let len = (text_start + range.end - offset).min(out.len() as u64);
            let front = out.split_off_mut(..len as usize).unwrap_or_default();
            self.with_unit(last, |content, workers, budget| {
                content.serve(offset - text_start, front, workers, budget);
                Ok(())
            })?;
            offset += len;
        }
        Ok(())
    }

    fn decode(&mut self, last: usize) -> Result<Decoded> {
        let Store { index, workers, budget, .. } = *self;
        let (frame, frames) = (&index.entries[last].frame, index.frames_of(last));
        let need = index.needs_of(last).to_decode;
        // A linked frame's memory can only be estimated. So empty the cache, and let the decoder fail if the
        // budget runs out.
        let room = if frame.is_linked() { 0 } else { budget.spend(need)?.bytes() as u64 };
        self.cache.shrink_to(room);
        let content = if frame.source_count() == 0 {
            budget.spend(frame.memory_to_unpack())?;
            let payload = self.payload_of(last)?;
            workers.for_text(frame.text_len()).run(|| Content::decode(frame, payload, budget))
        } else {
            let mut group = Group::new();
            group.reserve(index.entries[frames.clone()].iter().map(|entry| &entry.frame), budget);
            let fetch =
                |number: usize| Ok((index.entries[number].frame.clone(), self.payload_of(number)?));
            group.extend(frames.clone().map(fetch), workers, budget).map(|()| group.into_parts().0)
        };
        let content = content.map_err(|error| error.needing_at_least(|| budget.limit_for(need)))?;
        Ok(Decoded::closed(frames, content))
    }

    /// The verified payload of the frame with this `number`.
    pub(crate) fn payload_of(&mut self, number: usize) -> Result<Payload> {
        let FrameEntry { frame, payload_at, .. } = &self.index.entries[number];
        read_payload(&mut self.bytes.reader_at(*payload_at)?, frame)
    }

    /// Lends each of `units` to `work` in turn, and forgets each before the next is decoded.
    pub(crate) fn for_each_unit(
        &mut self,
        units: &[Unit],
        mut work: impl FnMut(&mut Content, &Unit, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        units.iter().try_for_each(|unit| {
            self.cache.keep_just(unit.last);
            self.with_unit(unit.last, |content, workers, budget| {
                work(content, unit, workers, budget)
            })
        })
    }

    /// The budgets for `unit` and for the `next` unit, in that order, if `next` is to be decoded during the
    /// work on `unit`. Returns `None` if that would not pay, or would not fit in memory.
    pub(crate) fn budgets_to_decode_ahead(&self, unit: &Unit, next: &Unit) -> Option<[Budget; 2]> {
        let budgets = self.index.entries[next.last].frame.budgets_for_overlap(self.budget);
        budgets.filter(|_| self.workers.for_text(unit.range.end).can_overlap())
    }

    /// Lends `unit` to `work`, and meanwhile decodes the `next` one into the cache. The budgets are those of
    /// [`Store::budgets_to_decode_ahead`].
    pub(crate) fn with_unit_decoding_ahead(
        &mut self,
        [unit, next]: [&Unit; 2],
        [budget, next_budget]: [Budget; 2],
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        let (frame, payload) = (&self.index.entries[next.last].frame, self.payload_of(next.last));
        let ahead = self.within(budget).with_unit(unit.last, |content, workers, budget| {
            let work = || work(content, workers, budget);
            let (result, ahead) = decode_beside(frame, &payload, next_budget, workers, work);
            result.map(|()| ahead)
        })?;
        if let Some(content) = ahead {
            self.cache.add(Decoded::closed(next.last..next.last + 1, content));
        }
        Ok(())
    }
}
