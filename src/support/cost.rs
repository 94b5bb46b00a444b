//! The costs of encoding, in fractions of a bit. They are computed with integers only, which keeps an archive
//! the same on every machine.

/// The size of something when it is encoded, in sixteenths of a bit.
pub(crate) type Cost = u32;

pub(crate) const BIT: Cost = 16;

/// The number of binary digits after the point in a result of [`fine_log`].
const FINE_BITS: u32 = 20;

/// Entry `i` is log₂(1 + i / 256), with [`FINE_BITS`] binary digits after the point. The digits are found one
/// by one: squaring a number doubles its logarithm, and so reveals the next digit.
static LOGS: [u32; 257] = {
    let (mut logs, mut index) = ([1 << FINE_BITS; 257], 0);
    while index < 256 {
        let (mut number, mut log, mut bits) = ((256 + index as u64) << 22, 0, 0);
        while bits < FINE_BITS {
            number = (number * number) >> 30;
            let is_two = (number >> 31) as u32;
            (number, log, bits) = (number >> is_two, 2 * log + is_two, bits + 1);
        }
        logs[index] = log;
        index += 1;
    }
    logs
};

/// log₂ of `number`, which must be positive, in units of 2⁻²⁰ bit, so one bit is `fine_log(2)`. That is
/// precise enough to be multiplied by a count of thousands, as when the cost of one coded value is scaled to
/// all its occurrences.
#[inline]
pub(crate) fn fine_log(number: u32) -> u64 {
    let fraction = number << number.leading_zeros() << 1;
    let (index, between) = ((fraction >> 24) as usize, u64::from(fraction & 0xFF_FFFF));
    let (below, above) = (u64::from(LOGS[index]), u64::from(LOGS[index + 1]));
    (u64::from(number.ilog2()) << FINE_BITS) + below + (((above - below) * between) >> 24)
}

/// log₂ of `number`, which must be positive, in sixteenths of a bit.
#[inline]
pub(crate) fn log(number: u32) -> Cost {
    (fine_log(number) >> (FINE_BITS - BIT.ilog2())) as Cost
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_are_close_to_the_true_ones() {
        for number in (1..5000).chain([65_535, 1 << 20, 123_456_789, u32::MAX]) {
            let error = fine_log(number) as f64 / fine_log(2) as f64 - f64::from(number).log2();
            assert!(error.abs() < 1e-5, "{number}: {error}");
        }
        assert_eq!(log(8), 3 * BIT);
    }
}
