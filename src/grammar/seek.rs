//! Finds the symbols that stand for a range of the text, and the offsets of given bytes, so that a piece of
//! the text can be read or searched without expanding the rest.

use std::ops::Range;

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::error::Result;

impl Grammar {
    /// Slices of bodies that together stand for `range`, which must lie in the text. There are at
    /// most two for each level of the grammar, and one more. Some may be empty.
    pub(crate) fn cover(&self, range: Range<u64>) -> Vec<&[SymbolId]> {
        self.cover_in(self.rule_count(), range)
    }

    /// Like [`Grammar::cover`], but `range` is a range of bytes in the text of `rule`.
    pub(super) fn cover_in(&self, rule: usize, range: Range<u64>) -> Vec<&[SymbolId]> {
        Vec::from_iter(
            self.places_in(rule, range).into_iter().map(|places| &self.rules.symbols()[places]),
        )
    }

    /// The slices of [`Grammar::cover`], as ranges of indices into all bodies.
    pub(crate) fn places_of(&self, range: Range<u64>) -> Vec<Range<usize>> {
        self.places_in(self.rule_count(), range)
    }

    fn places_in(&self, rule: usize, range: Range<u64>) -> Vec<Range<usize>> {
        // Growing a vector takes the allocator's lock, for which threads would queue.
        let (mut slices, symbols) = (Vec::with_capacity(48), self.rules.symbols());
        if range.is_empty() {
            return slices;
        }
        let mut first = self.locate(rule, range.start);
        let mut last = self.locate(rule, range.end - 1);
        while let (true, Some(rule)) = (first.0 == last.0, self.rule_at(first.0)) {
            (first, last) = (self.locate(rule, first.1), self.locate(rule, last.1));
        }
        if first.0 == last.0 {
            slices.push(first.0..first.0 + 1);
            return slices;
        }

        slices.push(first.0 + 1..last.0);
        while let Some(rule) = self.rule_at(first.0).filter(|_| first.1 > 0) {
            first = self.locate(rule, first.1);
            slices.push(first.0 + 1..self.rules.span(rule).end);
        }
        slices.push(first.0..first.0 + 1);
        slices.reverse();

        let ends_inside = |(at, offset)| offset + 1 < self.lengths[symbols[at] as usize];
        while let Some(rule) = self.rule_at(last.0).filter(|_| ends_inside(last)) {
            last = self.locate(rule, last.1);
            slices.push(self.rules.span(rule).start..last.0);
        }
        slices.push(last.0..last.0 + 1);
        slices
    }

    /// The length in bytes of the text of `symbols`. They must stand for a piece of the grammar's text, so
    /// that the sum cannot overflow.
    pub(crate) fn length_of_all(&self, symbols: &[SymbolId]) -> u64 {
        symbols.iter().map(|&symbol| self.lengths[symbol as usize]).sum()
    }

