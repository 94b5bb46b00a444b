//! Gives each distinct string a number when it is first met, and stores all the strings end to end. Counting
//! words uses this to recognise text that it has seen before.
//!
//! A map with a vector for each key would take seconds to grow or to free once it has millions, and
//! nothing could interrupt that.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::support::strings::Strings;

#[derive(Default)]
pub(super) struct Interner {
    pub strings: Strings,
    /// Each string's number, and 32 bits of its hash, so that the table can grow without reading the strings.
    numbers: HashTable<(u32, u32)>,
    hasher: DefaultHashBuilder,
}

/// Repeats a 32-bit hash in both halves of 64 bits, because the table uses both the highest and the lowest
/// bits.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Interner {
    /// The bytes of memory that the interner takes, including room to double.
    pub(super) fn memory_bytes(&self) -> u64 {
        let strings = Strings::memory_for(self.strings.len(), self.strings.total_bytes());
        2 * (strings + self.numbers.allocation_size() as u64)
    }

    #[inline]
    pub(super) fn number_of(&self, string: &[u8]) -> Option<u32> {
        let hash = self.hasher.hash_one(string) as u32;
        let is_it = |&(number, other): &(u32, u32)| {
            other == hash && self.strings.get(number as usize) == string
        };
        self.numbers.find(widened(hash), is_it).map(|&(number, _)| number)
    }

    /// Adds a `string` that has no number yet, and returns its number. There must be fewer than 2³² strings.
    pub(super) fn add(&mut self, string: &[u8]) -> u32 {
        let (number, hash) = (self.strings.len() as u32, self.hasher.hash_one(string) as u32);
        self.strings.push(string);
        self.numbers.insert_unique(widened(hash), (number, hash), |&(_, hash)| widened(hash));
        number
    }
}
