//! Learns how likely each of sixteen values is from the values seen so far, so that the entropy coder can
//! spend fewer bits on likely ones. Each distribution fits in one vector register, which makes it quick to
//! update.

use wide::i16x16;

use crate::runtime::machine::Vectors;

/// The number of bits in a probability: the frequencies of a distribution add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 15;

/// The learning rate of a new distribution. A rate is the share of the way, in 32,768ths, that a distribution
/// moves towards each value that it sees.
const FIRST_RATE: i16 = 10_000;
/// The learning rate, in 32,768ths, towards which that of a [`Quick`] distribution falls. A rate is how far a
/// distribution moves towards each value that it sees.
const QUICK_RATE: i16 = 800;
/// The learning rate, in 32,768ths, towards which that of a [`Steady`] distribution falls.
const STEADY_RATE: i16 = 60;

/// An adaptive distribution over the values 0 to 15. Entry `i` is the total frequency of the values under
/// `i`. Entry 0 would always be 0, so it holds the learning rate instead. The update that adapts the
/// frequencies also shrinks the rate towards `LAST_RATE`, roughly like 1/n after n values.
#[derive(Clone, Copy)]
pub(crate) struct Distribution<const LAST_RATE: i16>(i16x16);

/// A distribution that adapts quickly, to follow local changes. Models select it by little context.
pub(crate) type Quick = Distribution<QUICK_RATE>;
/// A distribution that adapts slowly. Models select it by more context than a [`Quick`] one.
pub(crate) type Steady = Distribution<STEADY_RATE>;

impl<const LAST_RATE: i16> Default for Distribution<LAST_RATE> {
    fn default() -> Self {
        Distribution(i16x16::from_array(std::array::from_fn(|i| {
            if i == 0 { FIRST_RATE } else { i as i16 * 2048 }
        })))
    }
}

impl<const LAST_RATE: i16> Distribution<LAST_RATE> {
    /// Adapts to the value `seen`, by moving towards the distribution in which every other value has a
    /// frequency of 1.
    #[inline(always)]
    pub(super) fn learn(&mut self, vectors: Vectors, seen: Seen) {
        let floor =
            i16x16::from_array([LAST_RATE, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
        self.0 = vectors.approach(self.0, floor, seen.0);
    }
}

/// A value from 0 to 15, as the vector that [`Distribution::learn`] takes. Entry `i` is [`SPARE_FREQUENCY`]
/// if `i` is greater than the value, and otherwise 0.
#[derive(Clone, Copy)]
pub(super) struct Seen(i16x16);

/// The frequency that is left over when each of the 16 values has been given 1.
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

/// The average of a quickly and a slowly adapting distribution, which gives the probabilities that a value is
/// coded with.
pub(super) struct Mixture(i16x16);

impl Mixture {
    #[inline(always)]
    pub(super) fn of(vectors: Vectors, quick: &Quick, steady: &Steady) -> Mixture {
        Mixture(vectors.average_past_first(quick.0, steady.0))
    }

    /// Where `value`'s interval of the cumulative frequencies starts, and its frequency. The rANS coder needs
    /// both.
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

    /// The value whose interval of the cumulative frequencies holds `slot` (the low bits of the rANS state),
    /// both as a number and as a [`Seen`]. One vector comparison gives both, so that adapting the
    /// distributions need not wait for the number.
    #[inline(always)]
    pub(super) fn value_at(&self, vectors: Vectors, slot: u32) -> (usize, Seen) {
        let (over, marked) = vectors.mark_over(self.0, slot as i16, SPARE_FREQUENCY);
        (15usize.wrapping_sub(over), Seen(marked))
    }
}
