//! Short reads, such as those of a tar's headers, meet few of the rules but meet them often.

use std::ops::Range;

use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::runtime::machine;

/// The text of the reads so far, from which a rule that one of them expanded is copied.
pub(crate) struct TextCache {
    /// By symbol: where its text starts, and its length; 0 if it is not there.
    places: Vec<[u32; 2]>,
    texts: Vec<u8>,
    /// The rest of each body that is open, as indices into all bodies.
    pending: Vec<Range<usize>>,
}

impl TextCache {
    pub(crate) const LONGEST_READ: usize = 4 << 10;

    /// The bytes of text that it holds before it starts anew, which takes time by the rules.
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

    /// [`Grammar::extract`] for a range that lies in the text, of at most [`TextCache::LONGEST_READ`].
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

    /// Opens the bodies down to `offset` of the text.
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

    /// Appends the text of `rule` from `offset` on, up to `end` of the texts, if it is at hand.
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
