//! Reads a range of a linked frame without joining its group, by tracing each excerpt back to the frame that
//! holds its bytes. Only those frames are decoded.
//!
//! Tracing is the quick way to a file in a large group. In a long chain of versions, though, each byte passes
//! through many frames, and joining them once is cheaper. So the work of tracing is added up for each group,
//! and tracing gives up once that comes to more than joining would cost.

use std::collections::BTreeMap;
use std::ops::Range;

use super::access::Store;
use super::cache::{Decoded, Key, Loan};
use super::content::Offsets;
use super::decode::{decode_without_sources, layout_of};
use super::placed_steps::wrong_length;
use super::request::Request;
use crate::error::Result;
use crate::format::fasta::layout::check_bare;

// Work is measured as the weight of a group is: in the bytes of memory that joining adds in the same time.
/// The work of tracing a range through one step.
const WORK_PER_STEP: u64 = 16;
/// The work of finding a range in a grammar.
const WORK_PER_SEEK: u64 = 200;
/// The work of taking one byte as plain text, for a question that could have had the group's grammar.
pub(super) const WORK_PER_PLAIN_BYTE: u64 = 8;

/// The most requests that may wait for their frames during one read, which bounds its memory.
const MOST_WAITING: usize = 1 << 17;

/// The requests of one read that are yet to be served, and the work that may still be done for them.
struct Trace<'o> {
    /// The requests for each frame's bare text, by the frame's number. Excerpts lead only backwards, so if
    /// the last frame is always served first, each is decoded at most once.
    waiting: BTreeMap<usize, Vec<Request<'o>>>,
    count: usize,
    work_left: u64,
}

impl Trace<'_> {
    /// Counts `work`, and returns whether the read may go on.
    fn may_spend(&mut self, work: u64) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left > 0 && self.count <= MOST_WAITING
    }
}

impl<'a> Store<'a> {
    /// The work that may still go into reading the group of the frame with this `number` without joining it.
    pub(super) fn work_left(&self, number: usize) -> u64 {
        let group_end = self.index.entries[number].group_end;
        let weight = self.index.weight_of(self.index.frames_of(group_end));
        // Decoding each frame once is no loss, since joining would do that too. It takes the first half of the
        // allowance. A group that is too large to join gets a fresh allowance for every read.
        let spent = self.cache.with_group(group_end, |group| group.work);
        (2 * weight).saturating_sub(if weight <= self.budget.bytes() as u64 { spent } else { 0 })
    }

    pub(super) fn note_work(&self, number: usize, work: u64) {
        let group_end = self.index.entries[number].group_end;
        self.cache.with_group(group_end, |group| group.work = group.work.saturating_add(work));
    }

    /// Fills `out` with the text of the linked frame with this `number`, from `offset` of that frame on.
    /// Returns false, with `out` not filled, if joining the group is the better way.
    pub(super) fn trace_text(
        &mut self,
        number: usize,
        offset: u64,
        out: &mut [u8],
    ) -> Result<bool> {
        if !self.index.entries[number].frame.is_fasta() || self.work_left(number) == 0 {
            return self.trace_bare(number, offset, out);
        }
        let layout = self.lend_steps(number)?.read(|unit| unit.steps.as_ref()?.layout.clone())?;
        let mut outcome = Ok(true);
        layout.ok_or_else(wrong_length)?.read(offset, out, |offset, bare| {
            outcome = match self.trace_bare(number, offset, bare) {
                Ok(true) => check_bare(bare).map(|()| true),
                other => other,
            }
        });
        outcome
    }

    /// Like [`Store::trace_text`], for the bare text of any frame.
    pub(crate) fn trace_bare(&mut self, number: usize, start: u64, out: &mut [u8]) -> Result<bool> {
        let (allowed, request) = (self.work_left(number), Request { start, out, is_turned: false });
        let mut trace = Trace {
            waiting: BTreeMap::from([(number, vec![request])]),
            count: 1,
            work_left: allowed,
        };
        let mut goes_on = true;
        while goes_on && let Some((next, requests)) = trace.waiting.pop_last() {
            goes_on = self.serve_frame(next, requests, &mut trace)?;
        }
        self.note_work(number, allowed - trace.work_left);
        Ok(goes_on)
    }

