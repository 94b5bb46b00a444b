//! Counts grams that fit in a machine word, and so are their own keys.

mod shard;
mod word_cache;

use std::sync::Mutex;

use self::shard::{Addition, SHARDS, Shard};
pub(super) use self::word_cache::WORD;
use self::word_cache::{Weighted, WordCache};
use super::places::WeightedPlaces;
use crate::machine::lock;

/// So many additions wait before the shards are locked for them.
const DELIVERY: usize = 1 << 13;

pub(super) struct ShortTally {
    q: usize,
    shards: Vec<Mutex<Shard>>,
}

/// What one thread has not yet handed to the shards.
#[derive(Default)]
pub(super) struct ShortFeeder {
    cache: WordCache,
    queues: Queues,
}

impl ShortTally {
    pub(super) const PARTS: usize = SHARDS;

    /// For grams of `q` bytes, within `room` bytes.
    pub(super) fn new(q: usize, room: usize) -> ShortTally {
        ShortTally {
            q,
            shards: (0..SHARDS).map(|_| Mutex::new(Shard::new(room / SHARDS))).collect(),
        }
    }

    /// Adds the grams at `places` of `text`, each of which must start a whole [`WORD`].
    pub(super) fn feed(
        &self,
        ShortFeeder { cache, queues }: &mut ShortFeeder,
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

    pub(super) fn flush(&self, ShortFeeder { cache, queues }: &mut ShortFeeder) {
        cache.flush(self.q, |held| queues.post(held));
        queues.deliver(&self.shards);
    }

    /// Visits each gram of one part whose count is not 0.
    #[inline(always)]
    pub(super) fn drain(&self, part: usize, mut visit: impl FnMut(&[u8], u64)) {
        for [word, count] in lock(&self.shards[part]).counts() {
            visit(&word.to_le_bytes()[..self.q], count);
        }
    }

    /// Forgets the counts, and says whether some grams still wait for a pass.
    pub(super) fn start_next_pass(&mut self) -> bool {
        self.shards.iter().fold(false, |any, shard| any | lock(shard).start_next_pass())
    }
}

/// Additions on their way to the shards.
#[derive(Default)]
struct Queues {
    by_shard: [Vec<Addition>; SHARDS],
    waiting: usize,
}

impl Queues {
    #[inline(always)]
    fn post(&mut self, weighted: Weighted) {
        if weighted[1] != 0 {
            let addition = Addition::of(weighted);
            self.by_shard[addition.shard()].push(addition);
            self.waiting += 1;
        }
    }

    fn deliver(&mut self, shards: &[Mutex<Shard>]) {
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
