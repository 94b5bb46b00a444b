//! Counts the non-overlapping occurrences of pairs (q = 2) in a sequence of any symbols. The RePair
//! compressor chooses the next pair to replace by this count.
//!
//! A pair of two different symbols cannot overlap itself, so each occurrence counts. For a pair of equal
//! symbols, RePair and the counter of tiny grams both use [`picks_in_run`].

use crate::grammar::SymbolId;
use crate::support::hashing::GOLDEN;

/// Two adjacent symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Pair(u64);

impl Pair {
    #[inline(always)]
    pub(crate) const fn new(left: SymbolId, right: SymbolId) -> Pair {
        Pair(left as u64 | (right as u64) << 32)
    }

    #[inline(always)]
    pub(crate) fn left(self) -> SymbolId {
        self.0 as SymbolId
    }

    #[inline(always)]
    pub(crate) fn right(self) -> SymbolId {
        (self.0 >> 32) as SymbolId
    }

    /// A hash of the pair. Its high bits are the best mixed, so take a table's index from them.
    #[inline(always)]
    pub(crate) fn hash(self) -> u64 {
        self.0.wrapping_mul(GOLDEN)
    }
}

/// The non-overlapping frequency of `q` equal symbols in a run of `run_length` of them.
#[inline(always)]
pub(crate) const fn picks_in_run(q: usize, run_length: usize) -> usize {
    run_length / q
}

/// Whether the last symbol of a run of `run_length` equal ones, 1 or more, completes a counted pair.
#[inline(always)]
pub(crate) fn run_completes_pair(run_length: usize) -> bool {
    picks_in_run(2, run_length) > picks_in_run(2, run_length - 1)
}

/// The length of the run of equal symbols that ends with `next`, when `next` follows a run of `run_length`
/// copies of `symbol`.
#[inline(always)]
pub(crate) fn run_after(run_length: usize, symbol: SymbolId, next: SymbolId) -> usize {
    if symbol == next { run_length + 1 } else { 1 }
}

/// Calls `visit` for each adjacent pair, saying whether the left-to-right greedy scan counts it.
#[inline(always)]
pub(crate) fn scan_pairs(sequence: &[SymbolId], mut visit: impl FnMut(Pair, bool)) {
    let mut run_length = 1;
    for adjacent in sequence.windows(2) {
        run_length = run_after(run_length, adjacent[0], adjacent[1]);
        let counts = (run_length == 1) | run_completes_pair(run_length);
        visit(Pair::new(adjacent[0], adjacent[1]), counts);
    }
}
