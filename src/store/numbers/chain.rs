//! Maps the templates of one chain of frames to the grammar of the unit that holds them.

use std::ops::Range;
use std::sync::{RwLock, RwLockReadGuard};

use super::gaps::GapLists;
use super::templates::Templates;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::runtime::Budget;
use crate::runtime::locks::{read, write};

/// Some frames whose templates are joined, and how those map to the unit's grammar.
#[derive(Default)]
pub(super) struct Chain {
    pub templates: Templates,
    /// For each symbol of the templates, the symbol of the unit's grammar for its blank text.
    pub blank: Vec<SymbolId>,
    /// The lengths of the gaps between numbers, which reads extend as they need them.
    gap_lengths: RwLock<GapLists>,
    pub gap_symbols: GapLists,
}

impl Chain {
    pub(super) fn memory_bytes(&self) -> u64 {
        let lists = GapLists::likely_memory(self.templates.grammar.dimensions());
        self.templates.memory_bytes()
            + size_of_val(&self.blank[..]) as u64
            + lists.max(self.gap_symbols.memory_bytes())
    }

    /// The lengths of the gaps in all templates so far. `grammar` is that of the unit.
    pub(super) fn gap_lengths(&self, grammar: &Grammar) -> RwLockReadGuard<'_, GapLists> {
        if !read(&self.gap_lengths).fit(&self.templates) {
            // A length is cut off only in a rule that no frame uses, since a frame's text is shorter than that.
            let len_of = |symbol: usize| grammar.lengths()[self.blank[symbol] as usize] as u32;
            let sum =
                |lengths: &[u32]| lengths.iter().fold(0u32, |sum, &len| sum.wrapping_add(len));
            write(&self.gap_lengths).extend(&self.templates, len_of, sum);
        }
        read(&self.gap_lengths)
    }

    /// Frees the lengths of the gaps, which spelled numbers have no use for.
    pub(super) fn drop_gap_lengths(&mut self) {
        self.gap_lengths = RwLock::default();
    }

    /// Adds to `grammar` a blank rule for each new marker, and for each new rule of the templates.
    pub(super) fn translate(&mut self, grammar: &mut Grammar, budget: Budget) -> Result<()> {
        let Chain { templates, blank, .. } = self;
        blank.extend(blank.len() as SymbolId..BYTE_SYMBOLS);
        grammar.add_rules(budget, |rules| {
            for &byte in templates.latest_markers() {
                let text =
                    templates.markers.get(byte).into_iter().flat_map(|marker| marker.shape.blank());
                blank[usize::from(byte)] = rules.add(&Vec::from_iter(text.map(SymbolId::from)));
            }
            rules.add_renamed(&templates.grammar, blank)
        })
    }

    /// The symbols of the unit's grammar for the blank text of `range` of the templates.
    pub(super) fn blank_symbols(&self, range: Range<u64>) -> Vec<SymbolId> {
        self.templates
            .grammar
            .cover(range)
            .into_iter()
            .flatten()
            .map(|&symbol| self.blank[symbol as usize])
            .collect()
    }
}
