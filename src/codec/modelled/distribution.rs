//! Adaptive distributions over sixteen values, each the size of one vector register.

use std::array;

/// The mixed frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 15;

/// The least share of the way, in 65,536ths, that a distribution moves towards each value it sees.
const QUICK_RATE: u16 = 1800;
const STEADY_RATE: u16 = 300;
const FIRST_RATE: u16 = 20_000;
/// Half of the frequency that is left once every value has its minimum of 1.
const HALF_WEIGHT: u16 = 16_376;

type Lanes = [u16; 16];

/// Entry `i` is the probability of a value under `i`, in 65,536ths. That is always 0 for entry 0,
/// which holds the rate of adaptation instead: the update shrinks it like 1/n, down to `FLOOR`.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Distribution<const FLOOR: u16>(Lanes);

/// Follows local changes, in a narrow context.
pub(super) type Quick = Distribution<QUICK_RATE>;
/// Learns slowly, in a wider context.
pub(super) type Steady = Distribution<STEADY_RATE>;

#[inline(always)]
fn scale(a: Lanes, b: Lanes) -> Lanes {
    array::from_fn(|i| ((u32::from(a[i]) * u32::from(b[i])) >> 16) as u16)
}

/// For each value, all ones in the entries above it.
static ABOVE: [Lanes; 16] = {
    let mut above = [[0; 16]; 16];
    let mut cell = 0;
    while cell < 256 {
        above[cell / 16][cell % 16] = if cell % 16 > cell / 16 { u16::MAX } else { 0 };
        cell += 1;
    }
    above
};

impl<const FLOOR: u16> Default for Distribution<FLOOR> {
    fn default() -> Self {
        Distribution(array::from_fn(|i| if i == 0 { FIRST_RATE } else { i as u16 * 4096 }))
    }
}

impl<const FLOOR: u16> Distribution<FLOOR> {
    #[inline(always)]
    pub(super) fn learn(&mut self, value: usize) {
        let above = ABOVE[value % 16];
        let distance_to_go = array::from_fn(|i| self.0[i] ^ above[i]);
        let shrunk = scale(distance_to_go, [!self.0[0]; 16]);
        let floor: Lanes = array::from_fn(|i| if i == 0 { FLOOR } else { 0 });
        self.0 = array::from_fn(|i| (shrunk[i] ^ above[i]).max(floor[i]));
    }
}

/// The average of two distributions, as cumulative frequencies.
pub(super) struct Mixture([u16; 17]);

impl Mixture {
    #[inline(always)]
    pub(super) fn of(quick: &Quick, steady: &Steady) -> Mixture {
        let weight = array::from_fn(|i| if i == 0 { 0 } else { HALF_WEIGHT });
        let (quick, steady) = (scale(quick.0, weight), scale(steady.0, weight));
        let mut starts = [1 << PRECISION; 17];
        for i in 0..16 {
            starts[i] = quick[i].wrapping_add(steady[i]).wrapping_add(i as u16);
        }
        Mixture(starts)
    }

    /// Where `value`'s interval starts, and its frequency.
    #[inline(always)]
    pub(super) fn interval(&self, value: usize) -> (u16, u16) {
        let start = self.0[value % 16];
        (start, self.0[value % 16 + 1].wrapping_sub(start))
    }

    /// The value whose interval holds `slot`.
    #[inline(always)]
    pub(super) fn value_at(&self, slot: u16) -> usize {
        let starts = wide::i16x16::from(array::from_fn::<i16, 16, _>(|i| self.0[i] as i16));
        let beyond = starts.simd_gt(wide::i16x16::splat(slot as i16)).to_bitmask();
        (beyond >> 1 | 1 << 15).trailing_zeros() as usize
    }
}
