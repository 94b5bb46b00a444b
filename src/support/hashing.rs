//! Multipliers for hashing. A product with one of them is best mixed in its high bits. They are used to
//! choose slots of hash tables, and to take samples.

/// 2⁶⁴ divided by the golden ratio: the multiplier of Fibonacci hashing.
pub(crate) const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
/// The multiplier for a second round of hashing. It is odd, has no pattern in its bits, and is unrelated to
/// [`GOLDEN`].
pub(crate) const SECOND_ROUND: u64 = 0xD6E8_FEB8_6659_FD93;
