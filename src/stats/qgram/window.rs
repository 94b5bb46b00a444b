//! A few bodies written out as bytes, each symbol by its edges.

use super::edges::Edges;
use crate::grammar::SymbolId;
use crate::runtime::machine;

/// The bytes of plain text in one window, which stays in the cache. Edges may take twice as many,
/// as grams start in only half of a long symbol's.
pub(super) const WINDOW_BYTES: usize = 1 << 15;

/// Even the longest edges get room for so many, or joining windows would cost more than they do.
const FEWEST_SYMBOLS: usize = 16;
const MOST_SYMBOLS: usize = 1 << 12;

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

/// The symbol of a part that is written out whole, however long it is.
pub(super) const PLAIN: SymbolId = SymbolId::MAX;

#[derive(Default)]
pub(super) struct Window {
    /// `len` bytes, then slack.
    pub text: Vec<u8>,
    pub len: usize,
    /// Where each part starts, and then `len`.
    pub starts: Vec<u32>,
}

impl Window {
    fn most_bytes(edges: &Edges) -> usize {
        (2 * WINDOW_BYTES).max(FEWEST_SYMBOLS * edges.longest())
    }

    /// How many of the first `symbols` fit in one window.
    pub(super) fn symbols_that_fit(edges: &Edges, symbols: &[SymbolId]) -> usize {
        edges.how_many_fit(&symbols[..symbols.len().min(MOST_SYMBOLS)], Window::most_bytes(edges))
    }

    /// `symbols` must fit.
    #[inline(always)]
    pub(super) fn show_symbols(&mut self, edges: &Edges, symbols: &[SymbolId]) {
        self.reserve((symbols.len() * edges.longest()).min(Window::most_bytes(edges)));
        self.starts.resize(symbols.len() + 1, 0);
        self.len = edges.copy_all(symbols, &mut self.text, &mut self.starts);
        self.starts[symbols.len()] = self.len as u32;
    }

    pub(super) fn show_texts(&mut self, texts: &[&[u8]]) {
        self.reserve(texts.iter().map(|text| text.len()).sum());
        (self.len, self.starts) = (0, vec![0]);
        for text in texts {
            self.text[self.len..][..text.len()].copy_from_slice(text);
            self.len += text.len();
            self.starts.push(self.len as u32);
        }
    }

    fn reserve(&mut self, len: usize) {
        if self.text.len() < len + SLACK {
            self.text = machine::large_zeroed(len + SLACK);
        }
    }
}
