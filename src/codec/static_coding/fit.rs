//! Fits a prefix code to one block of the static coding, so that the block is small. The estimate of its size
//! counts both the block's symbols and the description of the code that the block must carry.

use super::code::{LONGEST_WORD, NumberRange, PrefixCode};
use super::token::{KINDS, Kind, Token};
use crate::support::cost::fine_log;

/// To fit a prefix code, the numbers that code symbols are counted in the bins of a histogram. Each number
/// under this limit has a bin of its own, so that every byte can get its own code word.
const EXACT: u32 = 256;
/// Numbers from [`EXACT`] on share a bin of the histogram for fitting a prefix code if they have the same
/// highest bit and agree in this many bits below it.
const KEPT_BITS: u32 = 3;
/// The number of histogram bins in which the numbers of one kind of token (coded symbol) are counted. No
/// range of numbers that share a code word is narrower than a bin.
pub(super) const BINS: usize = EXACT as usize + ((32 - EXACT.ilog2() as usize) << KEPT_BITS);

/// Roughly how many bits one more range of numbers, with its own code word, adds to the description of a
/// prefix code.
const RANGE_BITS: u64 = 5;

#[inline(always)]
pub(super) fn bin_of(number: u32) -> usize {
    let log = (number | EXACT).ilog2();
    let kept = number >> (log - KEPT_BITS) & ((1 << KEPT_BITS) - 1);
    let coarse = EXACT + ((log - EXACT.ilog2()) << KEPT_BITS) + kept;
    std::hint::select_unpredictable(number < EXACT, number, coarse) as usize
}

/// A prefix code that suits `tokens`, which must not be empty. The tokens' numbers must be under 2³¹.
pub(super) fn fit(tokens: &[Token]) -> PrefixCode {
    let (mut counts, mut all_bits) = (vec![[0; BINS + 1]; KINDS], [None; KINDS]);
    for &Token { kind, number } in tokens {
        counts[usize::from(kind)][bin_of(number) + 1] += 1;
        *all_bits[usize::from(kind)].get_or_insert(0) |= number;
    }
    // The cost of describing one range of numbers that share a code word. If too many ranges are chosen for
    // the available code words, the loop below doubles this cost and tries again.
    let mut range_cost = RANGE_BITS * fine_log(2);
    counts.iter_mut().for_each(|before| (0..BINS).for_each(|bin| before[bin + 1] += before[bin]));
    loop {
        let mut ranges = Vec::new();
        for ((kind, before), all_bits) in (0..).zip(&counts).zip(all_bits) {
            if let Some(all_bits) = all_bits {
                let halver = Halver { kind, before, total: tokens.len() as u32, range_cost };
                halver.cover(0, (u32::BITS - u32::leading_zeros(all_bits)) as u8, &mut ranges);
            }
        }
        let used: Vec<u32> =
            ranges.iter().map(|range| range.1).filter(|&count| count > 0).collect();
        if used.len() <= 1 << (LONGEST_WORD - 1) {
            let mut lengths = word_lengths(&used).into_iter();
            let with_length = |(range, count): (NumberRange, u32)| NumberRange {
                word_len: if count > 0 { lengths.next() } else { None },
                ..range
            };
            return PrefixCode(ranges.into_iter().map(with_length).collect());
        }
        range_cost *= 2;
    }
}

/// Divides the numbers of one kind of token (coded symbol) into ranges that each get a code word, by halving
/// a range wherever that saves bits. Costs are on the scale of [`fine_log`], where one bit is `fine_log(2)`.
struct Halver<'a> {
    kind: Kind,
    /// For each bin of the histogram of numbers, how many tokens (coded symbols) of this kind are in all
    /// earlier bins.
    before: &'a [u32; BINS + 1],
    total: u32,
    range_cost: u64,
}

impl Halver<'_> {
    /// Finds the cheapest ranges, each with one code word, that cover the `1 << width` numbers from `first`
    /// on. Appends each to `ranges` with the number of tokens in it, and returns their total cost.
    fn cover(&self, first: u32, width: u8, ranges: &mut Vec<(NumberRange, u32)>) -> u64 {
        let bins = bin_of(first)..bin_of(first + ((1 << width) - 1)) + 1;
        let count = self.before[bins.end] - self.before[bins.start];
        let whole = self.range_cost
            + self.word_cost(count)
            + u64::from(count) * u64::from(width) * fine_log(2);
        if count > 0 && bins.len() > 1 {
            let (kept, half) = (ranges.len(), width - 1);
            let halved =
                self.cover(first, half, ranges) + self.cover(first + (1 << half), half, ranges);
            if halved < whole {
                return halved;
            }
            ranges.truncate(kept);
        }
        ranges.push((NumberRange { kind: self.kind, first, width, word_len: None }, count));
        whole
    }

    /// The total cost of the code words for a range of numbers that `count` tokens (coded symbols) use, on
    /// the scale of [`fine_log`].
    fn word_cost(&self, count: u32) -> u64 {
        // No word is longer than `LONGEST_WORD`, so a range with fewer than `least` tokens takes as much code
        // space as one with `least`. This costs the other ranges about 1.5 bits for each token that it lacks.
        let least = if count == 0 { 1 } else { self.total >> LONGEST_WORD }.max(1);
        let word = fine_log(self.total) - fine_log(count.max(least));
        let lacking = if count == 0 { 0 } else { least.saturating_sub(count) };
        u64::from(count) * word + u64::from(lacking) * fine_log(2) * 3 / 2
    }
}

/// The lengths of an optimal prefix code with no word over [`LONGEST_WORD`], by the package-merge
/// algorithm of Larmore and Hirschberg.
fn word_lengths(counts: &[u32]) -> Vec<u8> {
    let mut rarest_first: Vec<usize> = (0..counts.len()).collect();
    rarest_first.sort_by_key(|&index| counts[index]);
    // Each level holds weights in rising order, and whether each is a package of two from below.
    let mut levels: Vec<Vec<(u32, bool)>> = Vec::new();
    for _ in 0..LONGEST_WORD {
        let pairs = levels.last().map_or(&[][..], |below| below.as_chunks().0);
        let mut level: Vec<_> = rarest_first.iter().map(|&index| (counts[index], false)).collect();
        level.extend(pairs.iter().map(|[a, b]| (a.0 + b.0, true)));
        level.sort();
        levels.push(level);
    }
    let (mut lengths, mut taken) = (vec![0; counts.len()], 2 * (counts.len() - 1));
    for level in levels.iter().rev() {
        let packages = level[..taken].iter().filter(|item| item.1).count();
        rarest_first[..taken - packages].iter().for_each(|&index| lengths[index] += 1);
        taken = 2 * packages;
    }
    lengths
}
