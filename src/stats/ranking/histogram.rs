//! Tallies how many grams have each count. The total, the number of distinct grams and the entropy are
//! computed from this histogram, so they cover even the grams that the answer does not list.

use hashbrown::HashMap;

const SMALL_COUNTS: usize = 256;

pub(super) struct Histogram {
    small: [u64; SMALL_COUNTS],
    large: HashMap<u64, u64>,
}

impl Default for Histogram {
    fn default() -> Self {
        Histogram { small: [0; SMALL_COUNTS], large: HashMap::new() }
    }
}

impl Histogram {
    #[inline(always)]
    pub(super) fn add(&mut self, count: u64, grams: u64) {
        match usize::try_from(count).ok().and_then(|count| self.small.get_mut(count)) {
            Some(small) => *small += grams,
            None => *self.large.entry(count).or_default() += grams,
        }
    }

    /// Pairs of a count and the number of grams that have it, in ascending order of count and without empty
    /// bins.
    pub(super) fn bins(&self) -> impl Iterator<Item = (u64, u64)> {
        let small = (0..).zip(self.small).filter(|&(_, grams)| grams > 0);
        let mut large: Vec<_> = self.large.iter().map(|(&count, &grams)| (count, grams)).collect();
        large.sort_unstable();
        small.chain(large)
    }
}
