//! Lists a grammar's symbols in the order in which the static coding writes them, with each new rule after
//! its body. The encoder cuts this list into blocks.

use std::ops::Range;

use super::token::BLOCK_TOKENS;
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;

/// A grammar's symbols in post-order (each new rule after its body), one for each token that is written.
/// Rules are numbered in the order of their definitions, so a token is a definition exactly if its symbol is
/// the lowest that is not defined yet.
pub(super) struct Derivation<'a> {
    pub rules: &'a Rules,
    pub symbols: Vec<SymbolId>,
    /// For each block of coded symbols, the symbol that the next new rule has at the block's start. With it,
    /// the encoder can tell new rules from known ones without going through earlier blocks.
    pub first_rules: Vec<SymbolId>,
}

impl<'a> Derivation<'a> {
    /// Lists the symbols of `rules`, which must be numbered as [`Rules::tidy`] leaves them.
    pub(super) fn of(rules: &'a Rules) -> Self {
        let mut symbols = machine::large_with_capacity(rules.symbols().len());
        let (mut first_rules, mut next_rule) = (Vec::new(), BYTE_SYMBOLS);
        let (mut body, mut suspended) = (rules.body(rules.len() - 1), Vec::new());
        loop {
            let (symbol, is_definition) = match body.split_off_first() {
                Some(&symbol) if symbol < next_rule => (symbol, false),
                Some(&symbol) => {
                    suspended.push(body);
                    body = rules.body((symbol - BYTE_SYMBOLS) as usize);
                    continue;
                }
                None => match suspended.pop() {
                    Some(parent) => {
                        body = parent;
                        (next_rule, true)
                    }
                    None => return Derivation { rules, symbols, first_rules },
                },
            };
            if symbols.len().is_multiple_of(BLOCK_TOKENS) {
                first_rules.push(next_rule);
            }
            symbols.push(symbol);
            next_rule += u32::from(is_definition);
        }
    }

    /// The range of `symbols` that holds the tokens of the block with this number.
    pub(super) fn span(&self, block: usize) -> Range<usize> {
        block * BLOCK_TOKENS..self.symbols.len().min((block + 1) * BLOCK_TOKENS)
    }
}
