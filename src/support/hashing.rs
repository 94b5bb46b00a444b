//! Multipliers that spread a number over a word, best in its high bits. They steer tables and samples.

/// 2⁶⁴ over the golden ratio, as in Fibonacci hashing.
pub(crate) const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
/// For a second round: odd, with no pattern in its bits, and unrelated to the first.
pub(crate) const SECOND_ROUND: u64 = 0xD6E8_FEB8_6659_FD93;
