//! The frames of a seekable input: each is decoded when it is needed, and kept while memory allows.

use std::collections::VecDeque;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::content::Content;
use super::decode::Group;
use crate::error::Result;
use crate::format::frame::Frame;
use crate::format::records::{Payload, read_payload};
use crate::grammar::GrammarSize;
use crate::runtime::{Budget, Workers};

pub(crate) struct FrameEntry {
    pub frame: Frame,
    pub payload_at: u64,
    pub text_start: u64,
    /// The last frame of its group, or itself if it is in none.
    group_end: usize,
    /// Its own content, or that of all its group if it has sources.
    decoded: Option<Content>,
}

impl FrameEntry {
    pub(crate) fn new(frame: Frame, payload_at: u64, text_start: u64) -> FrameEntry {
        FrameEntry { frame, payload_at, text_start, group_end: 0, decoded: None }
    }
}

/// What is decoded as one: a frame without sources, or a group. It goes by its last frame.
#[derive(Clone)]
pub(crate) struct Unit {
    pub last: usize,
    /// Where its text starts in the archive's.
    pub text_start: u64,
    /// The part of its own text that is wanted.
    pub range: Range<u64>,
}

/// What a unit is likely to take.
pub(crate) struct MemoryNeeds {
    pub to_decode: u64,
    pub once_decoded: u64,
    /// The least grammar that a question must work on at a time.
    pub size: GrammarSize,
}

pub(crate) struct FrameStore<R> {
    pub input: R,
    pub workers: Workers,
    pub entries: Vec<FrameEntry>,
    /// The decoded units, oldest first, and their memory.
    decoded: VecDeque<usize>,
    decoded_bytes: u64,
}

impl<R: Read + Seek> FrameStore<R> {
    pub(crate) fn new(input: R, workers: Workers, mut entries: Vec<FrameEntry>) -> Self {
        let mut rest = &mut entries[..];
        while let Some(last) = rest.len().checked_sub(1) {
            let group;
            (rest, group) = rest.split_at_mut(last - rest[last].frame.source_count() as usize);
            group.iter_mut().for_each(|entry| entry.group_end = last);
        }
        FrameStore { input, workers, entries, decoded: VecDeque::new(), decoded_bytes: 0 }
    }

    pub(crate) fn frames(&self) -> impl DoubleEndedIterator<Item = &Frame> + ExactSizeIterator {
        self.entries.iter().map(|entry| &entry.frame)
    }

