//! A list of byte strings that are stored end to end in one buffer.

use std::fmt;

use twox_hash::XxHash3_64;

#[derive(Clone, Default)]
pub(crate) struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    /// The bytes of memory for a list of `strings` strings whose lengths add up to `bytes`.
    pub(crate) fn memory_for(strings: usize, bytes: usize) -> u64 {
        (bytes + strings * size_of::<usize>()) as u64
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn total_bytes(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn is_ascii(&self) -> bool {
        self.bytes.is_ascii()
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.iter().fold(0, XxHash3_64::oneshot_with_seed)
    }

    pub(crate) fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }
}

impl fmt::Debug for Strings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
