//! Gives access to any range of an archive's text without decoding the whole archive. Each unit is decoded
//! when it is needed, and cached while memory allows.

use std::ops::Range;

use super::access::Store;
use super::cache::{Decoded, Key, Loan};
use super::content::{Content, Offsets};
use super::decode::decode_beside;
use super::losses::{Fault, Loss, Losses};
use super::request::Request;
use super::tracing::WORK_PER_PLAIN_BYTE;
use super::unit_choice::{LONGEST_TRACED, Unit};
use crate::error::{Error, Result};
use crate::filetypes::extents::Extents;
use crate::filetypes::file_type::{Opening, OpeningCodes};
use crate::filetypes::text_bytes::{ListedEntries, TextBytes};
use crate::runtime::{Budget, Workers};

impl TextBytes for Store<'_> {
    fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.read(offset, out)
    }

    fn listed_entries(&mut self, range: Range<u64>) -> Result<Option<ListedEntries>> {
        let entries = self.index.directory.entries_of(&mut self.bytes, range);
        self.unless_damaged(entries)
    }

    fn listed_opening(&mut self, range: Range<u64>) -> Result<Option<OpeningCodes>> {
        let opening =
            self.index.directory.opening_of(&mut self.bytes, range, &mut self.last_openings);
        self.unless_damaged(opening)
    }

    fn opening_without_numbers(
        &mut self,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        let first = (!range.is_empty()).then(|| self.index.frame_at(range.start));
        let Some(last) = first.and_then(|first| self.unit_without_tracing(first)) else {
            return Ok(None);
        };
        let unit = self
            .unit_ending_at(last, range.start..range.end.min(self.index.entries[last].text_end()));
        self.blank_opening_in(&unit, range, seeks_code_page)
    }

    fn confirm_name_at(&mut self, offset: u64) -> Result<()> {
        self.index.directory.confirm_name_at(&mut self.bytes, offset)
    }

    fn first_loss(&mut self, mut range: Range<u64>) -> Result<Option<Range<u64>>> {
        while !range.is_empty() {
            let unit = self.unit_with_losses(range.start, range.end);
            let first = |decoded: &Decoded| {
                Some(decoded.lost.overlapping(&unit.range).first()?.text.clone())
            };
            if let Some(lost) = self.lend(&unit)?.read(first)? {
                return Ok(Some(unit.text_start + lost.start..unit.text_start + lost.end));
            }
            range.start = unit.range_in_archive().end;
        }
        Ok(None)
    }
}

impl<'a> Store<'a> {
    /// What the directory has `listed`, or `None` if its table fails its checksum, since the text can tell the same.
    fn unless_damaged<T>(&self, listed: Result<Option<T>>) -> Result<Option<T>> {
        match listed {
            Err(error) if error.damaged_bytes().is_some() => {
                Fault::of(error, 0..0).map(|fault| self.note_damage(&fault)).map(|()| None)
            }
            listed => listed,
        }
    }

