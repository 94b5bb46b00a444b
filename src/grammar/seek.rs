//! Finds the symbols that stand for a range of the text.

use std::ops::Range;

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, SymbolId};

impl Grammar {
    /// Slices of bodies that together stand for `range`, which must lie in the text. There are at
    /// most two for each level of the grammar.
    pub(crate) fn cover(&self, range: Range<u64>) -> Vec<&[SymbolId]> {
        let mut slices = Vec::new();
        if range.is_empty() {
            return slices;
        }
        let symbols = self.rules.symbols();
        let mut first = self.locate(self.rule_count(), range.start);
        let mut last = self.locate(self.rule_count(), range.end - 1);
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

    /// The rule that the symbol at this index of all bodies names, unless it is a byte.
    fn rule_at(&self, at: usize) -> Option<usize> {
        self.rules.symbols()[at].checked_sub(BYTE_SYMBOLS).map(|rule| rule as usize)
    }

    /// The index in all bodies of the symbol that holds byte `offset` of `rule`, and the offset in it.
    fn locate(&self, rule: usize, mut offset: u64) -> (usize, u64) {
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
