//! A few bodies written out as bytes, each symbol by its edges.

use std::ops::Range;

use super::edges::Edges;
use crate::grammar::SymbolId;
use crate::machine;

/// Up to this many bytes are copied as one block, so every text has as much slack behind it.
pub(super) const BLOCK: usize = 32;
/// Enough for the widest read that starts inside a window.
const SLACK: usize = 128;

/// The dimensions of one count.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// The bytes of a gram.
    pub q: usize,
    /// The bytes that are kept of either end of a long text: one of twice as many or more.
    pub reach: usize,
}

/// A symbol's place in a window.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    pub start: u32,
    pub symbol: SymbolId,
}

/// The symbol of a part that is written out whole, however long it is.
pub(super) const PLAIN: SymbolId = SymbolId::MAX;

#[derive(Default)]
pub(super) struct Window {
    /// `len` bytes, then slack.
    pub text: Vec<u8>,
    pub len: usize,
    /// In order, and then one that starts at `len`.
    pub parts: Vec<Part>,
}

impl Window {
    #[inline(always)]
    pub(super) fn show_symbols(&mut self, edges: &Edges, symbols: &[SymbolId]) {
        self.reserve(symbols.len() * edges.longest());
        self.parts.resize(symbols.len() + 1, Part::default());
        let (text, mut len) = (&mut self.text[..], 0);
        for (nth, (&symbol, part)) in symbols.iter().zip(&mut self.parts).enumerate() {
            if let Some(&[soon, .., later]) = symbols.get(nth + 12..nth + 28) {
                edges.prefetch(soon, later);
            }
            *part = Part { start: len as u32, symbol };
            len += edges.copy(symbol, &mut text[len..]);
        }
        self.parts[symbols.len()].start = len as u32;
        self.len = len;
    }

    pub(super) fn show_texts(&mut self, texts: &[(SymbolId, &[u8])]) {
        self.reserve(texts.iter().map(|(_, text)| text.len()).sum());
        self.parts.clear();
        self.len = 0;
        for &(symbol, text) in texts {
            self.parts.push(Part { start: self.len as u32, symbol });
            self.text[self.len..][..text.len()].copy_from_slice(text);
            self.len += text.len();
        }
        self.parts.push(Part { start: self.len as u32, symbol: PLAIN });
    }

    fn reserve(&mut self, len: usize) {
        if self.text.len() < len + SLACK {
            self.text = machine::large_zeroed(len + SLACK);
        }
    }

    /// The bytes of the body that these parts form.
    #[inline(always)]
    pub(super) fn span(&self, parts: &Range<usize>) -> Range<usize> {
        self.parts[parts.start].start as usize..self.parts[parts.end].start as usize
    }
}

/// Places in a window where a gram starts, each with a number to add to that gram's count.
#[derive(Default)]
pub(super) struct Sightings {
    pub places: Vec<u32>,
    /// Sums wrap, so that a loss is a weight like any other.
    pub weights: Vec<u64>,
    pub len: usize,
}

impl Sightings {
    const GROUP: usize = 8;

    #[inline(always)]
    pub(super) fn reserve(&mut self, more: usize) {
        let wanted = self.len + more + Self::GROUP;
        if self.places.len() < wanted {
            self.places.resize(wanted, 0);
            self.weights.resize(wanted, 0);
        }
    }

    /// Adds `count` places from `first` on, for which there must be room.
    #[inline(always)]
    pub(super) fn add_run(&mut self, first: usize, count: usize, weight: u64) {
        let mut done = 0;
        loop {
            // Whole groups are written whatever `count` is, which saves a mispredicted branch.
            let at = self.len + done;
            for (nth, place) in self.places[at..at + Self::GROUP].iter_mut().enumerate() {
                *place = (first + done) as u32 + nth as u32;
            }
            self.weights[at..at + Self::GROUP].fill(weight);
            done += Self::GROUP;
            if done >= count {
                break;
            }
        }
        self.len += count;
    }

    /// Adds every gram that crosses a seam of the body that `parts` form, the last of which only
    /// marks its end. There must be room for a gram at each of its bytes.
    #[inline(always)]
    pub(super) fn add_crossing(&mut self, parts: &[Part], q: usize, weight: u64) {
        let first_end = parts[0].start as usize + q;
        for pair in parts[1..].windows(2) {
            let (seam, part_end) = (pair[0].start as usize, pair[1].start as usize);
            let ends = (seam + 1).max(first_end)..part_end.min(seam + q - 1) + 1;
            self.add_run(ends.start - q, ends.len(), weight);
        }
    }

    #[inline(always)]
    pub(super) fn retain(&mut self, wanted: impl Fn(usize) -> bool) {
        let mut kept = 0;
        for nth in 0..self.len {
            (self.places[kept], self.weights[kept]) = (self.places[nth], self.weights[nth]);
            kept += usize::from(wanted(self.places[nth] as usize));
        }
        self.len = kept;
    }
}
