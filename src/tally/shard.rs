//! One part of the tally: an open-addressed table that gives up grams when it runs out of room.

use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::machine;

/// Grams up to this long are their own keys. A longer one is compared in full on every hit.
pub(super) const WORD: usize = 8;

/// Enough that threads seldom want the same one.
pub(super) const SHARDS: usize = 32;
const SHARD_BITS: u32 = SHARDS.ilog2();
/// A hash's low bits pick the shard, the next the class, and the high half the slot.
const CLASSES: u32 = 1 << (32 - SHARD_BITS);
const HIGH_HALF: u64 = !0 << 32;
const FEWEST_SLOTS: usize = 64;
/// A long gram is prefetched so many additions before it is needed, and its slot twice as many.
const AHEAD: usize = 16;

#[inline(always)]
pub(super) fn hash_word(word: u64) -> u64 {
    let product = u128::from(word ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32)
        ^ product as u64
}

#[inline(always)]
pub(super) fn hash_long(gram: &[u8]) -> u64 {
    XxHash3_64::oneshot(gram)
}

/// A number to add to a gram's count.
#[derive(Clone, Copy, Default)]
pub(super) struct Addition {
    pub hash: u64,
    /// The gram as a little-endian word, or where it starts in a text.
    pub gram: u64,
    pub weight: u64,
}

/// A key and a count. The key is a short gram; or the high half of a long one's hash and its
/// number, from 1; or 0 for a vacant slot.
type Slot = [u64; 2];

pub(crate) struct Shard {
    q: usize,
    room: usize,
    /// Only grams of these classes are counted; the others wait for another pass.
    classes: Range<u32>,
    slots: Vec<Slot>,
    occupied: usize,
    /// The count of the short gram whose key would mean vacant.
    zeros: u64,
    long_grams: Vec<u8>,
}

impl Shard {
    pub(super) fn new(q: usize, room: usize) -> Shard {
        let slots = vec![[0; 2]; FEWEST_SLOTS];
        Shard { q, room, classes: 0..CLASSES, slots, occupied: 0, zeros: 0, long_grams: Vec::new() }
    }

    /// Empties the shard and moves on to as many further classes, if there are any.
    pub(crate) fn start_next_pass(&mut self) -> bool {
        let Range { start, end } = self.classes;
        *self = Shard {
            classes: end..(end + (end - start)).min(CLASSES),
            ..Shard::new(self.q, self.room)
        };
        !self.classes.is_empty()
    }

