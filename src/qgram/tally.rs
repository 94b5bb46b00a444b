//! Adds up the weights of equal grams, from many threads and within a memory limit.

use std::sync::Mutex;

use super::alphabet::{Alphabet, complement, is_base};
use super::shard::{Addition, SHARDS, Shard, WORD, hash_long, hash_word};
use super::transducer::CHAR_LEAD;
use super::window::{Sightings, Window};
use super::word_cache::WordCache;
use crate::machine::lock;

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

/// So many additions wait before the shards are locked for them.
const DELIVERY: usize = 1 << 13;

/// One thread's way into the tally.
#[derive(Default)]
pub(super) struct Feeder {
    cache: WordCache,
    queues: Queues,
    clear_bytes: Vec<u32>,
}

impl Feeder {
    /// Takes all that was `seen` in `window`.
    pub(super) fn feed(&mut self, window: &mut Window, seen: &mut Sightings, tally: &Tally) {
        if tally.alphabet != Alphabet::Bytes || tally.q > WORD {
            seen.list_leading();
        }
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
            let mut evict = |old| self.queues.post_word(old);
            self.cache.add_leading(
                &window.text,
                tally.q,
                std::mem::take(&mut seen.leading),
                &mut evict,
            );
            self.cache.add_listed(&window.text, tally.q, places, weights, evict);
            if self.queues.waiting >= DELIVERY {
                self.queues.deliver(&[], tally);
            }
        } else {
            for (&at, &weight) in places.iter().zip(weights) {
                let hash = hash_long(&window.text[at as usize..][..tally.q]);
                self.queues.post(Addition { hash, gram: at.into(), weight });
            }
            self.queues.deliver(&window.text, tally);
        }
    }

    pub(super) fn flush(&mut self, tally: &Tally) {
        self.cache.flush(tally.q, |held| self.queues.post_word(held));
        self.queues.deliver(&[], tally);
    }

    fn drop_broken_kmers(&mut self, window: &Window, seen: &mut Sightings, q: usize) {
        let mut run = 0;
        self.clear_bytes.clear();
        self.clear_bytes.extend(window.text[..window.len].iter().map(|&byte| {
            run = std::hint::select_unpredictable(is_base(byte), run + 1, 0);
            run
        }));
        seen.retain(|at| self.clear_bytes[at + q - 1] as usize >= q);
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
