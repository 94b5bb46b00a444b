//! The part of a grammar that some symbols need.

use std::ops::Range;

use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, SymbolId};
use crate::error::{Error, Result};
use crate::resources::Budget;

/// The rules that a new start sequence reaches.
pub(crate) struct Subset<'a> {
    grammar: &'a Grammar,
    start: &'a [SymbolId],
    /// A bit for each symbol.
    is_used: Vec<u64>,
    pub size: GrammarSize,
}

impl Grammar {
    /// The symbols that stand for `range`, which must lie in the text.
    pub(crate) fn write_symbols(&self, range: Range<u64>, out: &mut Vec<SymbolId>) {
        self.cover(range).into_iter().for_each(|symbols| out.extend(symbols));
    }

    /// Takes time by what `start` reaches, and by one word for every 64 other rules.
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
            GrammarSize { rules: 0, symbols: start.len() as u64, text_len, is_arbitrary: true };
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

impl Subset<'_> {
    /// The grammar of the new start sequence, whose symbols keep their places in it.
    pub(crate) fn build(self, budget: Budget) -> Result<Grammar> {
        let Subset { grammar, start, is_used, size } = self;
        let too_large =
            || Error::invalid_input("the grammar would be past the limit of 2^30 symbols");
        if size.symbols > MOST_SYMBOLS as u64 {
            return Err(too_large());
        }
        budget.spend(size.memory() + size_of_val(start) as u64)?;
        let used_before = Vec::from_iter(
            is_used
                .iter()
                .scan(0, |sum, word| Some(std::mem::replace(sum, *sum + word.count_ones()))),
        );
        let renamed = |&symbol: &SymbolId| {
            let word = symbol as usize / 64;
            used_before[word] + (is_used[word] & ((1 << (symbol % 64)) - 1)).count_ones()
        };
        let mut rules = Rules::with_capacity(size.rules as usize + 1, size.symbols as usize);
        crate::machine::with_vectors!(|_| {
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
