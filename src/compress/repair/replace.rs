//! Does the replacing for one round of RePair: in a stretch of the symbols, each pair that was chosen to
//! become a rule is replaced by that rule's symbol. It also reports how the counts of the other pairs change,
//! so that the next round need not count them afresh.

use super::counts::{BOUNDARY, PairCollector, PairCount, Scale};
use crate::grammar::SymbolId;
use crate::runtime::machine;
use crate::stats::qgram::pairs::{Pair, run_after, run_completes_pair};

/// The number of symbols that are scanned at a time. It is small enough for the list of candidate positions
/// to stay in the CPU cache.
const BLOCK: usize = 2048;

const SYMBOLS_PER_LINE: usize = machine::CACHE_LINE / size_of::<SymbolId>();

/// The pairs that one round replaces. No two of them can overlap, except a pair with itself.
pub(super) struct Chosen<'a> {
    pairs: &'a [Pair],
    first_symbol: SymbolId,
    /// A byte for each value of [`filter_index`]: 0xFF if a chosen pair hashes there, and otherwise 0. The
    /// filter rules out most positions without a look-up in `table`.
    filter: Vec<u8>,
    /// Maps each chosen pair to its new symbol, by open addressing. A vacant slot has the symbol
    /// [`BOUNDARY`].
    table: Vec<(Pair, SymbolId)>,
}

#[inline(always)]
fn index_in<T>(pair: Pair, slots: &[T]) -> usize {
    (pair.hash() >> (slots.len() as u64 - 1).leading_zeros()) as usize
}

impl<'a> Chosen<'a> {
    /// Builds the look-up tables for a round in which `pairs[i]` becomes the symbol `first_symbol + i`.
    pub(super) fn new(pairs: &'a [Pair], first_symbol: SymbolId) -> Self {
        let filter_slots = (pairs.len() * 32).next_power_of_two().clamp(1 << 13, 1 << 18);
        let mut filter = vec![0; filter_slots.max((pairs.len() * 8).next_power_of_two())];
        let table_slots = (pairs.len() * 3)
            .next_power_of_two()
            .max((pairs.len() * 8).next_power_of_two().clamp(1 << 8, 1 << 13));
        let mut table = machine::large_filled((Pair::default(), BOUNDARY), table_slots);
        for (&pair, symbol) in pairs.iter().zip(first_symbol..) {
            let index = filter_index(pair.left(), pair.right(), filter.len().ilog2());
            filter[index as usize] = u8::MAX;
            let mut slot = index_in(pair, &table);
            while table[slot].1 != BOUNDARY {
                slot = (slot + 1) & (table_slots - 1);
            }
            table[slot] = (pair, symbol);
        }
        Chosen { pairs, first_symbol, filter, table }
    }

    /// The symbol that replaces `pair`, or [`BOUNDARY`] if the pair was not chosen.
    #[inline(always)]
    fn symbol_for(&self, pair: Pair) -> SymbolId {
        let mut slot = index_in(pair, &self.table);
        loop {
            let (held, symbol) = self.table[slot];
            if (held == pair) | (symbol == BOUNDARY) {
                return symbol;
            }
            slot = (slot + 1) & (self.table.len() - 1);
        }
    }

    /// The two symbols that `symbol` replaced in this round, or `symbol` twice if it is older.
    #[inline(always)]
    fn halves(&self, symbol: SymbolId) -> Pair {
        let replaced = self.pairs.get(symbol.wrapping_sub(self.first_symbol) as usize);
        replaced.copied().unwrap_or(Pair::new(symbol, symbol))
    }

    /// The old pair that stood at the seam where the new `pair` stands. Returns `None` if the old pair was of
    /// two equal symbols: what such a pair loses depends on the length of its run, so [`Replacer`] reports
    /// those losses itself.
    #[inline(always)]
    pub(super) fn displaced_by(&self, pair: Pair) -> Option<Pair> {
        let (left, right) = (self.halves(pair.left()).right(), self.halves(pair.right()).left());
        (left != right).then(|| Pair::new(left, right))
    }
}

/// An occurrence to replace: the pair that starts at index `at` of the stretch becomes `symbol`.
#[derive(Clone, Copy, Default)]
struct Hit {
    at: u32,
    symbol: SymbolId,
}

