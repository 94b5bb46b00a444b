//! Some of a decoded text as the segments that a question reads.

use std::ops::Range;

use super::content::{Coded, Content};
use crate::error::Result;
use crate::grammar::{GrammarSize, Segment, SymbolId};
use crate::resources::Budget;
use crate::text::{View, Visitor};
use crate::workers::Workers;

/// Slices of a grammar need not be smaller than the whole, so halving must end somewhere.
const MOST_HALVINGS: u32 = 10;

pub(super) struct Showing<'a> {
    pub view: View,
    pub workers: &'a Workers,
    /// If the text is to be cut into slices that fit in memory: what the question needs beside one.
    pub slicing: Option<&'a dyn Fn(GrammarSize) -> u64>,
}

impl Coded {
    /// Writes symbols of the grammar for `range` of the text, as far as `view` needs it.
    pub(super) fn write_symbols(
        &self,
        range: Range<u64>,
        view: View,
        out: &mut Vec<SymbolId>,
        budget: Budget,
    ) -> Result<()> {
        for (stretch, range) in self.stretches_in(range) {
            let start = stretch.bare_start;
            match &stretch.layout {
                Some(layout) => {
                    layout.write_symbols((&self.grammar, start), range, view, out, budget)?
                }
                None => self.grammar.write_symbols(start + range.start..start + range.end, out),
            }
        }
        Ok(())
    }

    /// `range` of the text, cut where it changes between having a layout (true) and having none.
    pub(super) fn by_layout(&self, range: Range<u64>) -> Vec<(Range<u64>, bool)> {
        let (mut runs, mut end) = (Vec::<(Range<u64>, bool)>::new(), range.start);
        for (stretch, inside) in self.stretches_in(range) {
            let (start, has_layout) = (end, stretch.layout.is_some());
            end += inside.end - inside.start;
            match runs.last_mut() {
                Some(last) if last.1 == has_layout => last.0.end = end,
                _ => runs.push((start..end, has_layout)),
            }
        }
        runs
    }
}

impl Showing<'_> {
    /// Passes `range` of `content` to `visit`. `budget` includes the content.
    pub(super) fn show(
        &self,
        content: &mut Content,
        range: Range<u64>,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let runs = match content {
            Content::Stored(text) => {
                let budget = budget.spend(text.len() as u64)?;
                return visit(
                    Segment::Plain(&text[range.start as usize..range.end as usize]),
                    budget,
                );
            }
            Content::Coded(coded) => coded.by_layout(range.clone()),
        };
        let has_layout = runs.iter().any(|run| run.1);
        if self.view == View::EveryByte && has_layout {
            content.prepare_for_bulk(budget);
        }
        let (budget, is_whole) =
            (budget.spend(content.memory_bytes())?, range == (0..content.text_len()));
        let Content::Coded(coded) = &*content else { return Ok(()) };
        if is_whole && !has_layout && self.fits(coded.grammar.dimensions(), 0, budget) {
            return visit(Segment::Grammar(&coded.grammar), budget);
        } else if self.view != View::EveryByte {
            return self.show_slice(coded, range, MOST_HALVINGS, budget, visit);
        }
        runs.into_iter().try_for_each(|(run, has_layout)| match has_layout {
            true => content.stream(run, self.workers, |text| visit(Segment::Plain(text), budget)),
            false => self.show_slice(coded, run, MOST_HALVINGS, budget, visit),
        })
    }

    /// Whether a grammar that is yet to take so much `memory` may be shown as it is.
    fn fits(&self, size: GrammarSize, memory: u64, budget: Budget) -> bool {
        // What the question needs is only likely, so as much again must be free.
        self.slicing.is_none_or(|beside| {
            budget.spend(beside(size).saturating_mul(2).saturating_add(memory)).is_ok()
        })
    }

    /// Passes `range` as a grammar of its own, or as two halves if that is too large.
    fn show_slice(
        &self,
        coded: &Coded,
        range: Range<u64>,
        halvings: u32,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let (view, mut start) = (self.view, Vec::new());
        self.workers.run(|| coded.write_symbols(range.clone(), view, &mut start, budget))?;
        let subset = coded.grammar.subset(&start);
        if halvings == 0 || self.fits(subset.size, subset.size.memory(), budget) {
            let slice = self.workers.run(|| subset.build(budget))?;
            drop(start);
            return visit(Segment::Grammar(&slice), budget.spend(slice.memory_bytes())?);
        }
        drop(subset);
        drop(start);
        let middle = range.start.midpoint(range.end);
        self.show_slice(coded, range.start..middle, halvings - 1, budget, visit)?;
        self.show_slice(coded, middle..range.end, halvings - 1, budget, visit)
    }
}
