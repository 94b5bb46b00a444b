//! Encodes a grammar as the bytes of a frame's payload, and decodes it again. There are three codings, which
//! trade size against speed. `formats/slpz.md` specifies them.

mod bits;
mod modelled;
pub(crate) mod numbers;
mod planes;
mod static_coding;
pub(crate) mod steps;
mod trails;
pub(crate) mod wire;

use crate::error::{Error, Result};
use crate::grammar::{Grammar, Rules, SymbolId};

/// A payload holds at most this many symbols for each of its bytes. The limit lets a reader refuse a false
/// symbol count before it allocates. A writer pads with zeros the rare grammar that would code smaller.
pub(crate) const MOST_SYMBOLS_PER_BYTE: u64 = 256;

/// How a grammar is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GrammarCoding {
    /// The symbols are split into byte planes (all lowest bytes, then all second bytes, and so on), which
    /// zstd compresses.
    Zstd,
    /// The symbols are written in text order, each rule's body at its first use, with an adaptive entropy
    /// coder.
    Modelled,
    /// The symbols are written in post-order, each rule after its body, with one prefix code for each block.
    Static,
}

/// The size of a grammar. The frame's header states it, so that the decoder knows it in advance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    /// The number of rules, not counting the start sequence.
    pub rules: usize,
    /// The number of symbols in all bodies, the start sequence included.
    pub symbols: usize,
}

impl Shape {
    pub(crate) fn of(rules: &Rules) -> Shape {
        Shape { rules: rules.len() - 1, symbols: rules.symbols().len() }
    }

    /// Makes rules of what a decoder has gathered, and fails unless they have this shape. `symbols[..end]`
    /// holds the bodies and then the start sequence. `bounds` holds 0, and the index at which each body ends.
    fn finish(self, mut symbols: Vec<SymbolId>, end: usize, mut bounds: Vec<u32>) -> Result<Rules> {
        if end != self.symbols || bounds.len() != self.rules + 1 {
            return Err(wrong_size());
        }
        bounds.push(end as u32);
        symbols.truncate(end);
        symbols.shrink_to_fit();
        Ok(Rules::from_parts(symbols, bounds))
    }
}

#[cold]
fn wrong_size() -> Error {
    Error::damaged("a grammar's size disagrees with its frame header")
}

#[cold]
fn undefined() -> Error {
    Error::damaged("a token names a rule that is not defined")
}

impl GrammarCoding {
    /// Whether this coding can hold a grammar of `shape`. Only the modelled coding limits the number of
    /// rules.
    pub(crate) fn holds(self, shape: Shape) -> bool {
        self != GrammarCoding::Modelled || shape.rules <= modelled::MOST_RULES
    }

    /// The most bytes of memory that decoding takes, in addition to the payload and the decoded grammar.
    pub(crate) fn working_memory(self, shape: Shape) -> u64 {
        match self {
            GrammarCoding::Zstd => planes::working_memory(shape),
            GrammarCoding::Modelled => modelled::working_memory(shape),
            GrammarCoding::Static => static_coding::working_memory(shape),
        }
    }
}

/// Encodes `rules`, which must be numbered as [`Rules::tidy`] leaves them. The result is padded with zeros if
/// it would break [`MOST_SYMBOLS_PER_BYTE`].
pub(crate) fn encode(rules: &Rules, coding: GrammarCoding) -> Result<Vec<u8>> {
    let mut payload = match coding {
        GrammarCoding::Zstd => planes::encode(rules)?,
        GrammarCoding::Modelled => modelled::encode(rules),
        GrammarCoding::Static => static_coding::encode(rules),
    };
    let least = rules.symbols().len().div_ceil(MOST_SYMBOLS_PER_BYTE as usize);
    payload.resize(payload.len().max(least), 0);
    Ok(payload)
}

/// Decodes and validates a grammar. Memory is proportional to `shape`.
pub(crate) fn decode(payload: &[u8], coding: GrammarCoding, shape: Shape) -> Result<Grammar> {
    if !coding.holds(shape) {
        return Err(Error::damaged("a frame claims more rules than its coding can number"));
    }
    let mut input = wire::Input::new(payload);
    let rules = match coding {
        GrammarCoding::Zstd => planes::decode(&mut input, shape)?,
        GrammarCoding::Modelled => modelled::decode(&mut input, shape)?,
        GrammarCoding::Static => static_coding::decode(&mut input, shape)?,
    };
    if input.rest().iter().any(|&padding| padding != 0) {
        return Err(Error::damaged("bytes follow the end of a grammar"));
    }
    Grammar::from_rules(rules).map_err(Error::damaged)
}
