//! Adds up the counts of frequent short grams in small tables that belong to one thread and stay in the CPU
//! cache. This spares most updates of the large table of counts that all threads share.

use super::key::{Key, Weighted};
use crate::support::hashing::GOLDEN;

/// In plain text, this many neighbouring grams are looked up as one key, if their bytes fit in a `u64`.
const RUN: usize = 4;

/// A small cache in which one thread adds up the counts of frequent grams, to spare updates of the shared
/// table. It has `LEN` slots, of which each key can use only one. It is allocated when it is first used.
#[derive(Default)]
struct Slots<K, const LEN: usize>(Vec<Weighted<K>>);

impl<K: Key, const LEN: usize> Slots<K, LEN> {
    fn get(&mut self) -> &mut [Weighted<K>] {
        self.0.resize(LEN, Weighted::default());
        &mut self.0[..LEN]
    }
}

/// Adds `weight` to the slot of `key`. If another key held the slot, passes that key and its weight to
/// `evict`.
#[inline(always)]
fn add<K: Key, const LEN: usize>(
    slots: &mut [Weighted<K>],
    key: K,
    weight: u64,
    evict: impl FnOnce(Weighted<K>),
) {
    let slot = &mut slots[(key.folded().wrapping_mul(GOLDEN) >> (64 - LEN.ilog2())) as usize];
    if slot.key == key {
        slot.weight = slot.weight.wrapping_add(weight);
    } else {
        evict(std::mem::replace(slot, Weighted { key, weight }));
    }
}

const GRAM_SLOTS: usize = 1 << 14;
const RUN_SLOTS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Cache<K> {
    grams: Slots<K, GRAM_SLOTS>,
    runs: Slots<u64, RUN_SLOTS>,
}

impl<K: Key> Cache<K> {
    /// Counts the gram of `q` bytes at each of the offsets `places` in `text`, with the matching weight.
    /// Grams that are pushed out of the cache go to `evict`.
    #[inline(never)]
    pub(super) fn add_listed(
        &mut self,
        text: &[u8],
        q: usize,
        places: &[u32],
        weights: &[u64],
        mut evict: impl FnMut(Weighted<K>),
    ) {
        let grams = &mut self.grams.get()[..GRAM_SLOTS];
        for (&at, &weight) in places.iter().zip(weights) {
            let key = K::of(&text[at as usize..at as usize + size_of::<K>()], q);
            add::<K, GRAM_SLOTS>(grams, key, weight, &mut evict);
        }
    }

    /// Adds 1 for each of the first `count` grams of `text`, which have `q` bytes each.
    #[inline(never)]
    pub(super) fn add_leading(
        &mut self,
        text: &[u8],
        q: usize,
        count: usize,
        mut evict: impl FnMut(Weighted<K>),
    ) {
        const WORD: usize = size_of::<u64>();
        let grams = &mut self.grams.get()[..GRAM_SLOTS];
        let run_len = q + RUN - 1;
        let in_runs = if run_len <= WORD { count / RUN * RUN } else { 0 };
        if in_runs > 0 {
            let runs = &mut self.runs.get()[..RUN_SLOTS];
            for at in (0..in_runs).step_by(RUN) {
                let run = u64::of(&text[at..at + WORD], run_len);
                add::<u64, RUN_SLOTS>(runs, run, 1, |old| split_run(grams, old, q, &mut evict));
            }
        }
        for bytes in text[in_runs..].windows(size_of::<K>()).take(count - in_runs) {
            add::<K, GRAM_SLOTS>(grams, K::of(bytes, q), 1, &mut evict);
        }
    }

    pub(super) fn flush(&mut self, q: usize, mut evict: impl FnMut(Weighted<K>)) {
        for run in std::mem::take(&mut self.runs.0) {
            split_run(self.grams.get(), run, q, &mut evict);
        }
        std::mem::take(&mut self.grams.0).into_iter().for_each(evict);
    }
}

#[inline(always)]
fn split_run<K: Key>(
    grams: &mut [Weighted<K>],
    run: Weighted<u64>,
    q: usize,
    evict: &mut impl FnMut(Weighted<K>),
) {
    for nth in (0..RUN).filter(|_| run.weight != 0) {
        let key = K::of(&u128::from(run.key >> (8 * nth)).to_le_bytes(), q);
        add::<K, GRAM_SLOTS>(grams, key, run.weight, &mut *evict);
    }
}
