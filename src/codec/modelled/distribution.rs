//! Adaptive distributions over sixteen values, each the size of one vector register.

use wide::{i16x16, u16x16};

/// The mixed frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 15;

/// What each update adds to the rate. They make it settle near 1/38 and 1/256.
const QUICK_LIFT: u16 = 46;
const STEADY_LIFT: u16 = 1;
/// The share of the way, in 65,536ths, that a new distribution moves towards the value it sees.
const FIRST_RATE: u16 = 20_000;
/// Half of the frequency that is left once every value has its minimum of 1.
const HALF_WEIGHT: u16 = 16_376;

/// Entry `i` is the probability of a value under `i`, in 65,536ths. That is always 0 for entry 0,
/// which holds the rate of adaptation instead: the update shrinks it like 1/n, against `LIFT`.
#[derive(Clone, Copy)]
pub(super) struct Distribution<const LIFT: u16>(u16x16);

/// Follows local changes, in a narrow context.
pub(super) type Quick = Distribution<QUICK_LIFT>;
/// Learns slowly, in a wider context.
pub(super) type Steady = Distribution<STEADY_LIFT>;

/// `first`, then `rest + step × i` in each entry `i`.
const fn entries(first: u16, rest: u16, step: u16) -> u16x16 {
    let (mut entries, mut i) = ([first; 16], 1);
    while i < 16 {
        entries[i] = rest + step * i as u16;
        i += 1;
    }
    u16x16::from_array(entries)
}

/// For each value, all ones in the entries above it.
static ABOVE: [[u16; 16]; 16] = {
    let mut above = [[0; 16]; 16];
    let mut cell = 0;
    while cell < 256 {
        above[cell / 16][cell % 16] = if cell % 16 > cell / 16 { u16::MAX } else { 0 };
        cell += 1;
    }
    above
};

impl<const LIFT: u16> Default for Distribution<LIFT> {
    fn default() -> Self {
        Distribution(const { entries(FIRST_RATE, 0, 4096) })
    }
}

impl<const LIFT: u16> Distribution<LIFT> {
    #[inline(always)]
    pub(super) fn learn(&mut self, value: usize) {
        let above = u16x16::from_array(ABOVE[value % 16]);
        let kept_share = u16x16::splat(!self.0.as_array()[0]);
        let distance_left = (self.0 ^ above).mul_keep_high(kept_share);
        self.0 = (distance_left ^ above) + const { entries(LIFT, 0, 0) };
    }
}

/// The average of two distributions, as cumulative frequencies.
pub(super) struct Mixture(u16x16);

impl Mixture {
    #[inline(always)]
    pub(super) fn of(quick: &Quick, steady: &Steady) -> Mixture {
        let weight = const { entries(0, HALF_WEIGHT, 0) };
        let minimums = const { entries(0, 0, 1) };
        Mixture(quick.0.mul_keep_high(weight) + steady.0.mul_keep_high(weight) + minimums)
    }

    /// Where `value`'s interval starts, and its frequency.
    #[inline(always)]
    pub(super) fn interval(&self, value: usize) -> (u16, u16) {
        let starts = self.0.as_array();
        let (start, end) = (starts[value % 16], starts[(value + 1) % 16]);
        (start, end.wrapping_sub(start) % (1 << PRECISION))
    }

    /// The value whose interval holds `slot`.
    #[inline(always)]
    pub(super) fn value_at(&self, slot: u16) -> usize {
        let beyond = self.0.cast_signed().simd_gt(i16x16::splat(slot as i16)).to_bitmask();
        (beyond >> 1 | 1 << 15).trailing_zeros() as usize
    }
}
