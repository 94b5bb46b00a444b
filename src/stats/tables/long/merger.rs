//! Adds up equal k-mers on one thread before they are stored. Near copies of a short genome have few distinct k-mers,
//! and a grammar of them has each in many rules, so this saves most of the work of storing them.

use hashbrown::HashMap;

/// The longest k-mer that is merged, in bytes.
const LONGEST_KEY: usize = 32;

/// The most distinct k-mers that a merger holds. That many fill a hash table of 2¹⁶ slots.
const MOST_KEYS: usize = 7 << 13;

#[derive(Default)]
pub(super) struct Merger {
    /// The sum of the weights of each k-mer, which is padded with zeros.
    sums: HashMap<[u128; 2], u64>,
}

impl Merger {
    /// The bytes of memory that a merger takes at most.
    pub(super) const MEMORY: usize = 8 << 20;

    /// Adds the k-mers of `q` bytes at `starts` of `text`, each with its weight, for as long as there is room. Returns
    /// how many it has taken.
    pub(super) fn take(&mut self, text: &[u8], q: usize, starts: &[u32], weights: &[u64]) -> usize {
        if q > LONGEST_KEY {
            return 0;
        }
        let masks = halves_of(&std::array::from_fn(|at| if at < q { u8::MAX } else { 0 }));
        let takes = |&(&start, &weight): &(&u32, &u64)| {
            let rest = &text[start as usize..];
            let padded = || std::array::from_fn(|at| rest.get(at).map_or(0, |&byte| byte));
            let [low, high] = halves_of(&rest.first_chunk().copied().unwrap_or_else(padded));
            let has_room = self.sums.len() < MOST_KEYS;
            if has_room {
                let sum = self.sums.entry([low & masks[0], high & masks[1]]).or_default();
                *sum = sum.wrapping_add(weight);
            }
            has_room
        };
        starts.iter().zip(weights).take_while(takes).count()
    }

    /// The k-mers of `q` bytes end to end, the offset of each, and the sum of its weights.
    pub(super) fn into_grams(self, q: usize) -> (Vec<u8>, Vec<u32>, Vec<u64>) {
        let (mut text, mut starts, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (key, sum) in self.sums {
            starts.push(text.len() as u32);
            text.extend(&key.map(u128::to_le_bytes).as_flattened()[..q]);
            weights.push(sum);
        }
        (text, starts, weights)
    }
}

#[inline(always)]
fn halves_of(bytes: &[u8; LONGEST_KEY]) -> [u128; 2] {
    std::array::from_fn(|nth| u128::from_le_bytes(bytes.as_chunks().0[nth]))
}
