//! Some of a decoded text as the segments that a question reads.

use std::ops::Range;

use super::content::{Coded, Content};
use crate::error::Result;
use crate::grammar::{GrammarSize, Segment, SymbolId};
use crate::parallel;
use crate::resources::Budget;
use crate::text::{View, Visitor};
use crate::workers::Workers;

/// Slices of a grammar need not be smaller than the whole, so halving must end somewhere.
const MOST_HALVINGS: u32 = 10;

/// A range of a decoded text that a question reads, and whether a break follows it.
#[derive(Clone)]
pub(super) struct WantedRange {
    pub range: Range<u64>,
    pub ends_part: bool,
}

pub(super) struct Segmenter<'a> {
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
        for (section, range) in self.sections_in(range) {
            let start = section.bare_start;
            match &section.layout {
                Some(layout) => {
                    layout.write_symbols((&self.grammar, start), range, view, out, budget)?
                }
                None => self.grammar.write_symbols(start + range.start..start + range.end, out),
            }
        }
        Ok(())
    }

    /// `range` of the text, cut where it changes between having a layout (true) and having none.
    fn by_layout(&self, range: Range<u64>) -> Vec<(Range<u64>, bool)> {
        let (mut runs, mut end) = (Vec::<(Range<u64>, bool)>::new(), range.start);
        for (section, inside) in self.sections_in(range) {
            let (start, has_layout) = (end, section.layout.is_some());
            end += inside.end - inside.start;
            match runs.last_mut() {
                Some(last) if last.1 == has_layout => last.0.end = end,
                _ => runs.push((start..end, has_layout)),
            }
        }
        runs
    }
}

