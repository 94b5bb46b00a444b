//! Right-hand sides stored end to end, with nothing proved about them yet.

use std::ops::Range;

use crate::runtime::machine;

/// A terminal or a rule. Terminals come first; rule `i` is the terminal count plus `i`.
pub(crate) type SymbolId = u32;

/// How many symbols ahead a pass prefetches, for each look-up to be done when it is needed.
pub(crate) const LOOK_AHEAD: usize = 48;

/// A list of rule bodies. By convention the last one is the start sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    symbols: Vec<SymbolId>,
    /// Body `i` is `symbols[bounds[i]..bounds[i + 1]]`.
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

    /// `bounds` must rise from 0 to `symbols.len()`.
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

    /// Hints that the symbol at `place` of [`Rules::symbols`], if any, will soon index `table`.
    #[inline(always)]
    pub(crate) fn prefetch_entry<T>(&self, place: usize, table: &[T]) {
        if let Some(&symbol) = self.symbols.get(place) {
            machine::prefetch(table, symbol as usize);
        }
    }

    /// Hints at the entries of `table` that a pass will need soon after body `rule`.
    #[inline(always)]
    pub(crate) fn prefetch_ahead_of<T>(&self, rule: usize, table: &[T]) {
        let first = self.bounds[rule] as usize + LOOK_AHEAD;
        (first..first + 3).for_each(|place| self.prefetch_entry(place, table));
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
        self.push(body);
    }

    /// Makes room for so many more bodies and symbols.
    pub(crate) fn reserve(&mut self, rules: usize, symbols: usize) {
        machine::reserve_large(&mut self.bounds, rules);
        machine::reserve_large(&mut self.symbols, symbols);
    }

    /// Appends some `bodies` of `other`, with each symbol's entry of `names` in its place.
    pub(crate) fn extend_renamed(
        &mut self,
        other: &Rules,
        bodies: Range<usize>,
        names: &[SymbolId],
    ) {
        let (from, to) = (other.bounds[bodies.start], other.bounds[bodies.end]);
        let first = self.symbols.len() as u32;
        self.bounds.extend(
            other.bounds[bodies.start + 1..=bodies.end].iter().map(|end| end - from + first),
        );
        self.symbols.extend(
            other.symbols[from as usize..to as usize].iter().map(|&symbol| names[symbol as usize]),
        );
    }

    /// Appends `symbols` as bodies of `len` each, which must leave none over.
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

    /// Appends to the body that the next [`Rules::close`] ends.
    #[inline]
    pub(crate) fn extend_open(&mut self, symbols: impl IntoIterator<Item = SymbolId>) {
        self.symbols.extend(symbols);
    }

    /// Appends to the open body, and ends it at each `separator`.
    pub(crate) fn extend_separated(&mut self, symbols: &[SymbolId], separator: SymbolId) {
        for (nth, part) in symbols.split(|&symbol| symbol == separator).enumerate() {
            if nth > 0 {
                self.close();
            }
            self.symbols.extend_from_slice(part);
        }
    }

    /// Ends the open body and returns its index.
    #[inline]
    pub(crate) fn close(&mut self) -> usize {
        self.bounds.push(self.symbols.len() as u32);
        self.len() - 1
    }

    /// How often each symbol is written in a body.
    pub(crate) fn uses(&self, terminals: u32) -> Vec<u32> {
        let mut uses = machine::large_filled(0, terminals as usize + self.len());
        for (&symbol, ahead) in self.symbols.iter().zip(LOOK_AHEAD..) {
            self.prefetch_entry(ahead, &uses);
            uses[symbol as usize] += 1;
        }
        uses
    }
}
