//! Encodes a grammar as the bytes of a payload, in whichever of the zstd, static and modelled codings suits
//! it. The choice weighs the payload's size against the time to decode it, according to the compression
//! level.

use crate::codec::GrammarCoding::{Modelled, Static, Zstd};
use crate::codec::{self, GrammarCoding, Shape};
use crate::error::Result;
use crate::format::frame::Coding;
use crate::format::metadata::Fields;
use crate::grammar::Rules;

/// From this compression level on, the modelled coding is used even where it is slow to open (decode),
/// because size counts for more than the time to open a frame.
const FIRST_MODELLED_LEVEL: u32 = 6;

/// For a text of up to this many bytes, both the static and the modelled coding are tried. The model starts
/// untrained, so either may be the smaller.
const SHORT_TEXT_BYTES: u64 = 128 << 10;

/// On a text of fewer bytes than this, the model hardly ever learns enough to win, unless the text has more than
/// `MOST_BYTES_PER_SYMBOL`. So only the thorough levels try it there.
const SHORTEST_TO_TRAIN: u64 = 8 << 10;
const MOST_BYTES_PER_SYMBOL: u64 = 16;

/// A grammar of at most this many symbols is decoded in a few milliseconds even in the modelled coding, so
/// levels from 2 on may use that coding for it.
const FEW_SYMBOLS: u64 = 1 << 16;
/// The modelled coding also counts as cheap to decode if the text has at least this many bytes for each
/// symbol of the grammar. zstd would take several times as long to decompress such a text.
const TEXT_BYTES_PER_SYMBOL: u64 = 200;

/// The header fields that describe a coded grammar, and its payload.
pub(super) type CodedGrammar = (Fields, Vec<u8>);

/// Encodes `rules`, whose text has `text_len` bytes, in the coding that suits the compression `level`. The
/// rules must be in the form that [`Rules::tidy`] gives.
pub(super) fn code(rules: &Rules, text_len: u64, level: u32) -> Result<CodedGrammar> {
    let shape = Shape::of(rules);
    let opens_cheaply = shape.symbols as u64 <= FEW_SYMBOLS.max(text_len / TEXT_BYTES_PER_SYMBOL);
    let may_model = (level >= FIRST_MODELLED_LEVEL || opens_cheaply) && Modelled.holds(shape);
    let is_too_short_to_train =
        text_len < SHORTEST_TO_TRAIN.min(MOST_BYTES_PER_SYMBOL * shape.symbols as u64);
    let code_as = |coding: GrammarCoding| -> Result<CodedGrammar> {
        let (kind, rule_count) = (Coding::for_grammar(coding).kind(), shape.rules as u64);
        let fields =
            Fields { kind, rules: rule_count, symbols: shape.symbols as u64, ..Fields::default() };
        Ok((fields, codec::encode(rules, coding)?))
    };
    match (level, may_model) {
        (1, _) => code_as(Zstd),
        (_, false) => code_as(Static),
        (..FIRST_MODELLED_LEVEL, _) if is_too_short_to_train => code_as(Static),
        _ if text_len > SHORT_TEXT_BYTES => code_as(Modelled),
        _ => Ok(smaller(code_as(Static)?, code_as(Modelled)?)),
    }
}

/// Returns the coded grammar with the shorter payload, or `first` in a tie.
pub(super) fn smaller(first: CodedGrammar, second: CodedGrammar) -> CodedGrammar {
    if second.1.len() < first.1.len() { second } else { first }
}
