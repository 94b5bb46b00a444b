//! Adds up the weights of frequent short grams in memory that stays in the cache.

/// The bytes of a machine word.
pub(crate) const WORD: usize = size_of::<u64>();

/// A word and a weight. A weight of 0 means nothing.
pub(super) type Weighted = [u64; 2];

/// In plain text, so many neighbouring grams are looked up as one word if they fit in it.
const RUN: usize = 4;

/// A direct-mapped table, made when it is first used.
#[derive(Default)]
struct Slots<const LEN: usize>(Vec<Weighted>);

impl<const LEN: usize> Slots<LEN> {
    fn get(&mut self) -> &mut [Weighted] {
        self.0.resize(LEN, [0; 2]);
        &mut self.0[..LEN]
    }
}

/// Adds to a word's slot, and hands `evict` any other word that held it.
#[inline(always)]
fn add<const LEN: usize>(
    slots: &mut [Weighted],
    [word, weight]: Weighted,
    evict: impl FnOnce(Weighted),
) {
    let slot =
        &mut slots[(word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - LEN.ilog2())) as usize];
    if slot[0] == word {
        slot[1] = slot[1].wrapping_add(weight);
    } else {
        evict(std::mem::replace(slot, [word, weight]));
    }
}

/// The first `len` of `bytes`, of which there must be a [`WORD`].
#[inline(always)]
fn word_of(bytes: &[u8], len: usize) -> u64 {
    bytes.first_chunk().map_or(0, |&word| u64::from_le_bytes(word) & u64::MAX >> (64 - 8 * len))
}

const GRAM_SLOTS: usize = 1 << 14;
const RUN_SLOTS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct WordCache {
    grams: Slots<GRAM_SLOTS>,
    runs: Slots<RUN_SLOTS>,
}

impl WordCache {
    /// Adds the gram of `q` bytes at each of `places`.
    #[inline(never)]
    pub(super) fn add_listed(
        &mut self,
        text: &[u8],
        q: usize,
        places: &[u32],
        weights: &[u64],
        mut evict: impl FnMut(Weighted),
    ) {
        let grams = &mut self.grams.get()[..GRAM_SLOTS];
        for (&at, &weight) in places.iter().zip(weights) {
            add::<GRAM_SLOTS>(
                grams,
                [word_of(&text[at as usize..at as usize + WORD], q), weight],
                &mut evict,
            );
        }
    }

    /// Adds each of the first `count` grams once.
    #[inline(never)]
    pub(super) fn add_leading(
        &mut self,
        text: &[u8],
        q: usize,
        count: usize,
        mut evict: impl FnMut(Weighted),
    ) {
        let grams = &mut self.grams.get()[..GRAM_SLOTS];
        let run_len = q + RUN - 1;
        let in_runs = if run_len <= WORD { count / RUN * RUN } else { 0 };
        if in_runs > 0 {
            let runs = &mut self.runs.get()[..RUN_SLOTS];
            for at in (0..in_runs).step_by(RUN) {
                let run = [word_of(&text[at..at + WORD], run_len), 1];
                add::<RUN_SLOTS>(runs, run, |old| split_run(grams, old, q, &mut evict));
            }
        }
        for bytes in text[in_runs..].windows(WORD).take(count - in_runs) {
            add::<GRAM_SLOTS>(grams, [word_of(bytes, q), 1], &mut evict);
        }
    }

    pub(super) fn flush(&mut self, q: usize, mut evict: impl FnMut(Weighted)) {
        for run in std::mem::take(&mut self.runs.0) {
            split_run(self.grams.get(), run, q, &mut evict);
        }
        std::mem::take(&mut self.grams.0).into_iter().for_each(evict);
    }
}

#[inline(always)]
fn split_run(
    grams: &mut [Weighted],
    [run, weight]: Weighted,
    q: usize,
    evict: &mut impl FnMut(Weighted),
) {
    for nth in (0..RUN).filter(|_| weight != 0) {
        add::<GRAM_SLOTS>(
            grams,
            [word_of(&(run >> (8 * nth)).to_le_bytes(), q), weight],
            &mut *evict,
        );
    }
}
