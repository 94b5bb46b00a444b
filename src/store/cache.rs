//! Keeps decoded units in memory, so that they need not be decoded again for each use. An
//! [`Archive`](crate::Archive) caches many units, and a stream's [`History`](super::history::History) caches
//! the group that the next frame may join.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashMap;

use super::content::Content;
use super::decode::{Group, Joining};

/// A unit that has been decoded.
pub(crate) struct Decoded {
    /// The numbers of the unit's frames.
    pub(super) frames: Range<usize>,
    pub content: Content,
    /// The state that is needed to join further frames to the unit, or `None` if no more will be joined.
    joining: Option<Joining>,
}

impl Decoded {
    /// A unit that no further frame will join.
    pub(super) fn closed(frames: Range<usize>, content: Content) -> Decoded {
        Decoded { frames, content, joining: None }
    }

    /// A `group` that further frames may join.
    pub(super) fn open(frames: Range<usize>, group: Group) -> Decoded {
        let (content, joining) = group.into_parts();
        Decoded { frames, content, joining: Some(joining) }
    }

    /// Turns the unit into a group that can grow. Returns `None` if the unit is [closed](Decoded::closed),
    /// which means that it lacks the state for joining more frames.
    pub(super) fn into_group(self) -> Option<Group> {
        Group::from_parts(self.content, self.joining?)
    }

    fn memory_bytes(&self) -> u64 {
        self.content.memory_bytes() + self.joining.as_ref().map_or(0, Joining::memory_bytes)
    }
}

/// Decoded units, found by the number of their last frame. A unit is taken out for use and put back
/// afterwards, so that a panic during the work leaves no half-changed unit in the cache.
#[derive(Default)]
pub(crate) struct UnitCache {
    by_last_frame: HashMap<usize, Decoded>,
    /// The number of each cached unit's last frame, in the order in which the units were decoded. When memory
    /// runs short, units are dropped in this order.
    oldest_first: VecDeque<usize>,
    bytes: u64,
}

impl UnitCache {
    /// The bytes of memory of the units in the cache. A unit that has been taken out does not count.
    pub(super) fn memory_bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_last_frame.is_empty()
    }

    pub(super) fn has(&self, last: usize) -> bool {
        self.by_last_frame.contains_key(&last)
    }

    /// Adds a unit that has just been decoded.
    pub(super) fn add(&mut self, unit: Decoded) {
        self.oldest_first.push_back(unit.frames.end - 1);
        self.put_back(unit);
    }

    /// Takes out the unit whose last frame is `last`.
    pub(super) fn take(&mut self, last: usize) -> Option<Decoded> {
        self.by_last_frame.remove(&last).inspect(|unit| self.bytes -= unit.memory_bytes())
    }

    /// Returns a unit that was [taken](UnitCache::take) to its old place in the order in which units are
    /// evicted.
    pub(super) fn put_back(&mut self, unit: Decoded) {
        self.bytes += unit.memory_bytes();
        let replaced = self.by_last_frame.insert(unit.frames.end - 1, unit);
        self.bytes -= replaced.map_or(0, |unit| unit.memory_bytes());
    }

    /// Removes the unit that was decoded last.
    pub(super) fn pop_newest(&mut self) -> Option<Decoded> {
        self.oldest_first.pop_back().and_then(|last| self.take(last))
    }

    /// Frees the tables that make the units quick to read.
    pub(crate) fn drop_shortcuts(&mut self) {
        for unit in self.by_last_frame.values_mut() {
            if let Content::Coded(coded) = &mut unit.content {
                self.bytes -= coded.memory_of_shortcuts();
                coded.drop_shortcuts();
            }
        }
    }

    /// Forgets the oldest units until the rest take at most `bytes` of memory.
    pub(super) fn shrink_to(&mut self, bytes: u64) {
        while self.bytes > bytes
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.take(oldest);
        }
    }

    /// Forgets each unit for whose frames `is_kept` is false.
    pub(crate) fn keep_only(&mut self, is_kept: impl Fn(&Range<usize>) -> bool) {
        for last in std::mem::take(&mut self.oldest_first) {
            match self.by_last_frame.get(&last) {
                Some(unit) if is_kept(&unit.frames) => self.oldest_first.push_back(last),
                _ => _ = self.take(last),
            }
        }
    }

    /// Forgets every unit but the one whose last frame is `last`.
    pub(crate) fn keep_just(&mut self, last: usize) {
        self.keep_only(|frames| frames.end == last + 1);
    }

    pub(crate) fn clear(&mut self) {
        *self = UnitCache::default();
    }
}