    #[inline(always)]
    fn takes(&self, hash: u64) -> bool {
        self.classes.contains(&(hash as u32 >> SHARD_BITS))
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    /// A search often goes on for a slot or two, which may lie in the next line of the cache.
    #[inline(always)]
    fn prefetch(&self, hash: u64) {
        machine::prefetch(&self.slots, self.home(hash));
        machine::prefetch(&self.slots, self.home(hash) + 2);
    }

    #[inline(always)]
    fn long_gram_start(&self, key: u64) -> usize {
        (key as u32).saturating_sub(1) as usize * self.q
    }

    #[inline(always)]
    fn long_gram(&self, key: u64) -> &[u8] {
        &self.long_grams[self.long_gram_start(key)..][..self.q]
    }

    /// The slot whose key `is_gram` accepts, or the vacant one where it would go.
    #[inline(always)]
    fn find(&self, hash: u64, is_gram: impl Fn(u64) -> bool) -> usize {
        let mut slot = self.home(hash);
        while self.slots[slot][0] != 0 && !is_gram(self.slots[slot][0]) {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    /// Takes all of `additions`, whose long grams are read from `text`.
    pub(super) fn add(&mut self, additions: &mut Vec<Addition>, text: &[u8]) {
        if self.classes != (0..CLASSES) {
            let mut kept = 0;
            for nth in 0..additions.len() {
                let is_taken = self.takes(additions[nth].hash);
                additions[kept] = additions[nth];
                kept += usize::from(is_taken);
            }
            additions.truncate(kept);
        }
        additions.iter().take(2 * AHEAD).for_each(|first| self.prefetch(first.hash));
        for (nth, &Addition { hash, gram, weight }) in additions.iter().enumerate() {
            if let Some(later) = additions.get(nth + 2 * AHEAD) {
                self.prefetch(later.hash);
            }
            if let Some(soon) = additions.get(nth + AHEAD).filter(|_| self.q > WORD) {
                let [key, _] = self.slots[self.home(soon.hash)];
                let is_likely = (key ^ soon.hash) & HIGH_HALF == 0;
                machine::prefetch(
                    &self.long_grams,
                    usize::from(is_likely) * self.long_gram_start(key),
                );
            }
            // The shard may have given up some classes since the first of these.
            if !self.takes(hash) {
                continue;
            } else if self.q > WORD {
                self.add_long(hash, &text[gram as usize..][..self.q], weight);
            } else {
                self.add_word(hash, gram, weight);
            }
            if self.occupied * 8 > self.slots.len() * 5
                || self.bytes_with(self.slots.len()) > self.room
            {
                self.make_room();
            }
        }
        additions.clear();
    }

    #[inline(always)]
    fn add_word(&mut self, hash: u64, word: u64, weight: u64) {
        if word == 0 {
            self.zeros = self.zeros.wrapping_add(weight);
            return;
        }
        let slot = self.find(hash, |key| key == word);
        let [key, count] = self.slots[slot];
        self.occupied += usize::from(key == 0);
        self.slots[slot] = [word, count.wrapping_add(weight)];
    }

    #[inline(always)]
    fn add_long(&mut self, hash: u64, gram: &[u8], weight: u64) {
        let slot =
            self.find(hash, |key| (key ^ hash) & HIGH_HALF == 0 && self.long_gram(key) == gram);
        let [mut key, count] = self.slots[slot];
        if key == 0 {
            self.long_grams.extend_from_slice(gram);
            self.occupied += 1;
            key = hash & HIGH_HALF | self.occupied as u64;
        }
        self.slots[slot] = [key, count.wrapping_add(weight)];
    }

    #[inline(always)]
    fn bytes_with(&self, slots: usize) -> usize {
        slots * size_of::<Slot>() + self.long_grams.len()
    }

    #[cold]
    fn make_room(&mut self) {
        let doubled = 2 * self.slots.len();
        if self.bytes_with(doubled) <= self.room && u32::try_from(doubled).is_ok() {
            for [key, count] in
                std::mem::replace(&mut self.slots, machine::large_filled([0; 2], doubled))
            {
                if key != 0 {
                    let slot =
                        self.find(if self.q > WORD { key } else { hash_word(key) }, |_| false);
                    self.slots[slot] = [key, count];
                }
            }
        } else if self.classes.len() > 1 {
            self.give_up_half();
        } else {
            // Grams of one class cannot be parted, and are too few to matter to the limit.
            self.room = self.room.saturating_mul(2);
            self.make_room();
        }
    }

    fn give_up_half(&mut self) {
        let mut half = Shard {
            classes: self.classes.start..self.classes.start.midpoint(self.classes.end),
            slots: machine::large_filled([0; 2], self.slots.len()),
            ..Shard::new(self.q, self.room)
        };
        let (mut batch, mut text) = (Vec::new(), Vec::new());
        self.for_each(|gram, weight| {
            batch.push(if self.q > WORD {
                text.extend_from_slice(gram);
                Addition { hash: hash_long(gram), gram: (text.len() - self.q) as u64, weight }
            } else {
                let word = gram.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
                Addition { hash: hash_word(word), gram: word, weight }
            });
            if batch.len() == 64 * AHEAD {
                half.add(&mut batch, &text);
                text.clear();
            }
        });
        half.add(&mut batch, &text);
        *self = half;
    }

    /// Visits each gram whose count is not 0.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&[u8], u64)) {
        if self.q > WORD {
            // In the order of their numbers, the grams are read straight through.
            let mut counts = vec![0; self.occupied + 1];
            self.slots.iter().for_each(|&[key, count]| counts[key as u32 as usize] = count);
            let grams = self.long_grams.chunks_exact(self.q).zip(&counts[1..]);
            grams.filter(|&(_, &count)| count != 0).for_each(|(gram, &count)| visit(gram, count));
            return;
        }
        for &[key, count] in self.slots.iter().chain([&[0, self.zeros]]) {
            if count != 0 {
                visit(&key.to_le_bytes()[..self.q], count);
            }
        }
    }
}
