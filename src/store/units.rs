//! Gives access to any range of an archive's text without decoding the whole archive. Each unit is decoded
//! when it is needed, and cached while memory allows.

use std::ops::Range;

use super::access::Store;
use super::cache::{Key, Loan};
use super::content::{Content, Offsets, Request};
use super::decode::decode_beside;
use super::tracing::WORK_PER_PLAIN_BYTE;
use super::unit_choice::{LONGEST_TRACED, Unit};
use crate::error::Result;
use crate::filetypes::extents::Extents;
use crate::filetypes::file_type::OpeningCodes;
use crate::filetypes::text_bytes::{ListedEntries, TextBytes};
use crate::runtime::{Budget, Workers};

impl TextBytes for Store<'_> {
    fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.read(offset, out)
    }

    fn listed_entries(&mut self, range: Range<u64>) -> Result<Option<ListedEntries>> {
        self.index.directory.entries_of(&mut self.bytes, range)
    }

    fn listed_opening(&mut self, range: Range<u64>) -> Result<Option<OpeningCodes>> {
        self.index.directory.opening_of(&mut self.bytes, range, &mut self.last_openings)
    }

    fn confirm_name_at(&mut self, offset: u64) -> Result<()> {
        self.index.directory.confirm_name_at(&mut self.bytes, offset)
    }
}

impl<'a> Store<'a> {
    /// Lends `unit` to `work`, with the budget that the other cached units leave.
    pub(crate) fn with_unit<T>(
        &mut self,
        unit: &Unit,
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<T>,
    ) -> Result<T> {
        let Store { workers, budget, .. } = *self;
        let loan = self.lend(unit)?;
        // Earlier work may have filled the cache within a larger budget.
        self.cache.shrink_to(budget.bytes() as u64);
        loan.change(0, |content, others| {
            let workers = workers.for_text(content.text_len());
            work(content, &workers, budget.spend(others)?)
        })?
    }

    /// Fills `out` from `offset` of `file` on, as far as the file goes, and returns the number of bytes.
    pub(crate) fn read_file(
        &mut self,
        file: &Extents,
        offset: u64,
        out: &mut [u8],
    ) -> Result<usize> {
        let len = file.len().saturating_sub(offset).min(out.len() as u64) as usize;
        if len > 0 {
            file.read(&mut |offset, out| self.read(offset, out), offset, &mut out[..len])?;
        }
        Ok(len)
    }

    /// Fills `out` from `offset` of the archive's text on. The range must lie in the text.
    pub(crate) fn read(&mut self, mut offset: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let number = self.index.frame_at(offset);
            let (entry, frames) = (&self.index.entries[number], number..number + 1);
            let has_sources = entry.frame.source_count() > 0;
            let last = self.joined_group(frames.clone()).or((!has_sources).then_some(number));
            let most = if last.is_some() { u64::MAX } else { LONGEST_TRACED };
            let len = (entry.text_end() - offset).min(most).min(out.len() as u64);
            let front = out.split_off_mut(..len as usize).unwrap_or_default();
            if last.is_some() || !self.trace_text(number, offset - entry.text_start, front)? {
                let last = last.unwrap_or_else(|| self.group_to_join(frames));
                self.read_in(&self.unit_ending_at(last, offset..offset + len), offset, front)?;
            }
            offset += len;
        }
        Ok(())
    }

    /// Fills `out` from `offset` of the archive's text on. The range must lie in `unit`.
    pub(crate) fn read_in(&mut self, unit: &Unit, offset: u64, out: &mut [u8]) -> Result<()> {
        let (loan, start) = (self.lend(unit)?, offset - unit.text_start);
        self.serve(&loan, &mut [Request { start, out, is_turned: false }], Offsets::OfText)
    }

    fn lend(&mut self, unit: &Unit) -> Result<Loan<'a>> {
        self.workers.poll();
        if let Some(loan) = self.cache.get(unit.key) {
            return Ok(loan);
        }
        let Key::Text { start, len } = unit.key else { return self.lend_frames(unit.last) };
        let (mut text, limit) = (vec![0; len as usize], self.budget.bytes() as u64);
        self.within(self.budget.spend(len.into())?).read(start, &mut text)?;
        self.note_work(unit.last, WORK_PER_PLAIN_BYTE * u64::from(len));
        // The frames that the text came from may stay for the next unit, but must leave the question its memory.
        self.cache.shrink_to(limit / 2);
        self.cache.fill(unit.key, [len.into(), limit], || Ok(Content::Stored(text.into()).into()))
    }

    /// Evicts all that the work on `unit` has no use for. For plain text of linked frames, the frames that
    /// earlier text was traced to stay.
    pub(crate) fn keep_just(&self, unit: &Unit) {
        self.cache.keep_only(|key| {
            key == unit.key || (unit.is_traced() && !matches!(key, Key::Text { .. }))
        });
    }

    /// Lends each of `units` to `work` in turn, and forgets each before the next is decoded.
    pub(crate) fn for_each_unit(
        &mut self,
        units: &[Unit],
        mut work: impl FnMut(&mut Content, &Unit, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        units.iter().try_for_each(|unit| {
            self.keep_just(unit);
            self.with_unit(unit, |content, workers, budget| work(content, unit, workers, budget))
        })
    }

    /// The budgets for `unit` and for the `next` unit, in that order, if `next` is to be decoded during the
    /// work on `unit`. Returns `None` if that would not pay, or would not fit in memory.
    pub(crate) fn budgets_to_decode_ahead(&self, unit: &Unit, next: &Unit) -> Option<[Budget; 2]> {
        let budgets = self.index.entries[next.last].frame.budgets_for_overlap(self.budget);
        let are_frames = !unit.is_traced() && !next.is_traced();
        budgets.filter(|_| are_frames && self.workers.for_text(unit.range.end).can_overlap())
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
        let ahead = self.within(budget).with_unit(unit, |content, workers, budget| {
            let work = || work(content, workers, budget);
            let (result, ahead) = decode_beside(frame, &payload, next_budget, workers, work);
            result.map(|()| ahead)
        })?;
        if let Some(content) = ahead {
            self.cache.fill(next.key, [0, u64::MAX], || Ok(content.into()))?;
        }
        Ok(())
    }
}