    /// The frames of each group, and each frame that is in none, in order.
    pub(crate) fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let from = |first: usize| self.entries.get(first).map(|entry| first..entry.group_end + 1);
        std::iter::successors(from(0), move |group| from(group.end))
    }

    fn frames_of(&self, last: usize) -> Range<usize> {
        last - self.entries[last].frame.source_count() as usize..last + 1
    }

    fn text_end(&self, index: usize) -> u64 {
        self.entries[index].text_start + self.entries[index].frame.text_len()
    }

    /// The units that hold `range` of the text, with the empty frames at its ends. A frame that has
    /// no sources is read on its own, unless its group is needed or at hand.
    pub(crate) fn units_of(&self, range: Range<u64>) -> Vec<Unit> {
        let is_before = |entry: &FrameEntry| {
            entry.text_start < range.start
                && entry.text_start + entry.frame.text_len() <= range.start
        };
        let is_reached = |entry: &FrameEntry| {
            entry.text_start < range.end
                || (entry.text_start == range.end && entry.frame.text_len() == 0)
        };
        let (mut first, end) =
            (self.entries.partition_point(is_before), self.entries.partition_point(is_reached));
        let mut units = Vec::new();
        while first < end {
            let group_end = self.entries[first].group_end;
            let met = first..end.min(group_end + 1);
            let is_joined = self.entries[group_end].decoded.is_some()
                || self.entries[met.clone()].iter().any(|entry| entry.frame.source_count() > 0);
            first = met.end;
            units.extend(if is_joined { group_end..group_end + 1 } else { met }.map(|last| {
                let start = self.entries[self.frames_of(last).start].text_start;
                Unit {
                    last,
                    text_start: start,
                    range: range.start.saturating_sub(start)
                        ..range.end.min(self.text_end(last)) - start,
                }
            }));
        }
        units
    }

    /// The unit that holds the byte at `offset`, with the range from there to its end.
    pub(crate) fn unit_at(&self, offset: u64) -> Unit {
        let index = self.entries.partition_point(|entry| entry.text_start <= offset) - 1;
        let FrameEntry { frame, group_end, .. } = &self.entries[index];
        let is_joined = frame.source_count() > 0 || self.entries[*group_end].decoded.is_some();
        let last = if is_joined { *group_end } else { index };
        let start = self.entries[self.frames_of(last).start].text_start;
        Unit { last, text_start: start, range: offset - start..self.text_end(last) - start }
    }

    pub(crate) fn needs_of(&self, last: usize) -> MemoryNeeds {
        let frame = &self.entries[last].frame;
        if frame.source_count() == 0 {
            return MemoryNeeds {
                to_decode: frame.memory_to_decode(),
                once_decoded: frame.memory_once_decoded(),
                size: frame.grammar_size(),
            };
        }
        let frames = || self.entries[self.frames_of(last)].iter().map(|entry| &entry.frame);
        let joined: u64 = frames().map(Frame::memory_when_joined).sum();
        let size = frames()
            .map(Frame::size_when_joined)
            .max_by_key(|size| size.symbols)
            .unwrap_or(frame.grammar_size());
        MemoryNeeds {
            to_decode: joined + frames().map(Frame::memory_to_unpack).max().unwrap_or(0),
            once_decoded: joined + size.memory(),
            size: GrammarSize { is_arbitrary: !frames().all(Frame::has_content_checksum), ..size },
        }
    }

    /// Lends a decoded unit, and the part of `budget` that other units do not hold.
    pub(crate) fn with_unit<T>(
        &mut self,
        last: usize,
        budget: Budget,
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<T>,
    ) -> Result<T> {
        self.workers.poll();
        let mut content = match self.entries[last].decoded.take() {
            Some(content) => {
                self.decoded_bytes -= content.memory_bytes();
                content
            }
            None => self.decode(last, budget)?,
        };
        let workers = self.workers.for_text(content.text_len());
        let result =
            budget.spend(self.decoded_bytes).and_then(|left| work(&mut content, &workers, left));
        self.decoded_bytes += content.memory_bytes();
        self.entries[last].decoded = Some(content);
        result
    }

    /// Fills `out` from `offset` of the whole text on. The range must lie in the text.
    pub(crate) fn read(
        &mut self,
        mut offset: u64,
        mut out: &mut [u8],
        budget: Budget,
    ) -> Result<()> {
        while !out.is_empty() {
            let Unit { last, range, .. } = self.unit_at(offset);
            let len = (range.end - range.start).min(out.len() as u64);
            let front = out.split_off_mut(..len as usize).unwrap_or_default();
            self.with_unit(last, budget, |content, workers, budget| {
                content.serve(range.start, front, workers, budget);
                Ok(())
            })?;
            offset += len;
        }
        Ok(())
    }

    /// Frees what a decoded unit keeps to be read quickly.
    pub(crate) fn drop_shortcuts_of(&mut self, last: usize) {
        if let Some(Content::Coded(coded)) = &mut self.entries[last].decoded {
            self.decoded_bytes -= coded.memory_of_shortcuts();
            coded.drop_shortcuts();
        }
    }

    fn decode(&mut self, last: usize, budget: Budget) -> Result<Content> {
        let (frame, need) = (self.entries[last].frame.clone(), self.needs_of(last).to_decode);
        // What links will need is only likely, so they get all of the budget, and a try.
        let room = if frame.is_linked() { 0 } else { budget.spend(need)?.bytes() as u64 };
        while self.decoded_bytes > room
            && let Some(oldest) = self.decoded.pop_front()
        {
            self.forget(oldest);
        }
        let content = if frame.source_count() == 0 {
            budget.spend(frame.memory_to_unpack())?;
            let payload = self.payload_of(last)?;
            self.workers.for_text(frame.text_len()).run(|| Content::decode(&frame, payload, budget))
        } else {
            let (mut group, frames, workers) =
                (Group::new(), self.frames_of(last), self.workers.clone());
            group.reserve(self.entries[frames.clone()].iter().map(|entry| &entry.frame), budget);
            let fetch =
                |index: usize| Ok((self.entries[index].frame.clone(), self.payload_of(index)?));
            group.extend(frames.map(fetch), &workers, budget).map(|()| group.into_parts().0)
        };
        let content = content.map_err(|error| error.needing_at_least(|| budget.limit_for(need)))?;
        self.decoded.push_back(last);
        Ok(content)
    }

    pub(crate) fn payload_of(&mut self, index: usize) -> Result<Payload> {
        let FrameEntry { frame, payload_at, .. } = &self.entries[index];
        self.input.seek(SeekFrom::Start(*payload_at))?;
        read_payload(&mut self.input, frame)
    }

    fn forget(&mut self, last: usize) {
        self.decoded_bytes -=
            self.entries[last].decoded.take().map_or(0, |content| content.memory_bytes());
    }

    pub(crate) fn forget_all_but(&mut self, kept: Option<usize>) {
        self.keep_only(|last| Some(last) == kept);
    }

    /// Forgets each decoded unit that is not `kept`, by its last frame.
    pub(crate) fn keep_only(&mut self, kept: impl Fn(usize) -> bool) {
        for last in std::mem::take(&mut self.decoded) {
            if kept(last) { self.decoded.push_back(last) } else { self.forget(last) }
        }
    }

    /// Lends each of `units` in turn.
    pub(crate) fn for_each_unit(
        &mut self,
        units: &[Unit],
        budget: Budget,
        mut work: impl FnMut(&mut Content, &Unit, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        units.iter().try_for_each(|unit| {
            self.forget_all_but(Some(unit.last));
            self.with_unit(unit.last, budget, |content, workers, budget| {
                work(content, unit, workers, budget)
            })
        })
    }

    /// Lends each of `units` in turn, with what `prepare` has found by reading in and around it. Given
    /// `lent_less`, this decodes each unit during the work on the one before if that leaves most of
    /// `budget`, and sets the flag once it has.
    pub(crate) fn for_each_prepared_unit<T>(
        &mut self,
        units: &[Unit],
        budget: Budget,
        mut lent_less: Option<&mut bool>,
        mut prepare: impl FnMut(&mut Self, &Unit) -> Result<T>,
        mut work: impl FnMut(&mut Content, T, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        for (nth, unit) in units.iter().enumerate() {
            self.forget_all_but(Some(unit.last));
            let prepared = prepare(self, unit)?;
            self.forget_all_but(Some(unit.last));
            let work = |content: &mut Content, workers: &Workers, budget| {
                work(content, prepared, workers, budget)
            };
            let may_overlap =
                lent_less.is_some() && self.workers.for_text(unit.range.end).can_overlap();
            let next = units.get(nth + 1).filter(|_| may_overlap).and_then(|next| {
                let frame = &self.entries[next.last].frame;
                Some((next.last, frame.clone(), frame.budgets_for_overlap(budget)?))
            });
            let Some((next, frame, [present_budget, next_budget])) = next else {
                self.with_unit(unit.last, budget, work)?;
                continue;
            };
            lent_less.iter_mut().for_each(|flag| **flag = true);
            // A fault of the next frame is reported when its own turn comes.
            let (payload, mut ahead) = (self.payload_of(next).ok(), None);
            let decode = || {
                ahead =
                    payload.and_then(|payload| Content::decode(&frame, payload, next_budget).ok())
            };
            self.with_unit(unit.last, present_budget, |content, workers, budget| {
                workers.run_beside(decode, || work(content, workers, budget))
            })?;
            if let Some(content) = ahead {
                self.decoded_bytes += content.memory_bytes();
                self.decoded.push_back(next);
                self.entries[next].decoded = Some(content);
            }
        }
        Ok(())
    }
}
