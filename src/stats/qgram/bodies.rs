//! Prepares a grammar for counting the grams in its bodies. It finds the first and last bytes of each symbol
//! and the number of times that each rule occurs, and divides the rules into batches that are small enough to
//! be written out in one buffer.

use std::ops::Range;

use super::edges::Edges;
use super::window::Window;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, SymbolId};
use crate::runtime::Budget;
use crate::runtime::machine::with_vectors;
use crate::runtime::parallel;

pub(super) struct Bodies<'a> {
    pub grammar: &'a Grammar,
    pub edges: Edges,
    /// For each symbol, the number of times that it occurs in the derivation of the text (the paper's vOcc).
    pub occurrences: Vec<u64>,
    /// The budget that is left beside `edges` and `occurrences`.
    pub budget: Budget,
}

pub(super) enum Batch {
    /// Consecutive rules whose bodies fit together in one window, the buffer that grams are read from.
    Rules(Range<usize>),
    /// A rule whose body is too large for one window (the buffer that grams are read from), and is counted in
    /// pieces.
    Oversized(usize),
}

impl<'a> Bodies<'a> {
    /// The bytes of memory that a grammar of this `size` is likely to need, if `reach` bytes are kept of each
    /// end of every symbol's text.
    pub(super) fn memory_for(size: GrammarSize, reach: usize) -> u64 {
        size.table_len() * Edges::memory_per_symbol(reach, size.likely_rule_len())
            + size.memory_for_occurrences()
    }

    /// Prepares `grammar` for counting. Fails if `budget` is too small.
    pub(super) fn of(grammar: &'a Grammar, reach: usize, budget: Budget) -> Result<Self> {
        let budget = budget.spend(
            Edges::memory_for(grammar, reach) + grammar.dimensions().memory_for_occurrences(),
        )?;
        let (edges, occurrences) = parallel::join(
            || with_vectors!(|_| Edges::new(grammar, reach)),
            || grammar.symbol_occurrences(),
        );
        Ok(Bodies { grammar, edges, occurrences, budget })
    }

    /// Divides all the rules into batches, in order. A batch is as many rules as can be written out in one
    /// buffer, or one rule that is too large for that.
    pub(super) fn batches(&self) -> Vec<Batch> {
        let rules = self.grammar.rules();
        let (bounds, mut batches, mut first) = (&rules.bounds()[..rules.len()], Vec::new(), 0);
        while first < self.grammar.rule_count() {
            let from = bounds[first] as usize;
            let limit = from + Window::symbols_that_fit(&self.edges, &rules.symbols()[from..]);
            let end = bounds.partition_point(|&bound| bound as usize <= limit) - 1;
            batches.push(if end > first {
                Batch::Rules(first..end)
            } else {
                Batch::Oversized(first)
            });
            first = end.max(first + 1);
        }
        batches
    }

    /// Cuts a body into pieces that each fit in a window, the buffer that grams are read from.
    pub(super) fn pieces<'b>(&self, mut body: &'b [SymbolId]) -> Vec<&'b [SymbolId]> {
        let next = || body.split_off(..Window::symbols_that_fit(&self.edges, body));
        std::iter::from_fn(next).take_while(|piece| !piece.is_empty()).collect()
    }

    /// Writes the bodies of `rules` into the buffer `window`, with only the two ends of each long symbol.
    /// Yields each rule's symbol, with the range of indexes that its body's symbols have in `window.starts`.
    #[inline(always)]
    pub(super) fn show(
        &self,
        rules: Range<usize>,
        window: &mut Window,
    ) -> impl Iterator<Item = (SymbolId, Range<usize>)> + use<'a> {
        let all = self.grammar.rules();
        let bounds = &all.bounds()[rules.start..=rules.end];
        let first = bounds[0] as usize;
        window.show_symbols(&self.edges, &all.symbols()[first..bounds[rules.len()] as usize]);
        let indexes =
            bounds.windows(2).map(move |ends| ends[0] as usize - first..ends[1] as usize - first);
        (BYTE_SYMBOLS + rules.start as u32..).zip(indexes)
    }
}
