//! Keeps the latest frames of an archive that is handled from front to back, because a later frame may link
//! to them and they cannot be read again. They are kept as payloads, which take a fraction of the memory of
//! decoded frames, and are joined into a group only when a frame does link to them.

use std::collections::VecDeque;
use std::ops::Range;

use super::decode::Group;
use crate::error::Result;
use crate::format::frame::Frame;
use crate::format::lineage::MOST_SOURCES;
use crate::format::payload::Payload;
use crate::runtime::{Budget, Workers};

#[derive(Default)]
pub(crate) struct History {
    /// The latest frames with their payloads, oldest first. They are kept in case a later linked frame takes
    /// text from them.
    kept: VecDeque<(Frame, Payload)>,
    payload_bytes: u64,
    /// Running totals that give, in O(1), the memory needed to join any number of the latest frames into a
    /// group. For each recent frame, even one whose payload was dropped, this is the total
    /// [weight](History::weight_of) in bytes of all frames before it. The totals wrap, so only their
    /// differences have a meaning.
    weights_before: VecDeque<u64>,
    total_weight: u64,
    /// How many of the oldest frames have been dropped to bound memory, which is the number of the first one
    /// in `kept`.
    forgotten: usize,
    /// The group that was last built from recent frames, if any, with their numbers. It is kept so that the next linked frame
    /// can extend it instead of decoding all its sources again.
    joined: Option<(Range<usize>, Group)>,
}

impl History {
    /// The *weight* of a frame: an estimate of its bytes of memory once it is joined into a group. The weight
    /// is at least twice the memory for keeping the frame's payload.
    pub(crate) fn weight_of(frame: &Frame) -> u64 {
        frame.memory_when_joined().max(2 * History::memory_to_keep(frame))
    }

    fn memory_to_keep(frame: &Frame) -> u64 {
        frame.payload_len() + 2 * size_of::<(Frame, Payload)>() as u64
    }

    pub(crate) fn len(&self) -> usize {
        self.kept.len()
    }

    /// The number of the oldest frame that is kept, counted from the first that ever was.
    pub(crate) fn first_number(&self) -> usize {
        self.forgotten
    }

    /// The frame that is the `age`th from the end, counted from 1, and its payload.
    pub(crate) fn latest(&self, age: usize) -> &(Frame, Payload) {
        &self.kept[self.len() - age]
    }

    /// The total [weight](History::weight_of) (estimated bytes of memory once joined into a group) of the
    /// given number of latest `frames`.
    pub(super) fn weight_of_latest(&self, frames: usize) -> u64 {
        let first = self.weights_before.len().saturating_sub(frames);
        self.weights_before.get(first).map_or(0, |&before| self.total_weight.wrapping_sub(before))
    }

    pub(crate) fn weight(&self) -> u64 {
        self.weight_of_latest(self.len())
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.payload_bytes + self.joined.as_ref().map_or(0, |(_, group)| group.memory_bytes())
    }

    pub(crate) fn push(&mut self, frame: Frame, payload: Payload) {
        self.weights_before.push_back(self.total_weight);
        self.total_weight = self.total_weight.wrapping_add(History::weight_of(&frame));
        self.payload_bytes += History::memory_to_keep(&frame);
        self.kept.push_back((frame, payload));
        if self.weights_before.len() as u64 > MOST_SOURCES + 1 {
            self.weights_before.pop_front();
            self.forget_while(|history| history.len() as u64 > MOST_SOURCES + 1);
        }
    }

    /// Forgets frames, oldest first, until `is_too_long` returns false or no frame is left.
    pub(crate) fn forget_while(&mut self, is_too_long: impl Fn(&History) -> bool) {
        while is_too_long(self)
            && let Some((frame, _)) = self.kept.pop_front()
        {
            self.payload_bytes -= History::memory_to_keep(&frame);
            self.forgotten += 1;
            self.joined.take_if(|(frames, _)| frames.start < self.forgotten);
        }
    }

    /// Joins the given number of latest `frames` into a group, and returns it. All of them must still be
    /// kept. A group from [`History::keep_group`] is extended if it starts at the same frame. `budget` must
    /// also cover the history's own memory.
    pub(crate) fn take_group(
        &mut self,
        frames: usize,
        workers: &Workers,
        budget: Budget,
    ) -> Result<Group> {
        let first = self.len() - frames;
        let (done, mut group) = match self.joined.take() {
            Some((frames, group)) if frames.start == self.forgotten + first => {
                (frames.end - self.forgotten, group)
            }
            _ => (first, Group::new()),
        };
        group.reserve(self.kept.range(done..).map(|(frame, _)| frame), budget);
        group.extend(
            self.kept.range(done..).cloned().map(Ok),
            workers,
            budget.spend(self.payload_bytes)?,
        )?;
        Ok(group)
    }

    /// Stores `group`, which consists of the given number of latest `frames`, so that [`History::take_group`]
    /// can extend it later.
    pub(crate) fn keep_group(&mut self, group: Group, frames: usize) {
        let end = self.forgotten + self.len();
        self.joined = Some((end - frames..end, group));
    }

    pub(crate) fn has_group(&self) -> bool {
        self.joined.is_some()
    }

    /// If the kept frames take more than `bytes` of memory, drops the shortcuts (tables that speed up reads)
    /// of their joined group. If that is not enough, drops the group too. The payloads stay.
    pub(crate) fn shrink_to(&mut self, bytes: u64) {
        if self.memory_bytes() > bytes {
            self.joined.iter_mut().for_each(|(_, group)| group.coded.drop_shortcuts());
        }
        if self.memory_bytes() > bytes {
            self.joined = None;
        }
    }
}
