//! Right-hand sides stored end to end, with nothing proved about them yet.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::machine;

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
        for &symbol in &self.symbols {
            uses[symbol as usize] += 1;
        }
        uses
    }

    /// The rules that `start` reaches, numbered in the order in which a walk of the text finishes
    /// them, with `start` last. Rules that `keep` refuses are written out wherever they are used,
    /// and so are those that come to a single symbol. The rules must have no cycle.
    pub(crate) fn tidy(&self, terminals: u32, start: usize, keep: impl Fn(usize) -> bool) -> Rules {
        const UNSEEN: SymbolId = SymbolId::MAX;
        const INLINED: SymbolId = SymbolId::MAX - 1;
        struct Visit {
            rule: u32,
            pending_from: u32,
            resume: Range<u32>,
        }
        let mut renamed = machine::large_with_capacity(terminals as usize + self.len());
        renamed.extend(0..terminals);
        renamed.extend((0..self.len()).map(|rule| if keep(rule) { UNSEEN } else { INLINED }));

        let mut tidy = Rules::with_capacity(self.len(), self.symbols.len());
        let mut pending: Vec<SymbolId> = machine::large_with_capacity(self.span(start).len());
        let mut visits: Vec<Visit> = Vec::new();
        let mut rest = self.bounds[start]..self.bounds[start + 1];
        loop {
            while let Some(at) = rest.next() {
                let symbol = self.symbols[at as usize];
                self.prefetch_entry(at as usize + LOOK_AHEAD, &renamed);
                if let Some(&[soon, .., later]) =
                    self.symbols.get(at as usize + 8..at as usize + 24)
                {
                    // Only a rule that has no name yet will be visited; rule 0 stands in for others.
                    let visited = |symbol: SymbolId| {
                        let is_due = renamed[symbol as usize] >= INLINED;
                        select_unpredictable(is_due, symbol.wrapping_sub(terminals), 0) as usize
                    };
                    machine::prefetch(&self.bounds, visited(later));
                    machine::prefetch(&self.symbols, self.bounds[visited(soon)] as usize);
                }
                if renamed[symbol as usize] < INLINED {
                    pending.push(renamed[symbol as usize]);
                    continue;
                }
                let rule = symbol - terminals;
                visits.push(Visit { rule, pending_from: pending.len() as u32, resume: rest });
                rest = self.bounds[rule as usize]..self.bounds[rule as usize + 1];
            }
            let Some(visit) = visits.pop() else { break };
            let name = &mut renamed[(terminals + visit.rule) as usize];
            let from = visit.pending_from as usize;
            if *name == UNSEEN && pending.len() > from {
                *name = match pending[from..] {
                    [only] => only,
                    ref body => terminals + tidy.push(body) as u32,
                };
                pending.truncate(from);
                pending.push(*name);
            }
            rest = visit.resume;
        }
        tidy.push(&pending);
        tidy
    }
}
