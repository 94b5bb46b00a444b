//! Stores the first and last bytes of every symbol's text (its *edges*), or the whole text if that is short.
//! A gram that crosses a seam reaches no further into a symbol, so such grams can be read without expanding
//! any rule.

use crate::grammar::{BYTE_SYMBOLS, Grammar, LOOK_AHEAD, Rules, SymbolId};
use crate::runtime::machine;
use crate::runtime::watch;

/// A copy of up to this many bytes is made as one block of fixed size. So every buffer needs this many spare
/// bytes after its contents.
const BLOCK: usize = 32;

pub(super) struct Edges {
    /// The bytes that are kept of each end of a symbol's text, to read the grams that cross seams. A text of
    /// up to twice as many bytes is kept whole.
    reach: usize,
    /// The bytes of the fixed-size cell that each symbol has in `bytes`, or 0 if cells are not used. A cell's
    /// last byte is the length of the symbol's edges (the bytes kept of its two ends). Cells save a cache
    /// miss, but would waste memory on long edges.
    cell: usize,
    /// If `cell` is 0, the edges (the bytes kept of the two ends) of symbol `i` are
    /// `bytes[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    bytes: Vec<u8>,
}

impl Edges {
    fn cell_for(reach: usize) -> usize {
        Some((2 * reach + 1).next_power_of_two()).filter(|&cell| cell <= BLOCK).unwrap_or(0)
    }

    /// The bytes that a symbol takes in [`Edges::bytes`], if its text is `len` bytes long.
    fn kept_bytes(reach: usize, len: u64) -> u64 {
        match Edges::cell_for(reach) {
            0 => len.min(2 * reach as u64),
            cell => cell as u64,
        }
    }

    /// The bytes of memory for the edges (up to `reach` bytes of each end) of a symbol whose text is `len`
    /// bytes long.
    pub(super) fn memory_per_symbol(reach: usize, len: u64) -> u64 {
        let start = if Edges::cell_for(reach) == 0 { size_of::<usize>() } else { 0 };
        Edges::kept_bytes(reach, len) + start as u64
    }

    pub(super) fn memory_for(grammar: &Grammar, reach: usize) -> u64 {
        grammar.lengths().iter().map(|&len| Edges::memory_per_symbol(reach, len)).sum()
    }

    /// Finds the edges of every symbol of `grammar`: up to `reach` bytes of each end. `reach` must be 1 or
    /// more.
    #[inline(always)]
    pub(super) fn new(grammar: &Grammar, reach: usize) -> Edges {
        let (lengths, cell) = (grammar.lengths(), Edges::cell_for(reach));
        let bytes: u64 = lengths.iter().map(|&len| Edges::kept_bytes(reach, len)).sum();
        let (bytes, mut starts) = (
            machine::large_filled(0, bytes as usize + 2 * BLOCK),
            machine::large_with_capacity(if cell == 0 { lengths.len() } else { 0 }),
        );
        starts.push(0);
        let mut edges = Edges { reach, cell, starts, bytes };
        (0..=u8::MAX).for_each(|byte| edges.store(byte.into(), &[byte; 2 * BLOCK], 1));

        let mut joined = vec![0; 8 * reach + 2 * BLOCK];
        let rules = grammar.rules();
        for rule in 0..grammar.rule_count() {
            watch::checkpoint_at(rule);
            for place in rules.span(rule).take(2) {
                edges.prefetch_symbol_at(rules, place + LOOK_AHEAD / 2);
            }
            let len = edges.join(rules.body(rule), &mut joined);
            edges.store(BYTE_SYMBOLS as usize + rule, &joined, len);
        }
        edges
    }

    /// Stores the two ends of `joined[..len]` as the edges (the first and last bytes) of `symbol`. Symbols
    /// must be stored in order.
    #[inline(always)]
    fn store(&mut self, symbol: usize, joined: &[u8], len: usize) {
        let (head, kept) = (len.min(self.reach), len.min(2 * self.reach));
        let start = if self.cell == 0 { self.starts[symbol] } else { symbol * self.cell };
        copy_block(joined, head, &mut self.bytes[start..]);
        copy_block(&joined[len - (kept - head)..], kept - head, &mut self.bytes[start + head..]);
        if self.cell == 0 {
            self.starts.push(start + kept);
        } else {
            self.bytes[start + self.cell - 1] = kept as u8;
        }
    }

    /// Writes the edges (the first and last bytes) of the symbols of `body` to `joined`, and returns the
    /// number of bytes written. Symbols in the middle that neither end of the body needs may be left out.
    #[inline(always)]
    fn join(&self, body: &[SymbolId], joined: &mut [u8]) -> usize {
        let (mut len, mut rest) = (0, body);
        if body.len() > 4 {
            while let Some(&symbol) = rest.first().filter(|_| len < self.reach) {
                len += self.copy(symbol, joined, len);
                rest = &rest[1..];
            }
            let mut tail_len = 0;
            let needed = rest.iter().rev().take_while(|&&symbol| {
                let short = tail_len < self.reach;
                tail_len += self.locate(symbol).1;
                short
            });
            rest = &rest[rest.len() - needed.count()..];
        }
        for &symbol in rest {
            len += self.copy(symbol, joined, len);
        }
        len
    }

