//! Adds up the weights of equal grams, from many threads and within a memory limit.

use std::sync::Mutex;

use super::alphabet::{Alphabet, BARRIER, CHAR_LEAD, complement};
use super::shard::{Addition, SHARDS, Shard, WORD, hash_long, hash_word};
use super::window::{Sightings, Window};
use crate::machine::{lock, with_best_instructions};

pub(super) struct Tally {
    /// In bytes.
    q: usize,
    alphabet: Alphabet,
    canonical: bool,
    pub shards: Vec<Mutex<Shard>>,
}

impl Tally {
    pub(super) fn new(q: usize, alphabet: Alphabet, canonical: bool, room: usize) -> Tally {
        let shards = (0..SHARDS).map(|_| Mutex::new(Shard::new(q, room / SHARDS))).collect();
        Tally { q, alphabet, canonical, shards }
    }
}

const CACHE_BITS: u32 = 14;
/// So many additions wait before the shards are locked for them.
const DELIVERY: usize = 1 << 13;

/// One thread's way into the tally. Frequent short grams are added up here first.
pub(super) struct Feeder {
    /// Words and their weights so far.
    cache: Box<[[u64; 2]; 1 << CACHE_BITS]>,
    evicted: Vec<[u64; 2]>,
    by_shard: [Vec<Addition>; SHARDS],
    waiting: usize,
    clear_bytes: Vec<u32>,
}

impl Default for Feeder {
    fn default() -> Self {
        Feeder {
            cache: Box::new([[0; 2]; 1 << CACHE_BITS]),
            evicted: Vec::new(),
            by_shard: std::array::from_fn(|_| Vec::new()),
            waiting: 0,
            clear_bytes: Vec::new(),
        }
    }
}

impl Feeder {
    /// Takes all that was `seen` in `window`.
    pub(super) fn feed(&mut self, window: &mut Window, seen: &mut Sightings, tally: &Tally) {
        match tally.alphabet {
            Alphabet::Bytes => {}
            Alphabet::Chars => seen.retain(|at| window.text[at] & CHAR_LEAD != 0),
            Alphabet::Fasta => self.drop_broken_kmers(window, seen, tally.q),
        }
        if tally.canonical {
            choose_strands(window, seen, tally.q);
        }
        let len = std::mem::take(&mut seen.len);
        let (places, weights) = (&seen.places[..len], &seen.weights[..len]);
        if tally.q <= WORD {
            let evicted = with_best_instructions(
                #[inline(always)]
                || self.add_to_cache(&window.text, tally.q, places, weights),
            );
            (0..evicted).for_each(|nth| self.post_word(self.evicted[nth]));
            if self.waiting >= DELIVERY {
                self.deliver(&[], tally);
            }
        } else {
            for (&at, &weight) in places.iter().zip(weights) {
                let hash = hash_long(&window.text[at as usize..][..tally.q]);
                self.post(Addition { hash, gram: at.into(), weight });
            }
            self.deliver(&window.text, tally);
        }
    }

    pub(super) fn flush(&mut self, tally: &Tally) {
        for slot in 0..self.cache.len() {
            let held = std::mem::take(&mut self.cache[slot]);
            if held[1] != 0 {
                self.post_word(held);
            }
        }
        self.deliver(&[], tally);
    }

    fn drop_broken_kmers(&mut self, window: &Window, seen: &mut Sightings, q: usize) {
        let mut run = 0;
        self.clear_bytes.clear();
        self.clear_bytes.extend(window.text[..window.len].iter().map(|&byte| {
            run = if byte == BARRIER { 0 } else { run + 1 };
            run
        }));
        seen.retain(|at| self.clear_bytes[at + q - 1] as usize >= q);
    }

    /// Returns how many entries of `evicted` it filled.
    #[inline(always)]
    fn add_to_cache(&mut self, text: &[u8], q: usize, places: &[u32], weights: &[u64]) -> usize {
        if self.evicted.len() < places.len() {
            self.evicted.resize(places.len(), [0; 2]);
        }
        let (mask, evicted, mut len) = (u64::MAX >> (64 - 8 * q), &mut self.evicted[..], 0);
        for (&at, &weight) in places.iter().zip(weights) {
            let word =
                text[at as usize..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word))
                    & mask;
            let slot = &mut self.cache
                [(word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize];
            let [held, sum] = *slot;
            evicted[len] = [held, sum];
            len += usize::from((held != word) & (sum != 0));
            *slot =
                [word, std::hint::select_unpredictable(held == word, sum, 0).wrapping_add(weight)];
        }
        len
    }

    #[inline(always)]
    fn post_word(&mut self, [word, weight]: [u64; 2]) {
        self.post(Addition { hash: hash_word(word), gram: word, weight });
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
                    additions.clear();
                }
            }
        }
        self.waiting = 0;
    }
}

/// Appends the window's reverse complement, and moves each sighting to the strand that sorts first.
fn choose_strands(window: &mut Window, seen: &mut Sightings, q: usize) {
    let len = window.len;
    if window.text.len() < 2 * len + WORD {
        window.text.resize(2 * len + WORD, 0);
    }
    let (forward, backward) = window.text.split_at_mut(len);
    backward.iter_mut().zip(forward.iter().rev()).for_each(|(to, &base)| *to = complement(base));
    for at in &mut seen.places[..seen.len] {
        let opposite = 2 * len - q - *at as usize;
        if window.text[opposite..][..q] < window.text[*at as usize..][..q] {
            *at = opposite as u32;
        }
    }
}
