//! Keeps rules in rough order of last use, so that a recently used rule can be coded as a small number: its
//! position in the list. The order is only rough so that any entry can be taken out in constant time.

use crate::runtime::machine::{self, CACHE_LINE};

/// Taking an entry whose rank (1 for the newest) is at most this keeps the list in exact order of use. When
/// an entry further back is taken, the oldest entry moves into the hole, so that all other entries keep their
/// ranks.
const EXACT_RANKS: usize = 16;

/// A list in rough order of last use. An entry's *rank* counts from the newest entry, which has rank 1. An
/// entry's *place* counts from the other end, so adding entries does not change it.
#[derive(Default)]
pub(super) struct RecencyList {
    /// The recently used rules, oldest first, in `entries[oldest..end]`. Spare room follows, so that entries
    /// can be shifted by a quick copy of fixed size.
    entries: Vec<u32>,
    oldest: usize,
    end: usize,
    /// The total number of slots by which `make_room` has shifted the entries towards index 0. An entry's
    /// place, by which the encoder finds it again, is its index plus this number, so a place that was noted
    /// before a shift stays valid.
    moved_down: u32,
}

impl RecencyList {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.end - self.oldest
    }

    /// Prefetches the newest entries into the CPU cache, before the given number of `choices` (coded symbols,
    /// which may refer to this list) is decoded. One cache line is fetched for every two choices, as more
    /// would not pay.
    #[inline(always)]
    pub(super) fn prefetch_for(&self, choices: usize) {
        let len = self.len().min(choices / 2 * (CACHE_LINE / size_of::<u32>()));
        machine::prefetch_all(&self.entries[self.end - len..self.end]);
    }

    /// Adds `entry` as the newest if `wanted` is true, without branching on `wanted`. Returns the entry's
    /// place (its position from the old end, which later additions do not change), for use with
    /// [`RecencyList::rank_of`].
    #[inline(always)]
    pub(super) fn push_if(&mut self, wanted: bool, entry: u32) -> u32 {
        if self.end + EXACT_RANKS >= self.entries.len() {
            self.make_room();
        }
        self.entries[self.end] = entry;
        let place = self.place_of(self.end);
        self.end += usize::from(wanted);
        place
    }

    #[cold]
    fn make_room(&mut self) {
        let len = self.len();
        self.entries.copy_within(self.oldest..self.end, 0);
        self.moved_down = self.place_of(self.oldest);
        (self.oldest, self.end) = (0, len);
        self.entries.resize(self.entries.len().max(2 * len + 8 * EXACT_RANKS), 0);
    }

    #[inline(always)]
    fn place_of(&self, index: usize) -> u32 {
        self.moved_down.wrapping_add(index as u32)
    }

    /// Removes and returns the entry at `rank`, which must be from 1 (the newest) to the list's length. If
    /// the oldest entry is moved into the hole, `moved` is called with that entry and its new place (position
    /// from the old end).
    #[inline(always)]
    pub(super) fn take(&mut self, rank: usize, moved: impl FnOnce(u32, u32)) -> u32 {
        let index = self.end - rank;
        let entry = self.entries[index];
        if rank <= EXACT_RANKS {
            self.entries.copy_within(index + 1..index + 1 + EXACT_RANKS, index);
            self.end -= 1;
        } else {
            self.entries[index] = self.entries[self.oldest];
            moved(self.entries[index], self.place_of(index));
            self.oldest += 1;
        }
        entry
    }

    /// The rank of `entry` (1 for the newest), which was last known to be at `place`, counted from the old
    /// end. Since then the entry can only have slid towards the old end of the list, so the search goes that
    /// way.
    #[inline(always)]
    pub(super) fn rank_of(&self, entry: u32, place: u32) -> usize {
        let mut index = (place.wrapping_sub(self.moved_down) as usize).min(self.end - 1);
        while self.entries[index] != entry {
            index -= 1;
        }
        self.end - index
    }
}
