//! Speeds up short reads of a grammar's text, such as those of a tar's headers, by caching the text of the
//! rules that they expand. Such reads use few of the rules, but use them again and again.

use std::ops::Range;

use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::runtime::machine;

/// Keeps the text of earlier short reads, so that a rule which one of them expanded can be copied instead of
/// being expanded again.
pub(crate) struct TextCache {
    /// For each symbol, the offset of its text in `texts` and its length in bytes. The length is 0 if the
    /// text is not cached.
    places: Vec<[u32; 2]>,
    texts: Vec<u8>,
    /// A stack with the unread rest of each body that the current read is inside, as indices into all bodies.
    pending: Vec<Range<usize>>,
}

impl TextCache {
    pub(crate) const LONGEST_READ: usize = 4 << 10;

    /// How many bytes of text the cache holds before it is emptied. Emptying takes time in proportion to the
    /// number of rules, so the room grows with that number.
    fn room_for(grammar: &Grammar) -> usize {
        const BYTES_PER_RULE: usize = 16;
        grammar.rule_count().saturating_mul(BYTES_PER_RULE).clamp(1 << 20, 1 << 30)
    }

    pub(crate) fn memory_for(grammar: &Grammar) -> u64 {
        (grammar.lengths.len() * size_of::<[u32; 2]>() + TextCache::room_for(grammar)) as u64
    }

    pub(crate) fn new(grammar: &Grammar) -> TextCache {
        TextCache {
            places: machine::large_filled([0; 2], grammar.lengths.len()),
            texts: machine::large_with_capacity(TextCache::room_for(grammar)),
            pending: Vec::new(),
        }
    }

    /// Fills `out` with the text from `offset` on, like [`Grammar::extract`]. The range must lie in the text,
    /// and have at most [`TextCache::LONGEST_READ`] bytes.
    pub(crate) fn extract(&mut self, grammar: &Grammar, offset: u64, out: &mut [u8]) {
        if self.texts.capacity() - self.texts.len() < out.len() {
            self.places.fill([0; 2]);
            self.texts.clear();
        }
        let (first, end) = (self.texts.len(), self.texts.len() + out.len());
        if first < end {
            self.descend(grammar, offset, end);
        }
        while self.texts.len() < end
            && let Some(rest) = self.pending.last_mut()
        {
            let Some(symbol) = rest.next().map(|at| grammar.rules.symbols()[at]) else {
                self.pending.pop();
                continue;
            };
            if symbol < BYTE_SYMBOLS {
                self.texts.push(symbol as u8);
            } else if !self.copy(symbol, 0, end) {
                let (start, len) = (self.texts.len(), grammar.lengths[symbol as usize]);
                if len <= (end - start) as u64 {
                    self.places[symbol as usize] = [start as u32, len as u32];
                }
                self.pending.push(grammar.rules.span((symbol - BYTE_SYMBOLS) as usize));
            }
        }
        out.copy_from_slice(&self.texts[first..]);
    }

    /// Descends from the start sequence to byte `offset` of the text, and puts the rest of each body on the
    /// way in `pending`. If the offset lies inside a cached rule, the rest of that rule is copied to `texts`,
    /// which may grow to `end` bytes.
    fn descend(&mut self, grammar: &Grammar, mut offset: u64, end: usize) {
        self.pending.clear();
        let mut rule = grammar.rule_count();
        loop {
            let at;
            (at, offset) = grammar.locate(rule, offset);
            self.pending.push(at + usize::from(offset > 0)..grammar.rules.span(rule).end);
            let symbol = grammar.rules.symbols()[at];
            if offset == 0 || self.copy(symbol, offset, end) {
                return;
            }
            rule = (symbol - BYTE_SYMBOLS) as usize;
        }
    }

    /// If the text of `rule` is cached, appends it to `texts` from byte `offset` on, and stops when `texts`
    /// has `end` bytes. Returns whether the text was cached.
    #[inline(always)]
    fn copy(&mut self, rule: SymbolId, offset: u64, end: usize) -> bool {
        let [start, len] = self.places[rule as usize].map(|number| number as usize);
        if len > 0 {
            let from = start + offset as usize;
            self.texts.extend_from_within(from..(start + len).min(from + end - self.texts.len()));
        }
        len > 0
    }
}