    /// How many bytes of the text of `symbols` come before the first byte of some kind, such as a line break,
    /// or after the last such byte if `at_end`. `holds` tells whether a symbol's text has such a byte. If
    /// there is none, the result is the whole length. It reads one body for each level, symbol by symbol.
    pub(crate) fn margin<'a>(
        &'a self,
        mut symbols: &'a [SymbolId],
        at_end: bool,
        holds: impl Fn(SymbolId) -> bool,
    ) -> u64 {
        let mut len = 0;
        while let Some(&symbol) =
            if at_end { symbols.split_off_last() } else { symbols.split_off_first() }
        {
            match symbol.checked_sub(BYTE_SYMBOLS) {
                _ if !holds(symbol) => len += self.lengths[symbol as usize],
                Some(rule) => symbols = self.rules.body(rule as usize),
                None => break,
            }
        }
        len
    }

    /// Rising byte offsets in the text that cut the start sequence into pieces of about `symbols` symbols
    /// each, so that a search can be divided into stretches of similar work.
    pub(crate) fn places_of_every(&self, symbols: usize) -> Vec<u64> {
        let first_mark = self.rules.span(self.rule_count()).start.div_ceil(MARK_SPACING);
        let marks = symbols.div_ceil(MARK_SPACING);
        self.marks.iter().skip(first_mark + marks).step_by(marks).copied().collect()
    }

    /// Calls `found` with the offset of every byte in `ranges` of the text that is one of `bytes`. The ranges
    /// must lie in the text, and are searched in turn. O(n), and then only the bodies of rules that hold one
    /// of `bytes` are read.
    pub(crate) fn find_bytes(
        &self,
        bytes: &[u8],
        ranges: impl Iterator<Item = Range<u64>>,
        mut found: impl FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let mut holds = Vec::from_iter((0..=u8::MAX).map(|byte| bytes.contains(&byte)));
        for body in self.rules.bodies() {
            holds.push(body.iter().any(|&symbol| holds[symbol as usize]));
        }
        for range in ranges {
            let (mut at, mut pending) = (range.start, self.cover(range));
            pending.reverse();
            while let Some(mut rest) = pending.pop() {
                while let Some(&symbol) = rest.split_off_first() {
                    match symbol.checked_sub(BYTE_SYMBOLS) {
                        Some(rule) if holds[symbol as usize] => pending
                            .push(std::mem::replace(&mut rest, self.rules.body(rule as usize))),
                        _ => {
                            if holds[symbol as usize] {
                                found(at)?;
                            }
                            at += self.lengths[symbol as usize];
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// The ranges of the text before offset `end` that remain when every occurrence of a long rule but its
    /// first is left out. An index for finding repeats need cover only these ranges. O(n).
    pub(crate) fn first_occurrences(&self, end: u64) -> Vec<Range<u64>> {
        /// The least length in bytes of a rule whose repeats are left out. Leaving out shorter rules would
        /// only cut the ranges into slivers.
        const LONG: u64 = 256;
        let (mut is_seen, mut ranges) = (vec![false; self.lengths.len()], Vec::new());
        let (mut pending, mut start, mut at) = (vec![self.start_ids()], 0, 0);
        while let Some(mut rest) = pending.pop() {
            while let Some(&symbol) = rest.split_off_first().filter(|_| at < end) {
                let len = self.lengths[symbol as usize];
                if len < LONG {
                    at += len;
                } else if std::mem::replace(&mut is_seen[symbol as usize], true) {
                    ranges.push(start..at);
                    (start, at) = (at + len, at + len);
                } else {
                    pending.push(rest);
                    rest = self.rules.body((symbol - BYTE_SYMBOLS) as usize);
                }
            }
        }
        ranges.push(start..end);
        ranges.retain(|range| !range.is_empty());
        ranges
    }

    /// The index of the rule whose symbol stands at index `at` of all bodies, or `None` if a byte stands
    /// there.
    fn rule_at(&self, at: usize) -> Option<usize> {
        self.rules.symbols()[at].checked_sub(BYTE_SYMBOLS).map(|rule| rule as usize)
    }

    /// Finds the symbol in the body of `rule` that holds byte `offset` of the rule's text. Returns that
    /// symbol's index in all bodies, and the byte's offset in that symbol's text.
    pub(super) fn locate(&self, rule: usize, mut offset: u64) -> (usize, u64) {
        let span = self.rules.span(rule);
        let mut at = span.start;
        if span.len() > MARK_SPACING {
            let first_mark = span.start.div_ceil(MARK_SPACING);
            let marks = &self.marks[first_mark..span.end.div_ceil(MARK_SPACING)];
            if let Some(mark) = marks.partition_point(|&before| before <= offset).checked_sub(1) {
                (at, offset) = ((first_mark + mark) * MARK_SPACING, offset - marks[mark]);
            }
        }
        while let Some(rest) = offset.checked_sub(self.lengths[self.rules.symbols()[at] as usize]) {
            (at, offset) = (at + 1, rest);
        }
        (at, offset)
    }
}
