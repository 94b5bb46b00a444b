//! Counts short grams, whose bytes fit in one or two 64-bit numbers, in a hash table that all threads share.
//! Using those numbers as the keys is quicker than storing the grams as text.

mod cache;
mod key;
mod subtable;

use std::sync::Mutex;

use self::cache::Cache;
use self::key::{Key, Weighted};
use self::subtable::{Addition, SUBTABLES, ShortSubtable};
use super::places::WeightedPlaces;
use crate::runtime::locks::lock;
pub(super) use key::TwoWords;

/// A thread queues at least this many additions to the counts of grams before it locks the pieces of the
/// shared table (the subtables) to apply them.
const DELIVERY: usize = 1 << 13;

pub(super) struct ShortTally<K> {
    q: usize,
    subtables: Vec<Mutex<ShortSubtable<K>>>,
}

/// The counts of grams that one thread has gathered but not yet added to the shared table.
#[derive(Default)]
pub(super) struct ShortFeeder<K> {
    cache: Cache<K>,
    queues: Queues<K>,
}

impl<K: Key> ShortTally<K> {
    /// Makes a table of counts for grams of `q` bytes that stays within `room` bytes.
    pub(super) fn new(q: usize, room: usize) -> Self {
        ShortTally {
            q,
            subtables: (0..SUBTABLES)
                .map(|_| Mutex::new(ShortSubtable::new(room / SUBTABLES)))
                .collect(),
        }
    }

    /// Adds the grams at `places` of `text`. `text` must have at least `size_of::<K>()` bytes from each place
    /// on.
    pub(super) fn feed(
        &self,
        ShortFeeder { cache, queues }: &mut ShortFeeder<K>,
        text: &[u8],
        places: &WeightedPlaces,
    ) {
        let (starts, weights) = places.listed();
        cache.add_leading(text, self.q, places.leading, |evicted| queues.post(evicted));
        cache.add_listed(text, self.q, starts, weights, |evicted| queues.post(evicted));
        if queues.waiting >= DELIVERY {
            queues.deliver(&self.subtables);
        }
    }

    /// Adds the grams that the `feeders` still hold, and returns the number of portions (subtables) that the
    /// counts are divided into, for threads to read in parallel.
    pub(super) fn end_pass(&mut self, feeders: impl Iterator<Item = ShortFeeder<K>>) -> usize {
        for ShortFeeder { mut cache, mut queues } in feeders {
            cache.flush(self.q, |held| queues.post(held));
            queues.deliver(&self.subtables);
        }
        SUBTABLES
    }

    /// Calls `visit` with each gram of one subtable and its count, unless the count is 0.
    #[inline(always)]
    pub(super) fn drain(&self, portion: usize, mut visit: impl FnMut(&[u8], u64)) {
        for Weighted { key, weight } in lock(&self.subtables[portion]).counts() {
            visit(&key.to_bytes().as_ref()[..self.q], weight);
        }
    }

    /// Forgets the counts, and says whether some grams did not fit in memory and need another pass.
    pub(super) fn start_next_pass(&mut self) -> bool {
        self.subtables.iter().fold(false, |any, subtable| any | lock(subtable).start_next_pass())
    }
}

/// One thread's additions to the counts of grams, queued by the piece of the shared table (the subtable) that
/// each belongs to, so that locks are seldom taken.
#[derive(Default)]
struct Queues<K> {
    by_subtable: [Vec<Addition<K>>; SUBTABLES],
    waiting: usize,
}

impl<K: Key> Queues<K> {
    #[inline(always)]
    fn post(&mut self, weighted: Weighted<K>) {
        if weighted.weight != 0 {
            let addition = Addition::of(weighted);
            self.by_subtable[addition.subtable()].push(addition);
            self.waiting += 1;
        }
    }

    fn deliver(&mut self, subtables: &[Mutex<ShortSubtable<K>>]) {
        // The first round skips the subtables that another thread has locked. The second round waits for
        // them.
        for patient in [false, true] {
            for (additions, subtable) in self.by_subtable.iter_mut().zip(subtables) {
                let subtable = match additions.is_empty() {
                    true => None,
                    false if patient => Some(lock(subtable)),
                    false => subtable.try_lock().ok(),
                };
                if let Some(mut subtable) = subtable {
                    subtable.add(additions);
                }
            }
        }
        self.waiting = 0;
    }
}
