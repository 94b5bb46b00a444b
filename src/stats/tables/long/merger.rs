//! Adds up equal k-mers on one thread before they are stored. Near copies of a short genome have few distinct k-mers,
//! and a grammar of them has each in many rules, so this saves most of the work of storing them.

use hashbrown::HashMap;

/// The most bases of a k-mer that is merged, which is as many as fit in a key at two bits each.
const LONGEST_KMER: usize = 32;

/// The most distinct k-mers that a merger holds. That many fill a hash table of 2¹⁷ slots.
const MOST_KMERS: usize = 7 << 14;

/// The bases in the order of their codes. The code of a base is bits 1 and 2 of its byte.
const BASES: [u8; 4] = *b"ACTG";

#[derive(Default)]
pub(super) struct Merger {
    /// The sum of the weights of each k-mer, by its key.
    sums: HashMap<u64, u64>,
    /// For each byte of the text being added, the codes of the 32 bases that end with it.
    keys: Vec<u64>,
}

impl Merger {
    /// The bytes of memory that a merger takes at most.
    pub(super) const MEMORY: usize = 8 << 20;

    /// Adds the k-mers at `starts` of `text`, each with its weight, for as long as there is room. They must consist of
    /// `A`, `C`, `G` and `T`. Returns how many it has taken.
    pub(super) fn take(&mut self, text: &[u8], k: usize, starts: &[u32], weights: &[u64]) -> usize {
        let can_take = k <= LONGEST_KMER && self.sums.len() < MOST_KMERS;
        let Some(&last) = starts.iter().filter(|_| can_take).max() else { return 0 };
        let mut key = 0;
        self.keys.clear();
        self.keys.extend(text[..last as usize + k].iter().map(|&base| {
            key = key << 2 | u64::from(base >> 1 & 3);
            key
        }));
        let (keys, mask) = (&self.keys[k - 1..], u64::MAX >> (64 - 2 * k));
        for (taken, (&start, &weight)) in starts.iter().zip(weights).enumerate() {
            if self.sums.len() == MOST_KMERS {
                return taken;
            }
            let sum = self.sums.entry(keys[start as usize] & mask).or_default();
            *sum = sum.wrapping_add(weight);
        }
        starts.len()
    }

    /// The k-mers end to end, the offset of each, and the sum of its weights.
    pub(super) fn into_kmers(self, k: usize) -> (Vec<u8>, Vec<u32>, Vec<u64>) {
        let (mut text, mut starts, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (key, sum) in self.sums {
            starts.push(text.len() as u32);
            text.extend((0..k).rev().map(|nth| BASES[(key >> (2 * nth) & 3) as usize]));
            weights.push(sum);
        }
        (text, starts, weights)
    }
}
