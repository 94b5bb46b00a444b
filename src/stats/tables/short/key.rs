//! Short grams as numbers.

use crate::support::hashing::SECOND_ROUND;

/// A gram's bytes as one little-endian number.
pub(crate) trait Key: Copy + Default + Eq + Send {
    /// The first `len` of `bytes`, which must be at least as long as a key.
    fn of(bytes: &[u8], len: usize) -> Self;

    fn to_bytes(self) -> impl AsRef<[u8]>;

    /// A word that seldom agrees for different keys.
    fn folded(self) -> u64;
}

impl Key for u64 {
    #[inline(always)]
    fn of(bytes: &[u8], len: usize) -> u64 {
        bytes.first_chunk().map_or(0, |&word| u64::from_le_bytes(word) & u64::MAX >> (64 - 8 * len))
    }

    #[inline(always)]
    fn to_bytes(self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }

    #[inline(always)]
    fn folded(self) -> u64 {
        self
    }
}

/// For grams of over eight bytes. A `u128` would be aligned so that a slot took a third more.
pub(crate) type TwoWords = [u64; 2];

impl Key for TwoWords {
    #[inline(always)]
    fn of(bytes: &[u8], len: usize) -> TwoWords {
        [u64::of(bytes, 8), u64::of(&bytes[8..], len - 8)]
    }

    #[inline(always)]
    fn to_bytes(self) -> impl AsRef<[u8]> {
        (u128::from(self[1]) << 64 | u128::from(self[0])).to_le_bytes()
    }

    #[inline(always)]
    fn folded(self) -> u64 {
        self[0] ^ self[1].wrapping_mul(SECOND_ROUND)
    }
}

/// A gram and a weight. A weight of 0 means nothing.
#[derive(Clone, Copy, Default)]
pub(super) struct Weighted<K> {
    pub key: K,
    pub weight: u64,
}
