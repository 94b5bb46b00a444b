//! Finds the symbols that stand for a range of the text.

use std::ops::Range;

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::error::Result;

impl Grammar {
    /// Slices of bodies that together stand for `range`, which must lie in the text. There are at
    /// most two for each level of the grammar.
    pub(crate) fn cover(&self, range: Range<u64>) -> Vec<&[SymbolId]> {
        self.cover_in(self.rule_count(), range)
    }

    /// [`Grammar::cover`] for some of the text of `rule`.
    pub(super) fn cover_in(&self, rule: usize, range: Range<u64>) -> Vec<&[SymbolId]> {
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
            return vec![&symbols[first.0..=first.0]];
        }

        slices.push(&symbols[first.0 + 1..last.0]);
        while let Some(rule) = self.rule_at(first.0).filter(|_| first.1 > 0) {
            first = self.locate(rule, first.1);
            slices.push(&symbols[first.0 + 1..self.rules.span(rule).end]);
        }
        slices.push(&symbols[first.0..=first.0]);
        slices.reverse();

        let ends_inside = |(at, offset)| offset + 1 < self.lengths[symbols[at] as usize];
        while let Some(rule) = self.rule_at(last.0).filter(|_| ends_inside(last)) {
            last = self.locate(rule, last.1);
            slices.push(&symbols[self.rules.span(rule).start..last.0]);
        }
        slices.push(&symbols[last.0..=last.0]);
        slices
    }

    /// The length of `symbols`, which must stand for part of the text.
    pub(crate) fn length_of_all(&self, symbols: &[SymbolId]) -> u64 {
        symbols.iter().map(|&symbol| self.lengths[symbol as usize]).sum()
    }

    /// The bytes of `symbols` before the first byte of some kind, or after the last, given which symbols
    /// hold such a byte. O(depth).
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

    /// The places in the text that cut the start sequence into about so many `symbols` each.
    pub(crate) fn places_of_every(&self, symbols: usize) -> Vec<u64> {
        let (first_mark, marks) = (
            self.rules.span(self.rule_count()).start.div_ceil(MARK_SPACING),
            symbols.div_ceil(MARK_SPACING),
        );
        self.marks.iter().skip(first_mark + marks).step_by(marks).copied().collect()
    }

    /// Passes the place of each of `bytes` in the rising `ranges`. O(n), and O(depth) for each place.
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

    /// The text before `end`, less each long rule's occurrences after its first. O(n).
    pub(crate) fn first_occurrences(&self, end: u64) -> Vec<Range<u64>> {
        /// Looking into shorter rules would only cut the ranges into slivers.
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
                    pending.push(std::mem::replace(
                        &mut rest,
                        self.rules.body((symbol - BYTE_SYMBOLS) as usize),
                    ));
                }
            }
        }
        ranges.push(start..end);
        ranges.retain(|range| !range.is_empty());
        ranges
    }

    /// The rule that the symbol at this index of all bodies names, unless it is a byte.
    fn rule_at(&self, at: usize) -> Option<usize> {
        self.rules.symbols()[at].checked_sub(BYTE_SYMBOLS).map(|rule| rule as usize)
    }

    /// The index in all bodies of the symbol that holds byte `offset` of `rule`, and the offset in it.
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