    /// Lends `unit` to `work`, with the budget that the other cached units leave.
    pub(crate) fn with_unit<T>(
        &mut self,
        unit: &Unit,
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<T>,
    ) -> Result<T> {
        let Store { workers, budget, .. } = *self;
        let loan = self.lend(unit)?;
        loan.read(|decoded| unit.check_against(&decoded.lost))??;
        // Earlier work may have filled the cache within a larger budget.
        self.cache.shrink_to(budget.bytes() as u64);
        let (done, checked) = loan.change(0, |content, others| {
            let workers = workers.for_text(content.text_len());
            let done =
                content.check().and_then(|()| work(content, &workers, budget.spend(others)?));
            (done, content.check())
        })?;
        drop(loan);
        // A unit that has run out of memory halfway through spelling its numbers may do better next time.
        checked.inspect_err(|_| self.cache.keep_only(|key| key != unit.key)).and(done)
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
            let entry = &self.index.entries[number];
            let last = self.unit_without_tracing(number);
            let most = if last.is_some() { u64::MAX } else { LONGEST_TRACED };
            let len = (entry.text_end() - offset).min(most).min(out.len() as u64);
            let front = out.split_off_mut(..len as usize).unwrap_or_default();
            if last.is_some() || !self.try_tracing(number, offset - entry.text_start, front)? {
                let reached = self.index.frame_at(offset + len + out.len() as u64 - 1);
                let last = last.unwrap_or_else(|| {
                    self.group_to_join(number..reached.min(entry.group_end) + 1)
                });
                self.read_in(&self.unit_ending_at(last, offset..offset + len), offset, front)?;
            }
            offset += len;
        }
        Ok(())
    }

    /// The last frame of the unit that gives the frame with this `number`, if that has no sources or is joined already.
    fn unit_without_tracing(&self, number: usize) -> Option<usize> {
        let has_sources = self.index.entries[number].frame.source_count() > 0;
        self.joined_group(number..number + 1).or((!has_sources).then_some(number))
    }

    /// [`TextBytes::opening_without_numbers`] for a file that starts in `unit`.
    pub(crate) fn blank_opening_in(
        &mut self,
        unit: &Unit,
        file: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        let (start, len) = (file.start - unit.text_start, file.end - file.start);
        let examined = start..start + len.min(Opening::MOST_BYTES as u64);
        if len == 0 || self.index.entries[self.index.frame_at(file.start)].frame.number_count() == 0
        {
            return Ok(None);
        }
        self.lend(unit)?.read(|Decoded { content, lost, .. }| match content {
            Content::Coded(coded)
                if coded.has_blanks()
                    && coded.is_just_its_grammar(&(0..coded.text_len()))
                    && examined.end <= coded.text_len()
                    && lost.overlapping(&examined).is_empty() =>
            {
                let read = &mut |offset: u64, out: &mut [u8]| {
                    coded.grammar.extract(offset, out);
                    Ok(())
                };
                Opening::read_blank(read, start..start + len, seeks_code_page)
            }
            _ => Ok(None),
        })?
    }

    /// Like [`Store::trace_text`], but also returns false if damage hides where the frame's excerpts lie.
    fn try_tracing(&mut self, number: usize, offset: u64, out: &mut [u8]) -> Result<bool> {
        let group = self.index.frames_of(self.index.entries[number].group_end);
        let frames = &self.index.entries[group.start..number];
        match (!self.index.entries[number].meets_breach)
            .then(|| self.trace_text(number, offset, out))
        {
            // Tracing needs the layouts of all earlier frames of the group, whether it takes text from them or not.
            Some(Err(error))
                if error.is_damage() && frames.iter().any(|entry| entry.frame.is_fasta()) =>
            {
                Ok(false)
            }
            traced => traced.unwrap_or(Ok(false)),
        }
    }

    /// The unit that shows whether the byte at `offset` of the text is lost, for reading from there up to `end`.
    fn unit_with_losses(&self, offset: u64, end: u64) -> Unit {
        let number = self.index.frame_at(offset);
        let entry = &self.index.entries[number];
        let own = if entry.frame.source_count() == 0 { number } else { entry.group_end };
        let last = self.joined_group(number..number + 1).unwrap_or(own);
        self.unit_ending_at(last, offset..end.min(self.index.entries[last].text_end()))
    }

    /// Cuts the range of `unit` short of its first loss, or with `from_end` of its last. Returns the error for
    /// reading further, if anything was cut.
    pub(crate) fn cut_at_loss(&mut self, unit: &mut Unit, from_end: bool) -> Result<Option<Error>> {
        self.lend(unit)?.read(|decoded| {
            let lost = decoded.lost.overlapping(&unit.range);
            let Loss { text, fault } = if from_end { lost.last() } else { lost.first() }?;
            let Range { start, end } = unit.range;
            unit.range =
                if from_end { text.end.min(end)..end } else { start..text.start.max(start) };
            Some(fault.error())
        })
    }

    /// The `len` bytes from `start` of the archive's text on as a unit of plain text, when some of them are lost.
    fn copy_around_losses(&mut self, start: u64, len: u64) -> Result<Decoded> {
        let (mut text, mut lost, mut at) = (vec![0; len as usize], Losses::default(), start);
        while at < start + len {
            let unit = self.unit_with_losses(at, start + len);
            let out =
                &mut text[(at - start) as usize..][..(unit.range.end - unit.range.start) as usize];
            self.lend(&unit)?.read(|decoded| {
                decoded.content.read(unit.range.start, out);
                let in_copy =
                    |offset: u64| (unit.text_start + offset).clamp(at, start + len) - start;
                for Loss { text, fault } in decoded.lost.overlapping(&unit.range) {
                    lost.push(in_copy(text.start)..in_copy(text.end), fault);
                }
                decoded.content.check()
            })??;
            at = unit.range_in_archive().end;
        }
        Ok(Decoded { lost, ..Content::Stored(text.into()).into() })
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
        let mut store = self.within(self.budget.spend(len.into())?);
        let decoded = match store.read(start, &mut text) {
            Err(error) if error.is_damage() => store.copy_around_losses(start, len.into())?,
            read => read.map(|()| Content::Stored(text.into()).into())?,
        };
        self.note_work(unit.last, WORK_PER_PLAIN_BYTE * u64::from(len));
        // The frames that the text came from may stay for the next unit, but must leave the question its memory.
        self.cache.shrink_to(limit / 2);
        self.cache.fill(unit.key, [len.into(), limit], || Ok(decoded))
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
