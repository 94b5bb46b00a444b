//! Stores rule bodies end to end in one vector, which is the compact form in which grammars are built, coded
//! and held. Unlike a `Grammar`, this list does not check that the bodies are valid.

use std::ops::Range;

use crate::runtime::machine;

/// The number of a symbol. Terminals (in a `Grammar`, the 256 bytes) come first, and rule `i` has the number
/// of terminals plus `i`.
pub(crate) type SymbolId = u32;

/// How many symbols ahead a loop over bodies prefetches table entries, so that each entry is in the CPU's
/// cache by the time it is needed.
pub(crate) const LOOK_AHEAD: usize = 48;

/// A list of rule bodies. By convention the last one is the start sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    symbols: Vec<SymbolId>,
    /// The indices at which the rule bodies start and end: body `i` is `symbols[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
}

impl Default for Rules {
    fn default() -> Self {
        Rules::with_capacity(0, 0)
    }
}

impl Rules {
    pub(crate) fn with_capacity(rules: usize, symbols: usize) -> Self {
        let mut bounds = machine::large_with_capacity(rules + 1);
        bounds.push(0);
        Rules { symbols: machine::large_with_capacity(symbols), bounds }
    }

    /// Makes a list in which body `i` is `symbols[bounds[i]..bounds[i + 1]]`. `bounds` must rise from 0 to
    /// `symbols.len()`.
    pub(crate) fn from_parts(symbols: Vec<SymbolId>, bounds: Vec<u32>) -> Self {
        debug_assert!(bounds.is_sorted() && bounds.last() == Some(&(symbols.len() as u32)));
        Rules { symbols, bounds }
    }

    /// The number of bodies, the start sequence included.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// All bodies, end to end.
    #[inline]
    pub(crate) fn symbols(&self) -> &[SymbolId] {
        &self.symbols
    }

    /// Where body `rule` lies in [`Rules::symbols`].
    #[inline(always)]
    pub(crate) fn span(&self, rule: usize) -> Range<usize> {
        self.bounds[rule] as usize..self.bounds[rule + 1] as usize
    }

    #[inline(always)]
    pub(crate) fn body(&self, rule: usize) -> &[SymbolId] {
        &self.symbols[self.span(rule)]
    }

    /// Prefetches the entry of `table` for the symbol at index `place` of [`Rules::symbols`]. Does nothing if
    /// `place` is out of range.
    #[inline(always)]
    pub(crate) fn prefetch_entry<T>(&self, place: usize, table: &[T]) {
        if let Some(&symbol) = self.symbols.get(place) {
            machine::prefetch(table, symbol as usize);
        }
    }

    /// Prefetches the entries of `table`, which is indexed by symbol, that a loop over the bodies will need
    /// soon after body `rule`.
    #[inline(always)]
    pub(crate) fn prefetch_ahead_of<T>(&self, rule: usize, table: &[T]) {
        let span = self.span(rule);
        // Most bodies have at most three symbols, and a loop of fixed length mispredicts no branch.
        let first = span.start + LOOK_AHEAD;
        (first..first + 3).for_each(|place| self.prefetch_entry(place, table));
        let last = span.end.min(first) + LOOK_AHEAD;
        (first + 3..last).for_each(|place| self.prefetch_entry(place, table));
    }

    pub(crate) fn bounds(&self) -> &[u32] {
        &self.bounds
    }

    #[inline]
    pub(crate) fn bodies(
        &self,
    ) -> impl DoubleEndedIterator<Item = &[SymbolId]> + ExactSizeIterator {
        self.bounds.windows(2).map(|ends| &self.symbols[ends[0] as usize..ends[1] as usize])
    }

    /// Drops all bodies, and keeps their memory.
    pub(crate) fn clear(&mut self) {
        self.symbols.clear();
        self.bounds.truncate(1);
    }

    /// Drops the last body.
    pub(crate) fn pop(&mut self) {
        self.bounds.pop();
        self.symbols.truncate(self.bounds[self.len()] as usize);
    }

    pub(crate) fn replace_last(&mut self, body: &[SymbolId]) {
        self.pop();
        self.symbols.reserve_exact(body.len());
        machine::ask_for_huge_pages(&self.symbols);
        self.push(body);
    }

    /// Makes room for `rules` more bodies with `symbols` more symbols in all.
    pub(crate) fn reserve(&mut self, rules: usize, symbols: usize) {
        machine::reserve_large(&mut self.bounds, rules);
        machine::reserve_large(&mut self.symbols, symbols);
    }

    /// Appends the range `bodies` of the bodies of `other`, and replaces each symbol `s` in them by
    /// `names[s]`.
    pub(crate) fn extend_renamed(
        &mut self,
        other: &Rules,
        bodies: Range<usize>,
        names: &[SymbolId],
    ) {
        let (from, to) = (other.bounds[bodies.start], other.bounds[bodies.end]);
        let first = self.symbols.len() as u32;
        let ends = &other.bounds[bodies.start + 1..=bodies.end];
        self.bounds.extend(ends.iter().map(|end| end - from + first));
        let symbols = &other.symbols[from as usize..to as usize];
        self.symbols.extend(symbols.iter().map(|&symbol| names[symbol as usize]));
    }

    /// Appends `symbols` as bodies of `len` symbols each. The number of symbols must be a multiple of `len`.
    #[inline(always)]
    pub(crate) fn extend_in_bodies_of(
        &mut self,
        len: usize,
        symbols: impl Iterator<Item = SymbolId>,
    ) {
        let first = self.symbols.len();
        self.symbols.extend(symbols);
        self.bounds.extend((first + len..=self.symbols.len()).step_by(len).map(|end| end as u32));
    }

    /// Appends a whole body and returns its index.
    #[inline]
    pub(crate) fn push(&mut self, body: &[SymbolId]) -> usize {
        self.extend_open(body.iter().copied());
        self.close()
    }

    /// Appends `symbols` to the open body, which is the unfinished one that the next [`Rules::close`] ends.
    #[inline]
    pub(crate) fn extend_open(&mut self, symbols: impl IntoIterator<Item = SymbolId>) {
        self.symbols.extend(symbols);
    }

    /// Appends `symbols` to the open (unfinished) body. Each `separator` is dropped, ends the open body, and
    /// begins another.
    pub(crate) fn extend_separated(&mut self, symbols: &[SymbolId], separator: SymbolId) {
        for (nth, part) in symbols.split(|&symbol| symbol == separator).enumerate() {
            if nth > 0 {
                self.close();
            }
            self.symbols.extend_from_slice(part);
        }
    }

    /// Ends the open body, the unfinished one to which symbols were being appended, and returns its index.
    #[inline]
    pub(crate) fn close(&mut self) -> usize {
        self.bounds.push(self.symbols.len() as u32);
        self.len() - 1
    }

    /// How many times each symbol appears in all bodies together, indexed by symbol. `terminals` is the
    /// number of symbols that are not rules.
    pub(crate) fn uses(&self, terminals: u32) -> Vec<u32> {
        let mut uses = machine::large_filled(0, terminals as usize + self.len());
        for (&symbol, ahead) in self.symbols.iter().zip(LOOK_AHEAD..) {
            self.prefetch_entry(ahead, &uses);
            uses[symbol as usize] += 1;
        }
        uses
    }
}
