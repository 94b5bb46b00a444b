//! A list in rough order of last use, from which any entry is taken in constant time.

use crate::runtime::machine::{self, CACHE_LINE};

/// Up to this rank, taking an entry keeps the order exact. Further back, the oldest entry moves
/// into the gap, which leaves the ranks of all others as they were.
pub(super) const EXACT_RANKS: usize = 16;

/// Rank 1 is the newest entry.
#[derive(Default)]
pub(super) struct RecencyList {
    /// The list is `entries[oldest..end]`, with room for a fixed-size copy after it.
    entries: Vec<u32>,
    oldest: usize,
    end: usize,
    /// How far the entries have been moved down, so that places stay comparable.
    moved_down: u32,
}

impl RecencyList {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.end - self.oldest
    }

    /// Fetches the newest entries into the cache, as many as so many `choices` will repay.
    #[inline(always)]
    pub(super) fn prefetch_for(&self, choices: usize) {
        let len = self.len().min(choices / 2 * (CACHE_LINE / size_of::<u32>()));
        machine::prefetch_all(&self.entries[self.end - len..self.end]);
    }

    /// Adds `entry` as the newest if `wanted`, without a branch, and returns its place.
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

    /// Removes the entry of `rank`, from 1 to the length. `moved` learns of one that jumps forward.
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

    /// The rank of `entry`, last known at `place`. Since then it can only have slid towards the old end.
    #[inline(always)]
    pub(super) fn rank_of(&self, entry: u32, place: u32) -> usize {
        let mut index = (place.wrapping_sub(self.moved_down) as usize).min(self.end - 1);
        while self.entries[index] != entry {
            index -= 1;
        }
        self.end - index
    }
}