    /// Serves the `requests` for the frame with this `number` as far as its own text does, and adds requests
    /// for its excerpts to `trace`. Returns false if that is too much work.
    fn serve_frame<'o>(
        &mut self,
        number: usize,
        mut requests: Vec<Request<'o>>,
        trace: &mut Trace<'o>,
    ) -> Result<bool> {
        let frame = &self.index.entries[number].frame;
        // A template cannot be traced, so a frame with numbers is joined with its sources.
        let has_steps = frame.is_linked() && frame.number_count() == 0;
        let (key, frames) = match has_steps {
            true => (Key::Steps(number), number..number + 1),
            false => (Key::Frames(number), self.index.frames_of(number)),
        };
        let cached = self.cache.get(key);
        let decoding = if cached.is_some() { 0 } else { self.index.weight_of(frames) };
        if !trace.may_spend(decoding) {
            return Ok(false);
        }
        let loan = match cached {
            Some(loan) => loan,
            None if has_steps => self.lend_steps(number)?,
            None => self.lend_frames(number)?,
        };
        if !(loan.read(|unit| self.pass_on_excerpts(number, unit, &mut requests, trace))?
            && trace.may_spend(WORK_PER_SEEK * requests.len() as u64))
        {
            return Ok(false);
        }
        trace.count -= requests.len();
        if has_steps || frame.source_count() == 0 {
            return self.serve(&loan, &mut requests, Offsets::OfBareText).map(|()| true);
        }
        let before = self.index.entries[number].text_start - self.index.text_of(number).start;
        requests.iter_mut().for_each(|request| request.start += before);
        self.serve(&loan, &mut requests, Offsets::OfText).map(|()| true)
    }

    /// Traces `requests` through the steps of `unit`, which is the frame with this `number`. Leaves in
    /// `requests` those for the frame's own text, and adds those for its sources to `trace`. Returns false if
    /// that is too much work.
    fn pass_on_excerpts<'o>(
        &self,
        number: usize,
        unit: &Decoded,
        requests: &mut Vec<Request<'o>>,
        trace: &mut Trace<'o>,
    ) -> bool {
        let Some(steps) = &unit.steps else { return true };
        let mut untraced = std::mem::take(requests);
        while let Some(request) = untraced.pop() {
            let mut pieces = 0;
            steps.trace(request, |mut piece, is_excerpt| {
                if !is_excerpt {
                    pieces += 1;
                    return requests.push(piece);
                }
                while !piece.out.is_empty() {
                    let (source, bare) = self.index.source_at(number, piece.start);
                    let front = piece.split_before(bare.end);
                    let front = Request { start: front.start - bare.start, ..front };
                    match source == number {
                        true => untraced.push(front),
                        false => trace.waiting.entry(source).or_default().push(front),
                    }
                    pieces += 1;
                }
            });
            trace.count = trace.count + pieces - 1;
            if !trace.may_spend(WORK_PER_STEP * pieces as u64) {
                return false;
            }
        }
        true
    }

    fn lend_steps(&mut self, number: usize) -> Result<Loan<'a>> {
        if let Some(loan) = self.cache.get(Key::Steps(number)) {
            return Ok(loan);
        }
        let Store { index, cache, workers, budget, .. } = *self;
        let (frame, sources) =
            (&index.entries[number].frame, index.frames_of(number).start..number);
        let bare = if sources.is_empty() { 0..0 } else { self.bare_range_of(sources)? };
        let need = frame.memory_to_unpack();
        budget.spend(need)?;
        cache.fill(Key::Steps(number), [need, budget.bytes() as u64], || {
            let payload = self.payload_of(number)?;
            workers.for_text(frame.text_len()).run(|| decode_without_sources(frame, payload, bare))
        })
    }

    /// The length in bytes of the bare text of the frame with this `number`.
    pub(crate) fn bare_len_of(&mut self, number: usize) -> Result<u64> {
        let frame = &self.index.entries[number].frame;
        match frame.is_fasta() {
            true => self.bare_range_of(number..number + 1).map(|range| range.end - range.start),
            false => Ok(frame.text_len()),
        }
    }

    /// The range of `frames` in the bare text of their group. The length of a frame's bare text is known only
    /// from its layout, so the first call reads the payloads of the group's FASTA frames up to there.
    fn bare_range_of(&mut self, frames: Range<usize>) -> Result<Range<u64>> {
        let entries = &self.index.entries;
        let first = self.index.frames_of(entries[frames.start].group_end).start;
        let known =
            entries[first..frames.end].partition_point(|entry| entry.bare_end.get().is_some());
        for (number, entry) in entries.iter().enumerate().take(frames.end).skip(first + known) {
            let mut len = entry.frame.text_len();
            if entry.frame.is_fasta() {
                self.budget.spend(entry.frame.memory_to_unpack())?;
                let layout = layout_of(&entry.frame, &self.payload_of(number)?)?;
                let fits = layout.filter(|layout| layout.text_len() == len);
                len = fits.ok_or_else(wrong_length)?.bare_len();
            }
            _ = entry.bare_end.set(self.index.bare_start_of(number) + len);
        }
        let end = entries[frames.end - 1].bare_end.get();
        Ok(self.index.bare_start_of(frames.start)..end.copied().unwrap_or_default())
    }
}
