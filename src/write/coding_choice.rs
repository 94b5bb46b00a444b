//! Which coding a grammar gets.

use crate::codec::GrammarCoding::{Modelled, Static, Zstd};
use crate::codec::{self, GrammarCoding, Shape};
use crate::error::Result;
use crate::format::frame::Coding;
use crate::format::metadata::Fields;
use crate::grammar::Rules;

/// From this level on, size counts for more than the time to open a frame.
const FIRST_MODELLED_LEVEL: u32 = 6;

/// The model starts untrained, so up to this length of text either coding may be the smaller.
const SHORT_TEXT_BYTES: u64 = 128 << 10;

/// The modelled coding is cheap to open if it takes a few milliseconds at most, or if the text is
/// so much longer than the grammar that zstd would take several times as long to give it.
const FEW_SYMBOLS: u64 = 1 << 16;
const TEXT_BYTES_PER_SYMBOL: u64 = 200;

/// A grammar's payload, and the fields that describe it.
pub(super) type CodedGrammar = (Fields, Vec<u8>);

/// Codes tidy `rules`, whose text has `text_len` bytes.
pub(super) fn code(rules: &Rules, text_len: u64, level: u32) -> Result<CodedGrammar> {
    let shape = Shape::of(rules);
    let opens_cheaply = shape.symbols as u64 <= FEW_SYMBOLS.max(text_len / TEXT_BYTES_PER_SYMBOL);
    let may_model = (level >= FIRST_MODELLED_LEVEL || opens_cheaply) && Modelled.holds(shape);
    let code_as = |coding: GrammarCoding| -> Result<CodedGrammar> {
        let (kind, rule_count) = (Coding::for_grammar(coding).kind(), shape.rules as u64);
        let fields =
            Fields { kind, rules: rule_count, symbols: shape.symbols as u64, ..Fields::default() };
        Ok((fields, codec::encode(rules, coding)?))
    };
    match (level, may_model) {
        (1, _) => code_as(Zstd),
        (_, false) => code_as(Static),
        _ if text_len > SHORT_TEXT_BYTES => code_as(Modelled),
        _ => Ok(smaller(code_as(Static)?, code_as(Modelled)?)),
    }
}

/// The one with the shorter payload, and `first` in a tie.
pub(super) fn smaller(first: CodedGrammar, second: CodedGrammar) -> CodedGrammar {
    if second.1.len() < first.1.len() { second } else { first }
}
