//! Writes a few bodies at a time out as bytes, in a buffer called a *window*, so that the grams across their
//! seams can be read. A short symbol is written whole, and a long symbol as only its two ends.

use super::edges::Edges;
use crate::grammar::SymbolId;
use crate::runtime::machine;

/// The most bytes of plain text in one window (the buffer that grams are read from), few enough to stay in
/// the CPU cache. A window of symbols may hold twice as many: a long symbol is written as only its two ends,
/// and grams start in only half of those bytes.
pub(super) const WINDOW_BYTES: usize = 1 << 15;

/// A window (the buffer that grams are read from) has room for at least this many symbols, however many bytes
/// are kept of each. With fewer, joining the windows would cost more than counting them.
const FEWEST_SYMBOLS: usize = 16;
const MOST_SYMBOLS: usize = 1 << 12;

/// The spare bytes after the text in a window (the buffer that grams are read from), enough for the widest
/// read that starts inside the text.
const SLACK: usize = 128;

/// The length of a gram, and the length that is kept of each end of a long text. Both stay fixed while grams
/// are counted.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// The length of a gram in bytes.
    pub q: usize,
    /// The bytes that are kept of each end of a long text, to count the grams that reach into its neighbours.
    /// A text is *long* if it has `2 * reach` bytes or more.
    pub reach: usize,
}

/// A placeholder symbol for text that is written out whole for counting, however long it is. A real symbol
/// that is long has its middle left out.
pub(super) const PLAIN: SymbolId = SymbolId::MAX;

#[derive(Default)]
pub(super) struct Window {
    /// The text that grams are read from, written out as `len` bytes. At least [`SLACK`] spare bytes follow,
    /// so that wide reads stay in bounds.
    pub text: Vec<u8>,
    pub len: usize,
    /// The offset in `text` at which each symbol, or each text that was copied in, starts. The last entry is
    /// `len`.
    pub starts: Vec<u32>,
}

impl Window {
    fn most_bytes(edges: &Edges) -> usize {
        (2 * WINDOW_BYTES).max(FEWEST_SYMBOLS * edges.longest())
    }

    /// How many of the first `symbols` fit in one window (the buffer that grams are read from), when each is
    /// written as its first and last bytes.
    pub(super) fn symbols_that_fit(edges: &Edges, symbols: &[SymbolId]) -> usize {
        edges.how_many_fit(&symbols[..symbols.len().min(MOST_SYMBOLS)], Window::most_bytes(edges))
    }

    /// Fills the window with the edges (the first and last bytes) of `symbols`, which must fit: see
    /// [`Window::symbols_that_fit`].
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
