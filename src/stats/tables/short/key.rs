//! Packs the bytes of a short gram into one or two 64-bit numbers, so that the hash table that counts grams
//! can store, compare and hash a gram in a few instructions.

use crate::support::hashing::SECOND_ROUND;

/// A gram's bytes as one little-endian number.
pub(crate) trait Key: Copy + Default + Eq + Send {
    /// The key of the gram `bytes[..len]`. `bytes` must be at least as long as the key type, as whole words
    /// are read.
    fn of(bytes: &[u8], len: usize) -> Self;

    fn to_bytes(self) -> impl AsRef<[u8]>;

    /// The key reduced to 64 bits for hashing. Different keys seldom give the same value.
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

/// The key of a gram of over eight bytes. A `u128` would need an alignment that makes each slot a third
/// larger.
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

/// A gram and an amount to add to its count. An entry with the weight 0 is treated as empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Weighted<K> {
    pub key: K,
    pub weight: u64,
}