    /// The most bytes that are kept of one symbol's text, both ends together.
    pub(super) fn longest(&self) -> usize {
        2 * self.reach
    }

    /// The number of leading `symbols` whose edges (the bytes kept of their two ends) are sure to total at
    /// most `bytes` bytes.
    pub(super) fn how_many_fit(&self, symbols: &[SymbolId], bytes: usize) -> usize {
        // If few bytes are kept of each end, assume that every symbol has the most. If many are kept, looking
        // up the real lengths pays, as most symbols are far shorter.
        if self.cell != 0 {
            return symbols.len().min(bytes / self.longest());
        }
        let mut total = 0;
        let fitting = symbols.iter().take_while(|&&symbol| {
            total += self.locate(symbol).1;
            total <= bytes
        });
        fitting.count()
    }

    /// The offset in `bytes` at which a symbol's edges (the bytes kept of its two ends) start, and their
    /// length in bytes.
    #[inline(always)]
    fn locate(&self, symbol: SymbolId) -> (usize, usize) {
        let symbol = symbol as usize;
        match self.cell {
            0 => (self.starts[symbol], self.starts[symbol + 1] - self.starts[symbol]),
            cell => (symbol * cell, self.bytes[symbol * cell + cell - 1].into()),
        }
    }

    /// Prefetches the entry that [`Edges::locate`] reads for the symbol at index `place` of all bodies end to
    /// end.
    #[inline(always)]
    fn prefetch_symbol_at(&self, rules: &Rules, place: usize) {
        match self.cell {
            0 => rules.prefetch_entry(place, &self.starts),
            4 => rules.prefetch_entry(place, self.bytes.as_chunks::<4>().0),
            8 => rules.prefetch_entry(place, self.bytes.as_chunks::<8>().0),
            16 => rules.prefetch_entry(place, self.bytes.as_chunks::<16>().0),
            _ => rules.prefetch_entry(place, self.bytes.as_chunks::<BLOCK>().0),
        }
    }

    /// Copies a symbol's edges (the bytes kept of its two ends) to `out[at..]`, and returns their length in
    /// bytes. Edges shorter than [`BLOCK`] bytes are followed by junk up to that length.
    #[inline(always)]
    fn copy(&self, symbol: SymbolId, out: &mut [u8], at: usize) -> usize {
        let (start, len) = self.locate(symbol);
        copy_block(&self.bytes[start..], len, &mut out[at..]);
        len
    }

    /// Writes the edges (the first and last bytes) of `symbols` end to end to `out`, and each symbol's offset
    /// to `starts`. Returns the total length in bytes.
    #[inline(always)]
    pub(super) fn copy_all(
        &self,
        symbols: &[SymbolId],
        out: &mut [u8],
        starts: &mut [u32],
    ) -> usize {
        match self.cell {
            4 => self.copy_cells::<4>(symbols, out, starts),
            8 => self.copy_cells::<8>(symbols, out, starts),
            16 => self.copy_cells::<16>(symbols, out, starts),
            32 => self.copy_cells::<32>(symbols, out, starts),
            _ => {
                symbols.iter().for_each(|&symbol| machine::prefetch(&self.starts, symbol as usize));
                symbols
                    .iter()
                    .for_each(|&symbol| machine::prefetch(&self.bytes, self.locate(symbol).0));
                symbols.iter().zip(starts).fold(0, |len, (&symbol, start)| {
                    *start = len as u32;
                    len + self.copy(symbol, out, len)
                })
            }
        }
    }

    #[inline(always)]
    fn copy_cells<const CELL: usize>(
        &self,
        symbols: &[SymbolId],
        out: &mut [u8],
        starts: &mut [u32],
    ) -> usize {
        let (cells, mut len) = (self.bytes.as_chunks::<CELL>().0, 0u32);
        for (nth, (&symbol, start)) in symbols.iter().zip(starts).enumerate() {
            if let Some(&soon) = symbols.get(nth + 24) {
                machine::prefetch(cells, soon as usize);
            }
            let cell = &cells[symbol as usize];
            out[len as usize..len as usize + CELL].copy_from_slice(cell);
            *start = len;
            len += u32::from(cell[CELL - 1]);
        }
        len as usize
    }
}

#[inline(always)]
fn copy_block(from: &[u8], len: usize, to: &mut [u8]) {
    to[..BLOCK].copy_from_slice(&from[..BLOCK]);
    if len > BLOCK {
        to[..len].copy_from_slice(&from[..len]);
    }
}
