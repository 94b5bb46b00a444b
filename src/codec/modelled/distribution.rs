//! Adaptive distributions over sixteen values, each the size of one vector register.

use wide::i16x16;

use crate::runtime::machine::Vectors;

/// Frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 15;

/// The share of the way, in 32,768ths, that a distribution moves towards each value it sees: at
/// first, and where that rate is headed.
const FIRST_RATE: i16 = 10_000;
const QUICK_RATE: i16 = 800;
const STEADY_RATE: i16 = 60;

/// Entry `i` is the frequency of all values under `i`. That is always 0 for entry 0, which holds
/// the rate instead: the same update shrinks it like 1/n, towards `LAST_RATE`.
#[derive(Clone, Copy)]
pub(crate) struct Distribution<const LAST_RATE: i16>(i16x16);

/// Follows local changes, in a narrow context.
pub(crate) type Quick = Distribution<QUICK_RATE>;
/// Learns slowly, in a wider context.
pub(crate) type Steady = Distribution<STEADY_RATE>;

impl<const LAST_RATE: i16> Default for Distribution<LAST_RATE> {
    fn default() -> Self {
        Distribution(i16x16::from_array(std::array::from_fn(|i| {
            if i == 0 { FIRST_RATE } else { i as i16 * 2048 }
        })))
    }
}

impl<const LAST_RATE: i16> Distribution<LAST_RATE> {
    /// Moves towards the distribution that leaves every value but the seen one a frequency of 1.
    #[inline(always)]
    pub(super) fn learn(&mut self, vectors: Vectors, seen: Seen) {
        let floor =
            i16x16::from_array([LAST_RATE, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
        self.0 = vectors.approach(self.0, floor, seen.0);
    }
}

/// A value in the form that distributions learn from: all the spare frequency in each entry past it.
#[derive(Clone, Copy)]
pub(super) struct Seen(i16x16);

const SPARE_FREQUENCY: i16 = i16::MAX - 15;

impl Seen {
    #[inline(always)]
    pub(super) fn of(value: usize) -> Seen {
        static BY_VALUE: [[i16; 16]; 16] = {
            let (mut rows, mut cell) = ([[0; 16]; 16], 0);
            while cell < 256 {
                if cell % 16 > cell / 16 {
                    rows[cell / 16][cell % 16] = SPARE_FREQUENCY;
                }
                cell += 1;
            }
            rows
        };
        Seen(i16x16::from_array(BY_VALUE[value % 16]))
    }
}

/// The average of two distributions.
pub(super) struct Mixture(i16x16);

impl Mixture {
    #[inline(always)]
    pub(super) fn of(vectors: Vectors, quick: &Quick, steady: &Steady) -> Mixture {
        Mixture(vectors.average_past_first(quick.0, steady.0))
    }

    /// Where `value`'s interval starts, and its frequency.
    #[inline(always)]
    pub(super) fn interval(&self, value: usize) -> (u32, u32) {
        // A vector that is stored across two cache lines is slow to read back.
        #[repr(align(64))]
        struct Bounds([u16; 17]);
        let Bounds(bounds) = &mut Bounds([1 << PRECISION; 17]);
        bounds[..16].copy_from_slice(self.0.cast_unsigned().as_array());
        let (start, end) = (u32::from(bounds[value % 16]), u32::from(bounds[value % 16 + 1]));
        (start, end - start)
    }

    /// The value whose interval holds `slot`. Its other form comes from the same comparison, so
    /// that learning need not wait for the number.
    #[inline(always)]
    pub(super) fn value_at(&self, vectors: Vectors, slot: u32) -> (usize, Seen) {
        let (over, marked) = vectors.mark_over(self.0, slot as i16, SPARE_FREQUENCY);
        (15usize.wrapping_sub(over), Seen(marked))
    }
}
