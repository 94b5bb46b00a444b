//! Grammar to bytes and back. `formats/slpz.md` specifies the codings.

mod modelled;
mod planes;
mod static_coding;
pub(crate) mod steps;
mod trails;
pub(crate) mod wire;

use crate::error::{Error, Result};
use crate::grammar::{Grammar, Rules};

/// A payload holds at most this many symbols for each of its bytes. A reader can then refuse a
/// false claim before it allocates; a writer pads the rare grammar that codes smaller.
pub(crate) const MOST_SYMBOLS_PER_BYTE: u64 = 256;

/// How a grammar is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GrammarCoding {
    /// Rule numbers as byte planes, through zstd.
    Zstd,
    /// The derivation in text order, under an adaptive model.
    Modelled,
    /// The derivation in post-order, under a prefix code for each block.
    Static,
}

/// The size of a grammar, which the container records for the decoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    /// The rules, without the start sequence.
    pub rules: usize,
    /// The symbols of all bodies, the start sequence included.
    pub symbols: usize,
}

impl Shape {
    pub(crate) fn of(rules: &Rules) -> Shape {
        Shape { rules: rules.len() - 1, symbols: rules.symbols().len() }
    }
}

impl GrammarCoding {
    /// Whether this coding can number so many rules.
    pub(crate) fn holds(self, shape: Shape) -> bool {
        self != GrammarCoding::Modelled || shape.rules <= modelled::MOST_RULES
    }

    /// The most memory that decoding takes beside the payload and the grammar.
    pub(crate) fn working_memory(self, shape: Shape) -> u64 {
        match self {
            GrammarCoding::Zstd => planes::working_memory(shape),
            GrammarCoding::Modelled => modelled::working_memory(shape),
            GrammarCoding::Static => static_coding::working_memory(shape),
        }
    }
}

/// Codes a grammar as [`Rules::tidy`] leaves it.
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
