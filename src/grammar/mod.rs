//! The straight-line program: its rules, their lengths and occurrences, and its text.

mod rules;

use std::fmt;

use rayon::prelude::*;

pub(crate) use rules::{Rules, SymbolId};

use crate::machine;

/// Symbols under this are bytes.
pub(crate) const BYTE_SYMBOLS: u32 = 256;

/// The most symbols in all bodies of one grammar together.
pub(crate) const MOST_SYMBOLS: usize = 1 << 30;

/// A straight-line program: rules that each stand for one fixed string, and a start sequence.
///
/// Every value of this type is valid: a rule has two or more symbols, refers only to bytes and to
/// earlier rules, and stands for fewer than 2⁶⁴ bytes. No operation recurses on its depth.
#[derive(Clone, PartialEq, Eq)]
pub struct Grammar {
    rules: Rules,
    /// By symbol; the last is the start sequence's.
    lengths: Vec<u64>,
}

/// Why a list of bodies is not a grammar. Each names a body, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    TooShort(usize),
    NotEarlier(usize),
    Overflow(usize),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Flaw::TooShort(rule) => write!(f, "rule {rule} has fewer than two symbols"),
            Flaw::NotEarlier(rule) => write!(f, "rule {rule} refers to itself or to a later rule"),
            Flaw::Overflow(rule) => write!(f, "rule {rule} stands for 2^64 bytes or more"),
        }
    }
}

/// The length of `body`, given those of all earlier symbols.
#[inline(always)]
fn length_of(body: &[SymbolId], lengths: &[u64], rule: usize) -> Result<u64, Flaw> {
    body.iter().try_fold(0u64, |sum, &symbol| {
        let length = lengths.get(symbol as usize).ok_or(Flaw::NotEarlier(rule))?;
        sum.checked_add(*length).ok_or(Flaw::Overflow(rule))
    })
}

impl Grammar {
    /// Validates `rules`, whose last body is the start sequence.
    pub(crate) fn from_rules(rules: Rules) -> Result<Grammar, Flaw> {
        let start = rules.len() - 1;
        let mut lengths = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
        lengths.resize(BYTE_SYMBOLS as usize, 1);
        for (rule, body) in rules.bodies().take(start).enumerate() {
            if body.len() < 2 {
                return Err(Flaw::TooShort(rule));
            }
            lengths.push(length_of(body, &lengths, rule)?);
        }
        const SHARE: usize = 1 << 16;
        let text_len = match rules.body(start) {
            body if body.len() <= SHARE => length_of(body, &lengths, start)?,
            body => (body.par_chunks(SHARE).map(|part| length_of(part, &lengths, start)))
                .try_reduce(|| 0, |a, b| a.checked_add(b).ok_or(Flaw::Overflow(start)))?,
        };
        lengths.push(text_len);
        Ok(Grammar { rules, lengths })
    }
    pub(crate) fn rules(&self) -> &Rules { &self.rules }
}