/// Replaces the pairs of a round of RePair in one parallel task's share of the sequence. It holds scratch
/// space, and the changes to pair counts that it has found and that the caller has not yet taken.
pub(super) struct Replacer {
    hits: Vec<Hit>,
    created: Vec<Pair>,
    /// The pairs of neighbouring symbols that this round of RePair has created by putting in new rules'
    /// symbols. They are counted so that later rounds can replace them in turn.
    pub gained: PairCollector,
    /// The occurrences of existing pairs that this round's replacements have destroyed, to be subtracted from
    /// their counts. Losses that [`Chosen::displaced_by`] can derive from `gained` are not listed.
    pub lost: Vec<PairCount>,
}

impl Replacer {
    pub(super) fn new(scale: Scale) -> Self {
        let gained = PairCollector::new(scale);
        Replacer { hits: Vec::new(), created: Vec::new(), gained, lost: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn replace(&mut self, stretch: &mut Vec<SymbolId>, chosen: &Chosen<'_>) {
        let found = self.find(stretch, chosen);
        if found == 0 {
            return;
        }
        self.shorten_runs(stretch, found);
        close_up(stretch, &self.hits[..found]);
        self.count_new_pairs(stretch, found, chosen);
    }

    /// Lists the occurrences to replace in `hits`, and returns their number.
    #[inline(always)]
    fn find(&mut self, stretch: &[SymbolId], chosen: &Chosen<'_>) -> usize {
        let pair_at = |at: usize| Pair::new(stretch[at], stretch[at + 1]);
        let (mut indices, mut candidates) = ([0; BLOCK], [0; 2 * BLOCK]);
        let (mut found, mut free_from) = (0, 0);
        for start in (0..stretch.len().saturating_sub(1)).step_by(BLOCK) {
            let block = &stretch[start..stretch.len().min(start + BLOCK + 1)];
            let count =
                filter_block(block, start as u32, &chosen.filter, &mut indices, &mut candidates);
            let candidates = &candidates[..count];
            if self.hits.len() < found + count {
                self.hits.resize(found + count, Hit::default());
            }
            if chosen.table.len() > 1 << 14 {
                for &at in candidates {
                    machine::prefetch(&chosen.table, index_in(pair_at(at as usize), &chosen.table));
                }
            }
            let hits = &mut self.hits[..];
            for &at in candidates {
                let symbol = chosen.symbol_for(pair_at(at as usize));
                let replaces = (symbol != BOUNDARY) & (at >= free_from);
                hits[found] = Hit { at, symbol };
                found += usize::from(replaces);
                free_from = std::hint::select_unpredictable(replaces, at + 2, free_from);
            }
        }
        found
    }

    /// Adds to `lost` the pairs of equal symbols that the first `found` hits (occurrences to replace) destroy
    /// by shortening runs. A round takes a symbol off only one end of any run, never off both.
    #[inline(always)]
    fn shorten_runs(&mut self, stretch: &[SymbolId], found: usize) {
        for hit in &self.hits[..found] {
            let at = hit.at as usize;
            let (left, right) = (stretch[at], stretch[at + 1]);
            let run_before = stretch.get(at.wrapping_sub(1)) == Some(&left);
            let run_behind = stretch.get(at + 2) == Some(&right);
            if (run_before | run_behind) & (left != right) {
                let before = stretch[..=at].iter().rev().take_while(|&&s| s == left).count();
                let behind = stretch[at + 1..].iter().take_while(|&&s| s == right).count();
                for (symbol, run_length) in [(left, before), (right, behind)] {
                    if run_completes_pair(run_length) {
                        lose(&mut self.lost, Pair::new(symbol, symbol));
                    }
                }
            }
        }
    }

    /// Counts the pairs on either side of each new symbol. [`close_up`] must already have put the first
    /// `found` hits (occurrences to replace) into `stretch`.
    #[inline(always)]
    fn count_new_pairs(&mut self, stretch: &[SymbolId], found: usize, chosen: &Chosen<'_>) {
        if self.created.len() < 2 * found {
            self.created.resize(2 * found, Pair::default());
        }
        let created = &mut self.created[..];
        let (mut len, mut run_length) = (0, 1);
        for (earlier_hits, hit) in self.hits[..found].iter().enumerate() {
            let at = hit.at as usize - earlier_hits;
            let before = stretch.get(at.wrapping_sub(1)).copied().unwrap_or(BOUNDARY);
            let behind = stretch.get(at + 1).copied().unwrap_or(BOUNDARY);
            run_length = run_after(run_length, before, hit.symbol);
            let pair = Pair::new(before, hit.symbol);
            if run_length == 1 || run_completes_pair(run_length) {
                created[len] = pair;
                len += 1;
            } else if let Some(old) = chosen.displaced_by(pair) {
                lose(&mut self.lost, old);
            }
            // If the next symbol is new too, this pair is left out here and counted with the next hit.
            created[len] = Pair::new(hit.symbol, behind);
            len += usize::from(behind < chosen.first_symbol);
        }
        self.gained.add(&created[..len]);
    }
}

#[inline]
fn lose(lost: &mut Vec<PairCount>, pair: Pair) {
    match lost.last_mut() {
        Some(last) if { last.pair } == pair => last.count += 1,
        _ => lost.push(PairCount { pair, count: 1 }),
    }
}

/// The index of a pair in a filter of `1 << bits` bytes. The hash uses 32-bit arithmetic, which suits vector
/// instructions.
#[inline(always)]
fn filter_index(left: SymbolId, right: SymbolId, bits: u32) -> u32 {
    left.wrapping_mul(0x9E37_79B1).wrapping_add(right.wrapping_mul(0x85EB_CA6B)) >> (32 - bits)
}

/// Writes to `passed` the positions of the pairs of `block` that `filter` does not rule out, and returns
/// their number. `start` is the position of the block's first symbol, and `indices` is scratch space.
#[inline(always)]
fn filter_block(
    block: &[SymbolId],
    start: u32,
    filter: &[u8],
    indices: &mut [u32; BLOCK],
    passed: &mut [u32; 2 * BLOCK],
) -> usize {
    let (pairs, bits) = (block.len() - 1, filter.len().ilog2());
    let mask = (u32::MAX >> (32 - bits)) as usize;
    let filter = &filter[..=mask];
    for ((index, &left), &right) in indices.iter_mut().zip(block).zip(&block[1..]) {
        *index = filter_index(left, right, bits);
    }
    let mut count = 0;
    for (group, first) in indices.as_chunks::<64>().0.iter().zip((0..pairs).step_by(64)) {
        // Prefetch the next block explicitly, because the hardware's own prefetching stops at each page
        // boundary.
        (first..first + 64)
            .step_by(SYMBOLS_PER_LINE)
            .for_each(|at| machine::prefetch(block, at + BLOCK));
        let mut passes = [0u8; 64];
        for (passes, &index) in passes.iter_mut().zip(group) {
            *passes = filter[index as usize & mask];
        }
        let halves = passes.as_chunks::<32>().0.iter().rev();
        let mut marks = halves
            .fold(0, |marks, &half| marks << 32 | u64::from(wide::u8x32::from(half).to_bitmask()));
        marks &= u64::MAX >> 64usize.saturating_sub(pairs - first);
        let found = marks.count_ones() as usize;
        // Positions are written four at a time, even if fewer are left, because the loop's branch is then
        // mispredicted far less often. The surplus entries are overwritten or ignored.
        for at in (count..count + found).step_by(4) {
            for at in at..at + 4 {
                passed[at % (2 * BLOCK)] = start + first as u32 + marks.trailing_zeros();
                marks &= marks.wrapping_sub(1);
            }
        }
        count += found;
    }
    count
}

/// For each hit (an occurrence to replace), puts the new symbol in the place of the pair, and moves the
/// symbols that follow to close the gap.
#[inline(always)]
fn close_up(stretch: &mut Vec<SymbolId>, hits: &[Hit]) {
    const HALF_FIXED_COPY: usize = 8;
    let len = stretch.len();
    for (earlier_hits, hit) in hits.iter().enumerate() {
        let (removed, from) = (earlier_hits + 1, hit.at as usize + 2);
        let end = hits.get(removed).map_or(len, |next| next.at as usize);
        stretch[hit.at as usize - earlier_hits] = hit.symbol;
        // Copying a fixed number of symbols is faster. It is safe once enough symbols have been removed that
        // the excess cannot overwrite any that are yet to be moved.
        if end - from <= 2 * HALF_FIXED_COPY
            && removed >= 2 * HALF_FIXED_COPY
            && from + 2 * HALF_FIXED_COPY <= len
        {
            stretch.copy_within(from..from + 2 * HALF_FIXED_COPY, from - removed);
        } else {
            stretch.copy_within(from..end, from - removed);
        }
    }
    stretch.truncate(len - hits.len());
}
