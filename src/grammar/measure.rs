//! Turns unchecked rule bodies into a [`Grammar`]. A single loop over the bodies checks that they are valid
//! and finds the length of each rule's text, which is needed to seek in the text.

use std::fmt;

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, LOOK_AHEAD, Rules, SymbolId};
use crate::runtime::{machine, parallel, watch};

/// Why a list of bodies is not a grammar. Each variant holds the index of the faulty body, counted from 0.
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

/// The length in bytes of the text of `body`, given the `lengths` of all earlier symbols. `rule` is the index
/// that an error names.
#[inline(always)]
pub(super) fn length_of(body: &[SymbolId], lengths: &[u64], rule: usize) -> Result<u64, Flaw> {
    body.iter().try_fold(0u64, |sum, &symbol| {
        let length = lengths.get(symbol as usize).ok_or(Flaw::NotEarlier(rule))?;
        sum.checked_add(*length).ok_or(Flaw::Overflow(rule))
    })
}

/// The length in bytes of the text of body `rule`. For a body of more than [`MARK_SPACING`] symbols, this
/// also sets its `marks`, the byte offsets that speed up seeking.
#[inline(always)]
fn measure(rules: &Rules, rule: usize, lengths: &[u64], marks: &mut [u64]) -> Result<u64, Flaw> {
    match rules.body(rule) {
        body if body.len() <= MARK_SPACING => length_of(body, lengths, rule),
        _ => mark_body(rules, rule, lengths, marks),
    }
}

impl Grammar {
    /// Validates `rules`, whose last body is the start sequence.
    pub(crate) fn from_rules(rules: Rules) -> Result<Grammar, Flaw> {
        let mut lengths = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
        lengths.resize(BYTE_SYMBOLS as usize, 1);
        let mut marks = vec![0; rules.symbols().len().div_ceil(MARK_SPACING)];
        for (rule, body) in rules.bodies().enumerate() {
            watch::checkpoint_at(rule);
            if body.len() < 2 && rule + 1 < rules.len() {
                return Err(Flaw::TooShort(rule));
            }
            for place in rules.span(rule).take(2) {
                rules.prefetch_entry(place + LOOK_AHEAD, &lengths);
            }
            lengths.push(measure(&rules, rule, &lengths, &mut marks)?);
        }
        Ok(Grammar { rules, lengths, marks })
    }

    /// Sets the length and the marks of a start sequence that has just been added as the last body. `lengths`
    /// must not have an entry for it yet, and gets none after an error.
    pub(super) fn measure_start(&mut self) -> Result<(), Flaw> {
        let Grammar { rules, lengths, marks } = self;
        marks.resize(rules.symbols().len().div_ceil(MARK_SPACING), 0);
        lengths.push(measure(rules, rules.len() - 1, lengths, marks)?);
        Ok(())
    }
}

/// The length in bytes of the text of `chunk`, from a table of 16-bit lengths, which fits the CPU's cache
/// better than the full table. `None` if the sum is 65,535 or more or a symbol is not in the table; the
/// caller then uses [`length_of`].
#[inline(always)]
fn short_length_of(chunk: &[SymbolId], short_lengths: &[u16]) -> Option<u64> {
    let lengths =
        chunk.iter().map(|&symbol| short_lengths.get(symbol as usize).unwrap_or(&u16::MAX));
    Some(lengths.map(|&len| u64::from(len)).sum()).filter(|&sum| sum < u16::MAX.into())
}

/// Sets the marks of a body that has more than [`MARK_SPACING`] symbols, and returns the length of its text
/// in bytes. Marks speed up seeking: each is the number of bytes in the body before every `MARK_SPACING`th
/// symbol.
fn mark_body(rules: &Rules, rule: usize, lengths: &[u64], marks: &mut [u64]) -> Result<u64, Flaw> {
    const MARKS_PER_TASK: usize = 2048;
    let span = rules.span(rule);
    let first_mark = span.start.div_ceil(MARK_SPACING);
    let (lead, marked) = rules.body(rule).split_at(first_mark * MARK_SPACING - span.start);
    let marks = &mut marks[first_mark..span.end.div_ceil(MARK_SPACING)];
    if marks.len() <= MARKS_PER_TASK || marked.len() < lengths.len() {
        for (mark, chunk) in marks.iter_mut().zip(marked.chunks(MARK_SPACING)) {
            *mark = length_of(chunk, lengths, rule)?;
        }
    } else {
        let short_lengths: Vec<u16> =
            lengths.iter().map(|&len| len.min(u16::MAX.into()) as u16).collect();
        let tasks =
            marks.chunks_mut(MARKS_PER_TASK).zip(marked.chunks(MARKS_PER_TASK * MARK_SPACING));
        parallel::try_for_each(tasks, |(marks, symbols)| {
            marks.iter_mut().zip(symbols.chunks(MARK_SPACING)).try_for_each(|(mark, chunk)| {
                let len = short_length_of(chunk, &short_lengths)
                    .map_or_else(|| length_of(chunk, lengths, rule), Ok);
                len.map(|len| *mark = len)
            })
        })?;
    }
    marks.iter_mut().try_fold(length_of(lead, lengths, rule)?, |before, mark| {
        before.checked_add(std::mem::replace(mark, before)).ok_or(Flaw::Overflow(rule))
    })
}
