//! The edges of every symbol: its whole text if that is short, or else its first and last bytes.

use super::window::BLOCK;
use crate::grammar::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::machine;

pub(super) struct Edges {
    reach: usize,
    /// Symbol `i` has `bytes[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    bytes: Vec<u8>,
}

impl Edges {
    fn total_len(grammar: &Grammar, reach: usize) -> u64 {
        grammar.lengths().iter().map(|&len| len.min(2 * reach as u64)).sum()
    }

    pub(super) fn memory_for(grammar: &Grammar, reach: usize) -> u64 {
        Edges::total_len(grammar, reach) + 8 * grammar.lengths().len() as u64
    }

    /// `reach` must be 1 or more.
    #[inline(always)]
    pub(super) fn new(grammar: &Grammar, reach: usize) -> Edges {
        let mut starts = machine::large_with_capacity(grammar.lengths().len());
        starts.extend(0..=BYTE_SYMBOLS as usize);
        let mut bytes = machine::large_zeroed(Edges::total_len(grammar, reach) as usize + BLOCK);
        (0..=u8::MAX).for_each(|byte| bytes[usize::from(byte)] = byte);
        let mut edges = Edges { reach, starts, bytes };

        let mut joined = vec![0; 8 * reach + 2 * BLOCK];
        let (symbols, mut end) = (grammar.rules().symbols(), BYTE_SYMBOLS as usize);
        for rule in 0..grammar.rule_count() {
            let span = grammar.rules().span(rule);
            if let Some(&[soon, .., later]) = symbols.get(span.start + 12..span.start + 28) {
                edges.prefetch(soon, later);
            }
            let len = edges.join(&symbols[span], &mut joined);
            let kept = len.min(2 * reach);
            let second_half = (len - kept + reach).min(len);
            copy_block(&joined, reach.min(kept), &mut edges.bytes[end..]);
            copy_block(
                &joined[second_half..],
                len - second_half,
                &mut edges.bytes[end + reach.min(kept)..],
            );
            end += kept;
            edges.starts.push(end);
        }
        edges
    }

    /// Writes out the edges of `body`, leaving out symbols in the middle that neither end needs.
    #[inline(always)]
    fn join(&self, body: &[SymbolId], joined: &mut [u8]) -> usize {
        let (mut len, mut rest) = (0, body);
        if body.len() > 4 {
            while let Some(&symbol) = rest.first().filter(|_| len < self.reach) {
                len += self.copy(symbol, &mut joined[len..]);
                rest = &rest[1..];
            }
            let mut tail_len = 0;
            let needed = rest.iter().rev().take_while(|&&symbol| {
                let short = tail_len < self.reach;
                tail_len += self.of(symbol).len();
                short
            });
            rest = &rest[rest.len() - needed.count()..];
        }
        for &symbol in rest {
            len += self.copy(symbol, &mut joined[len..]);
        }
        len
    }

    /// The most bytes that one symbol has.
    pub(super) fn longest(&self) -> usize {
        2 * self.reach
    }

    #[inline(always)]
    fn of(&self, symbol: SymbolId) -> &[u8] {
        &self.bytes[self.starts[symbol as usize]..self.starts[symbol as usize + 1]]
    }

    /// Copies a symbol's edges, and perhaps junk up to a [`BLOCK`]. Returns their length.
    #[inline(always)]
    pub(super) fn copy(&self, symbol: SymbolId, out: &mut [u8]) -> usize {
        let (start, end) = (self.starts[symbol as usize], self.starts[symbol as usize + 1]);
        copy_block(&self.bytes[start..], end - start, out);
        end - start
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, soon: SymbolId, later: SymbolId) {
        machine::prefetch(&self.starts, later as usize);
        if let Some(&start) = self.starts.get(soon as usize) {
            machine::prefetch(&self.bytes, start);
        }
    }
}

#[inline(always)]
fn copy_block(from: &[u8], len: usize, to: &mut [u8]) {
    if len <= BLOCK {
        to[..BLOCK].copy_from_slice(&from[..BLOCK]);
    } else {
        to[..len].copy_from_slice(&from[..len]);
    }
}
