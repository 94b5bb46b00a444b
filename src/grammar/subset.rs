//! Makes a grammar for selected ranges of a text, so that a question can be asked about those ranges alone.
//! The grammar gets another start sequence, either in place with all its rules, or as a copy of only the
//! rules that the new start sequence needs.

use std::ops::Range;

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, SymbolId};
use crate::error::{Error, Limit, Result};
use crate::runtime::{Budget, machine};

/// The rules that a new start sequence reaches.
pub(crate) struct Subset<'a> {
    grammar: &'a Grammar,
    start: &'a [SymbolId],
    /// A bit for each symbol of `grammar`, which says whether a copy with the new start sequence needs it. It
    /// is set for every byte and for the rules that `start` reaches.
    is_used: Vec<u64>,
    pub size: GrammarSize,
}

impl Grammar {
    /// Appends to `out` the symbols that stand for `range`, which must lie in the text.
    pub(crate) fn write_symbols(&self, range: Range<u64>, out: &mut Vec<SymbolId>) {
        let slices = self.cover(range);
        machine::grow_large(out, slices.iter().map(|symbols| symbols.len()).sum());
        slices.into_iter().for_each(|symbols| out.extend(symbols));
    }

    /// Calls `work` on this grammar with `start` as its start sequence, and then restores the original one.
    /// `work` also gets what is left of `budget`, which need not cover the grammar itself.
    /// O(both start sequences).
    pub(crate) fn with_start<T>(
        &mut self,
        start: Vec<SymbolId>,
        budget: Budget,
        work: impl FnOnce(&Grammar, Budget) -> Result<T>,
    ) -> Result<T> {
        let (rule, own_len) = (self.rule_count(), self.text_len());
        let span = self.rules.span(rule);
        if span.start + start.len() > MOST_SYMBOLS {
            return Err(too_large());
        }
        let longer = GrammarSize::of_plain(span.len().max(start.len()) as u64).memory();
        budget.spend(longer + size_of_val(&start[..]) as u64)?;
        let first_mark = span.start.div_ceil(MARK_SPACING);
        let (own_start, own_marks) = (self.start_ids().to_vec(), self.marks.split_off(first_mark));
        self.rules.replace_last(&start);
        drop(start);
        self.lengths.pop();
        let measured = self.measure_start().map_err(|_| too_large());
        let result = measured.and_then(|()| work(self, budget.spend(longer)?));
        self.rules.replace_last(&own_start);
        self.lengths.splice(BYTE_SYMBOLS as usize + rule.., [own_len]);
        self.marks.splice(first_mark.., own_marks);
        result
    }

    /// Finds the rules that `start` reaches. The time is linear in the size of those rules, plus one machine
    /// word to scan for every 64 other rules.
    pub(crate) fn subset<'a>(&'a self, start: &'a [SymbolId]) -> Subset<'a> {
        let mut is_used = vec![0u64; self.lengths.len().div_ceil(64)];
        let mark = |is_used: &mut [u64], symbols: &[SymbolId]| {
            symbols.iter().for_each(|&symbol| is_used[symbol as usize / 64] |= 1 << (symbol % 64));
        };
        mark(&mut is_used, start);
        let text_len = start
            .iter()
            .fold(0u64, |sum, &symbol| sum.saturating_add(self.lengths[symbol as usize]));
        let mut size =
            GrammarSize { rules: 0, symbols: start.len() as u64, text_len, is_imported: true };
        for word in (BYTE_SYMBOLS as usize / 64..is_used.len()).rev() {
            // A body may mark lower bits of the word that is being read.
            let mut unread = u64::MAX;
            while let Some(bit) = (is_used[word] & unread).checked_ilog2() {
                let body = self.rules.body(64 * word + bit as usize - BYTE_SYMBOLS as usize);
                mark(&mut is_used, body);
                (size.rules, size.symbols) = (size.rules + 1, size.symbols + body.len() as u64);
                unread = (1 << bit) - 1;
            }
        }
        is_used[..BYTE_SYMBOLS as usize / 64].fill(u64::MAX);
        Subset { grammar: self, start, is_used, size }
    }
}

fn too_large() -> Error {
    Error::past_limit(Limit::Symbols, "the grammar would be past the limit of 2^30 symbols")
}

impl Subset<'_> {
    /// Builds a grammar of the new start sequence and only the rules that it reaches. The rules are
    /// renumbered, but each symbol of the start sequence keeps its index in that sequence.
    pub(crate) fn build(self, budget: Budget) -> Result<Grammar> {
        let Subset { grammar, start, is_used, size } = self;
        if size.symbols > MOST_SYMBOLS as u64 {
            return Err(too_large());
        }
        budget.spend(size.memory() + size_of_val(start) as u64)?;
        let add = |sum: &mut u32, bits: u32| Some(std::mem::replace(sum, *sum + bits));
        let used_before = Vec::from_iter(is_used.iter().map(|word| word.count_ones()).scan(0, add));
        let renamed = |&symbol: &SymbolId| {
            let word = symbol as usize / 64;
            used_before[word] + (is_used[word] & ((1 << (symbol % 64)) - 1)).count_ones()
        };
        let mut rules = Rules::with_capacity(size.rules as usize + 1, size.symbols as usize);
        crate::runtime::machine::with_vectors!(|_| {
            for (first, &word) in (0..).step_by(64).zip(&is_used[BYTE_SYMBOLS as usize / 64..]) {
                let mut rest = word;
                while rest != 0 {
                    let body = grammar.rules.body(first + rest.trailing_zeros() as usize);
                    rules.extend_open(body.iter().map(renamed));
                    rules.close();
                    rest &= rest - 1;
                }
            }
            rules.extend_open(start.iter().map(renamed));
        });
        rules.close();
        Grammar::from_rules(rules).map_err(|_| too_large())
    }
}
