//! Multipliers for hashing, and the way from a hash to a slot of a table. A product with one of the
//! multipliers is best mixed in its high bits. Such products choose slots of hash tables, and take samples.

/// 2⁶⁴ divided by the golden ratio: the multiplier of Fibonacci hashing.
pub(crate) const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
/// The multiplier for a second round of hashing. It is odd, has no pattern in its bits, and is unrelated to
/// [`GOLDEN`].
pub(crate) const SECOND_ROUND: u64 = 0xD6E8_FEB8_6659_FD93;

/// The slot that the high bits of `hash` choose in a table of `slots` slots, which need not be a power of
/// two.
#[inline(always)]
pub(crate) fn slot_among(hash: u32, slots: usize) -> usize {
    ((u64::from(hash) * slots as u64) >> 32) as usize
}
