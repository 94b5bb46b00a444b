//! Adds up the weights of equal grams, from many threads and within a memory limit.

use std::sync::Mutex;

use super::places::WeightedPlaces;
use super::shard::{Addition, SHARDS, Shard, WORD, hash_long, hash_word};
use super::word_cache::WordCache;
use crate::machine::lock;
use crate::text::{Alphabet, CHAR_LEAD, complement, is_base};

pub(crate) struct Tally {
    /// In bytes.
    q: usize,
    alphabet: Alphabet,
    canonical: bool,
    pub shards: Vec<Mutex<Shard>>,
}

impl Tally {
    pub(crate) fn new(q: usize, alphabet: Alphabet, canonical: bool, room: usize) -> Tally {
        let shards = (0..SHARDS).map(|_| Mutex::new(Shard::new(q, room / SHARDS))).collect();
        Tally { q, alphabet, canonical, shards }
    }
}

/// So many additions wait before the shards are locked for them.
const DELIVERY: usize = 1 << 13;

/// One thread's way into the tally.
#[derive(Default)]
pub(crate) struct Feeder {
    cache: WordCache,
    queues: Queues,
    clear_bytes: Vec<u32>,
}

impl Feeder {
    /// Takes the grams at `places` in the first `len` bytes of `text`, after which a word must follow.
    pub(crate) fn feed(
        &mut self,
        text: &mut Vec<u8>,
        len: usize,
        places: &mut WeightedPlaces,
        tally: &Tally,
    ) {
        if tally.alphabet != Alphabet::Bytes || tally.q > WORD {
            places.list_leading();
        }
        match tally.alphabet {
            Alphabet::Bytes => {}
            Alphabet::Chars => places.retain(|at| text[at] & CHAR_LEAD != 0),
            Alphabet::Fasta => self.drop_broken_kmers(&text[..len], places, tally.q),
        }
        if tally.canonical {
            choose_strands(text, len, places, tally.q);
        }
        let len = std::mem::take(&mut places.len);
        let (starts, weights) = (&places.starts[..len], &places.weights[..len]);
        if tally.q <= WORD {
            let mut evict = |old| self.queues.post_word(old);
            self.cache.add_leading(text, tally.q, std::mem::take(&mut places.leading), &mut evict);
            self.cache.add_listed(text, tally.q, starts, weights, evict);
            if self.queues.waiting >= DELIVERY {
                self.queues.deliver(&[], tally);
            }
        } else {
            for (&at, &weight) in starts.iter().zip(weights) {
                let hash = hash_long(&text[at as usize..][..tally.q]);
                self.queues.post(Addition { hash, gram: at.into(), weight });
            }
            self.queues.deliver(text, tally);
        }
    }

    pub(crate) fn flush(&mut self, tally: &Tally) {
        self.cache.flush(tally.q, |held| self.queues.post_word(held));
        self.queues.deliver(&[], tally);
    }

    fn drop_broken_kmers(&mut self, text: &[u8], places: &mut WeightedPlaces, q: usize) {
        let mut run = 0;
        self.clear_bytes.clear();
        self.clear_bytes.extend(text.iter().map(|&byte| {
            run = std::hint::select_unpredictable(is_base(byte), run + 1, 0);
            run
        }));
        places.retain(|at| self.clear_bytes[at + q - 1] as usize >= q);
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
    fn post_word(&mut self, [word, weight]: [u64; 2]) {
        if weight != 0 {
            self.post(Addition { hash: hash_word(word), gram: word, weight });
        }
    }

    #[inline(always)]
    fn post(&mut self, addition: Addition) {
        self.by_shard[addition.hash as usize % SHARDS].push(addition);
        self.waiting += 1;
    }

    fn deliver(&mut self, text: &[u8], tally: &Tally) {
        // The first round passes over shards that another thread is in.
        for patient in [false, true] {
            for (additions, shard) in self.by_shard.iter_mut().zip(&tally.shards) {
                let shard = match additions.is_empty() {
                    true => None,
                    false if patient => Some(lock(shard)),
                    false => shard.try_lock().ok(),
                };
                if let Some(mut shard) = shard {
                    shard.add(additions, text);
                }
            }
        }
        self.waiting = 0;
    }
}

/// Appends the window's reverse complement, and moves each place to the strand that sorts first.
fn choose_strands(text: &mut Vec<u8>, len: usize, places: &mut WeightedPlaces, q: usize) {
    if text.len() < 2 * len + WORD {
        text.resize(2 * len + WORD, 0);
    }
    let (forward, backward) = text.split_at_mut(len);
    backward.iter_mut().zip(forward.iter().rev()).for_each(|(to, &base)| *to = complement(base));
    for at in &mut places.starts[..places.len] {
        let opposite = 2 * len - q - *at as usize;
        if text[opposite..][..q] < text[*at as usize..][..q] {
            *at = opposite as u32;
        }
    }
}
