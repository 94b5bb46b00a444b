//! Counts grams that fit in a machine word or two, and so are their own keys.

mod cache;
mod key;
mod shard;

use std::sync::Mutex;

use self::cache::Cache;
pub(super) use self::key::TwoWords;
use self::key::{Key, Weighted};
use self::shard::{Addition, SHARDS, Shard};
use super::places::WeightedPlaces;
use crate::machine::lock;

/// So many additions wait before the shards are locked for them.
const DELIVERY: usize = 1 << 13;

pub(super) struct ShortTally<K> {
    q: usize,
    shards: Vec<Mutex<Shard<K>>>,
}

/// What one thread has not yet handed to the shards.
#[derive(Default)]
pub(super) struct ShortFeeder<K> {
    cache: Cache<K>,
    queues: Queues<K>,
}

impl<K: Key> ShortTally<K> {
    /// For grams of `q` bytes, within `room` bytes.
    pub(super) fn new(q: usize, room: usize) -> Self {
        ShortTally {
            q,
            shards: (0..SHARDS).map(|_| Mutex::new(Shard::new(room / SHARDS))).collect(),
        }
    }

    /// Adds the grams at `places` of `text`, each of which must start a whole key.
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
            queues.deliver(&self.shards);
        }
    }

    /// Takes what the `feeders` still hold, and returns the number of parts to drain.
    pub(super) fn end_pass(&mut self, feeders: impl Iterator<Item = ShortFeeder<K>>) -> usize {
        for ShortFeeder { mut cache, mut queues } in feeders {
            cache.flush(self.q, |held| queues.post(held));
            queues.deliver(&self.shards);
        }
        SHARDS
    }

    /// Visits each gram of one part whose count is not 0.
    #[inline(always)]
    pub(super) fn drain(&self, part: usize, mut visit: impl FnMut(&[u8], u64)) {
        for Weighted { key, weight } in lock(&self.shards[part]).counts() {
            visit(&key.to_bytes().as_ref()[..self.q], weight);
        }
    }

    /// Forgets the counts, and says whether some grams still wait for a pass.
    pub(super) fn start_next_pass(&mut self) -> bool {
        self.shards.iter().fold(false, |any, shard| any | lock(shard).start_next_pass())
    }
}

/// Additions on their way to the shards.
#[derive(Default)]
struct Queues<K> {
    by_shard: [Vec<Addition<K>>; SHARDS],
    waiting: usize,
}

impl<K: Key> Queues<K> {
    #[inline(always)]
    fn post(&mut self, weighted: Weighted<K>) {
        if weighted.weight != 0 {
            let addition = Addition::of(weighted);
            self.by_shard[addition.shard()].push(addition);
            self.waiting += 1;
        }
    }

    fn deliver(&mut self, shards: &[Mutex<Shard<K>>]) {
        // The first round passes over shards that another thread is in.
        for patient in [false, true] {
            for (additions, shard) in self.by_shard.iter_mut().zip(shards) {
                let shard = match additions.is_empty() {
                    true => None,
                    false if patient => Some(lock(shard)),
                    false => shard.try_lock().ok(),
                };
                if let Some(mut shard) = shard {
                    shard.add(additions);
                }
            }
        }
        self.waiting = 0;
    }
}