impl Segmenter<'_> {
    /// Passes the `pieces` of `content` to `visit`. `budget` includes the content.
    pub(super) fn show(
        &self,
        content: &mut Content,
        pieces: &[WantedRange],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        // Each piece, cut into those that are read as plain text (true) and those that are not.
        let mut runs = Vec::new();
        for piece in pieces {
            let cut = match content {
                Content::Coded(coded) if self.view == View::EveryByte => {
                    coded.by_layout(piece.range.clone())
                }
                _ => Vec::new(),
            };
            let (before_last, last) = cut
                .split_last()
                .map_or((&cut[..], None), |(last, before)| (before, Some(last.clone())));
            runs.extend(before_last.iter().map(|(range, is_plain)| {
                (WantedRange { range: range.clone(), ends_part: false }, *is_plain)
            }));
            let (range, is_plain) =
                last.unwrap_or((piece.range.clone(), matches!(content, Content::Stored(_))));
            runs.push((WantedRange { range, ends_part: piece.ends_part }, is_plain));
        }
        if runs.iter().any(|(_, is_plain)| *is_plain) {
            content.prepare_for_bulk(budget);
        }
        let budget = budget.spend(content.memory_bytes())?;
        for alike in runs.chunk_by(|a, b| a.1 == b.1) {
            let pieces = Vec::from_iter(alike.iter().map(|(piece, _)| piece.clone()));
            match content {
                Content::Coded(coded) if !alike[0].1 => {
                    self.show_as_grammar(coded, &pieces, budget, visit)?
                }
                _ => pieces
                    .into_iter()
                    .try_for_each(|piece| self.show_as_plain(content, piece, budget, visit))?,
            }
        }
        Ok(())
    }

    fn show_as_plain(
        &self,
        content: &Content,
        WantedRange { range, ends_part }: WantedRange,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let workers = self.workers.for_text(range.end - range.start);
        content.stream(range, &workers, |text| visit(Segment::Plain(text), &[], budget))?;
        if ends_part { visit(Segment::Plain(&[]), &[0], budget) } else { Ok(()) }
    }

    fn show_as_grammar(
        &self,
        coded: &mut Coded,
        pieces: &[WantedRange],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let is_all = matches!(pieces, [WantedRange { range, ends_part: false }] if coded.is_just_its_grammar(range));
        if is_all && self.fits(coded.grammar.dimensions(), 0, budget) {
            return visit(Segment::Grammar(&coded.grammar), &[], budget);
        }
        /// More of the text than this share needs most of the rules, which are then not worth picking out.
        const LARGEST_SHARE_PICKED_OUT: u64 = 3;
        let shown: u64 = pieces.iter().map(|piece| piece.range.end - piece.range.start).sum();
        if self.slicing.is_none() && shown > coded.text_len() / LARGEST_SHARE_PICKED_OUT {
            let (start, breaks) = self.start_for(coded, pieces, budget)?;
            return coded.grammar.with_start(start, budget, |grammar, budget| {
                visit(Segment::Grammar(grammar), &breaks, budget)
            });
        }
        self.show_slice(coded, pieces, MOST_HALVINGS, budget, visit)
    }

    /// A start sequence for `pieces`, and the places in it of the breaks.
    fn start_for(
        &self,
        coded: &Coded,
        pieces: &[WantedRange],
        budget: Budget,
    ) -> Result<(Vec<SymbolId>, Vec<usize>)> {
        const LEAST_SHARED_PIECES: usize = 1 << 10;
        let view = self.view;
        let write = |pieces: &[WantedRange], budget: Budget| -> Result<_> {
            let (mut start, mut breaks) = (Vec::new(), Vec::new());
            for piece in pieces {
                coded.write_symbols(piece.range.clone(), view, &mut start, budget)?;
                budget.spend_growing(2 * size_of_val(&start[..]) as u64)?;
                breaks.extend(piece.ends_part.then_some(start.len()));
            }
            Ok((start, breaks))
        };
        if pieces.len() < LEAST_SHARED_PIECES || self.slicing.is_some() {
            return write(pieces, budget);
        }
        let (front, back) = pieces.split_at(pieces.len() / 2);
        let (front, back) = self.workers.run(|| {
            parallel::join(|| write(front, budget.share(2)), || write(back, budget.share(2)))
        });
        let ((mut start, mut breaks), (more, later)) = (front?, back?);
        breaks.extend(later.into_iter().map(|place| start.len() + place));
        start.extend(more);
        Ok((start, breaks))
    }

    /// Whether a grammar that is yet to take so much `memory` may be shown as it is.
    fn fits(&self, size: GrammarSize, memory: u64, budget: Budget) -> bool {
        // What the question needs is only likely, so as much again must be free.
        self.slicing.is_none_or(|beside| {
            budget.spend(beside(size).saturating_mul(2).saturating_add(memory)).is_ok()
        })
    }

    /// Passes `pieces` as a grammar of their own, or in two halves if that is too large.
    fn show_slice(
        &self,
        coded: &Coded,
        pieces: &[WantedRange],
        halvings: u32,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let (start, breaks) = self.start_for(coded, pieces, budget)?;
        let subset = coded.grammar.subset(&start);
        if halvings == 0 || self.fits(subset.size, subset.size.memory(), budget) {
            let slice = self.workers.run(|| subset.build(budget))?;
            drop(start);
            return visit(Segment::Grammar(&slice), &breaks, budget.spend(slice.memory_bytes())?);
        }
        drop(subset);
        drop(start);
        halves_of(pieces)
            .iter()
            .try_for_each(|half| self.show_slice(coded, half, halvings - 1, budget, visit))
    }
}

/// `pieces`, which are one or more, cut at the middle of the text that they span.
fn halves_of(pieces: &[WantedRange]) -> [Vec<WantedRange>; 2] {
    let middle = pieces[0].range.start.midpoint(pieces[pieces.len() - 1].range.end);
    let cut = pieces.partition_point(|piece| piece.range.end < middle);
    let (mut first, mut second) = (pieces[..=cut].to_vec(), pieces[cut..].to_vec());
    let middle = middle.max(pieces[cut].range.start);
    (first[cut].range.end, first[cut].ends_part, second[0].range.start) = (middle, false, middle);
    [first, second]
}
