//! Holds the counts of a share of the short grams, in a hash table with its own lock (a subtable), so that
//! threads seldom wait for each other. When a subtable runs out of memory, it leaves some of its grams to a
//! later pass.

use std::ops::Range;

use super::key::{Key, Weighted};
use crate::runtime::machine;
use crate::support::hashing::{GOLDEN, SECOND_ROUND};

/// The number of separately locked pieces (subtables) that the table of counts is split into. It is large
/// enough that two threads seldom want to lock the same one.
pub(super) const SUBTABLES: usize = 32;
const SUBTABLE_BITS: u32 = SUBTABLES.ilog2();
/// The number of *classes* that a subtable's grams are divided into, so that each pass can count a range of
/// classes. A hash's lowest bits choose the subtable, the rest of its low half the class, and its high half
/// the slot.
const CLASSES: u32 = 1 << (32 - SUBTABLE_BITS);
const FEWEST_SLOTS: usize = 64;
/// The most eighths of the slots that may be occupied. In a fuller table, searches grow long.
const MOST_EIGHTHS_OCCUPIED: usize = 5;
/// A slot is prefetched this many additions before it is needed.
const AHEAD: usize = 32;

#[inline(always)]
fn hash_word(word: u64) -> u64 {
    let product = u128::from(word ^ 0x243F_6A88_85A3_08D3) * u128::from(GOLDEN);
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(SECOND_ROUND).rotate_left(32)
        ^ product as u64
}

/// A number to add to a gram's count.
#[derive(Clone, Copy)]
pub(super) struct Addition<K> {
    hash: u64,
    gram: Weighted<K>,
}

impl<K: Key> Addition<K> {
    #[inline(always)]
    pub(super) fn of(gram: Weighted<K>) -> Self {
        Addition { hash: hash_word(gram.key.folded()), gram }
    }

    #[inline(always)]
    pub(super) fn subtable(self) -> usize {
        self.hash as usize % SUBTABLES
    }
}

pub(super) struct ShortSubtable<K> {
    room: usize,
    /// The range of hash values (classes) whose grams the current pass counts. Other grams are left to other
    /// passes, to stay within the memory limit.
    classes: Range<u32>,
    /// The grams counted so far with their counts, as a hash table with linear probing. The key of a vacant
    /// slot is all zeros.
    slots: Vec<Weighted<K>>,
    occupied: usize,
    /// The count of the gram whose bytes are all zero. It cannot be kept in a slot, where its key means
    /// vacant.
    zeros: u64,
}

impl<K: Key> ShortSubtable<K> {
    pub(super) fn new(room: usize) -> Self {
        let slots = vec![Weighted::default(); FEWEST_SLOTS];
        ShortSubtable { room, classes: 0..CLASSES, slots, occupied: 0, zeros: 0 }
    }

    /// Empties the subtable, and moves on to the next range of classes (sets of hash values) for the next
    /// pass to count, as wide as the last range. Returns false if no classes are left.
    pub(super) fn start_next_pass(&mut self) -> bool {
        let Range { start, end } = self.classes;
        *self = ShortSubtable {
            classes: end..(end + (end - start)).min(CLASSES),
            ..ShortSubtable::new(self.room)
        };
        !self.classes.is_empty()
    }

    #[inline(always)]
    fn takes(&self, hash: u64) -> bool {
        self.classes.contains(&(hash as u32 >> SUBTABLE_BITS))
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    /// Prefetches the slot for `hash`, and the slot two further on: a search often goes that far, which may
    /// be in the next cache line.
    #[inline(always)]
    fn prefetch(&self, hash: u64) {
        machine::prefetch(&self.slots, self.home(hash));
        machine::prefetch(&self.slots, self.home(hash) + 2);
    }

    /// Applies the `additions` whose hashes are in the range that this pass counts, drops the others, and
    /// leaves the vector empty.
    pub(super) fn add(&mut self, additions: &mut Vec<Addition<K>>) {
        if self.classes != (0..CLASSES) {
            let mut kept = 0;
            for nth in 0..additions.len() {
                let is_taken = self.takes(additions[nth].hash);
                additions[kept] = additions[nth];
                kept += usize::from(is_taken);
            }
            additions.truncate(kept);
        }
        additions.iter().take(AHEAD).for_each(|first| self.prefetch(first.hash));
        for (nth, &addition) in additions.iter().enumerate() {
            if let Some(later) = additions.get(nth + AHEAD) {
                self.prefetch(later.hash);
            }
            // Check the class again, as `make_room` may have left more hash values to later passes during
            // this loop.
            if self.takes(addition.hash) {
                self.add_one(addition);
            }
            if self.occupied * 8 > self.slots.len() * MOST_EIGHTHS_OCCUPIED {
                self.make_room();
            }
        }
        additions.clear();
    }

    #[inline(always)]
    fn add_one(&mut self, Addition { hash, gram: Weighted { key, weight } }: Addition<K>) {
        let vacant = K::default();
        if key == vacant {
            self.zeros = self.zeros.wrapping_add(weight);
            return;
        }
        let mut slot = self.home(hash);
        while self.slots[slot].key != vacant && self.slots[slot].key != key {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        let held = self.slots[slot];
        self.occupied += usize::from(held.key == vacant);
        self.slots[slot] = Weighted { key, weight: held.weight.wrapping_add(weight) };
    }

    /// Doubles the table if there is room, or else leaves half of its classes (sets of hash values), with
    /// their grams, to later passes.
    #[cold]
    fn make_room(&mut self) {
        let (mut slots, Range { start, end }) = (self.slots.len(), self.classes.clone());
        let may_double =
            2 * size_of_val(&self.slots[..]) <= self.room && u32::try_from(2 * slots).is_ok();
        // A single class cannot be split between passes, so its table grows regardless. Its grams are too few
        // to matter to the memory limit.
        if may_double || self.classes.len() == 1 {
            slots *= 2;
        } else {
            self.classes = start..start.midpoint(end);
        }
        let classes = self.classes.clone();
        let empty = ShortSubtable {
            classes,
            slots: machine::large_filled(Weighted::default(), slots),
            ..ShortSubtable::new(self.room)
        };
        for addition in std::mem::replace(self, empty).counts().map(Addition::of) {
            if self.takes(addition.hash) {
                self.add_one(addition);
            }
        }
    }

    /// The grams whose counts are not 0.
    #[inline(always)]
    pub(super) fn counts(&self) -> impl Iterator<Item = Weighted<K>> {
        let zeros = Weighted { key: K::default(), weight: self.zeros };
        self.slots.iter().copied().chain([zeros]).filter(|gram| gram.weight != 0)
    }
}
