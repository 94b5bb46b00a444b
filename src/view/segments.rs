//! Turns the byte ranges that a question wants from a decoded unit into the segments that it reads: grammars,
//! or plain bytes. A grammar that is too large for the memory budget can be split into smaller ones.

use std::ops::Range;

use super::pieces::Piece;
use crate::error::Result;
use crate::grammar::{Grammar, GrammarSize, Segment, SymbolId};
use crate::runtime::{Budget, Workers};
use crate::runtime::{machine, parallel};
use crate::store::content::{Coded, Content};
use crate::text::{Boundary, ScanPlan, ScanVisitor, Shown, View};

/// The most times that a range of a unit's text is halved to make the grammar for that range fit in memory.
/// Half of the text may need as many rules as the whole, so halving needs a limit.
const MOST_HALVINGS: u32 = 10;

/// How a piece (a wanted byte range of a unit, or a hole of a sparse file) is passed to a question.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Grammar,
    Plain,
    Hole,
}

/// Passes a `hole` of a sparse file, or an empty piece, to `visitor`.
pub(super) fn show_hole(hole: &Piece, visitor: &mut ScanVisitor<'_>) -> Result<()> {
    visitor.announce(hole.starts.as_ref())?;
    match hole.range.end - hole.range.start {
        0 => Ok(()),
        len => visitor.show(Segment::Grammar(&Grammar::of_zeros(len)?), &[]),
    }
}

/// Passes the pieces (wanted byte ranges) of one unit to a question, as grammars or as plain text.
pub(super) struct Segmenter<'a> {
    pub plan: ScanPlan,
    pub workers: &'a Workers,
    /// `Some` if grammars must be cut into slices, smaller grammars for some of the text, that fit in memory.
    /// The function gives the bytes that the question needs beside a slice of a given size.
    pub slicing: Option<&'a dyn Fn(GrammarSize) -> u64>,
}

impl Coded {
    /// Appends to `out` symbols of the grammar that spell `range` of the text. Bytes that `view` does not
    /// need may be left out.
    pub(crate) fn write_symbols(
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

    /// Splits `range` of the text into runs, each with a flag that says whether the run has a layout.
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
    /// Passes the `pieces` (wanted byte ranges) of `content` to `visitor`, whose budget must also cover the
    /// memory of `content` itself.
    pub(super) fn show(
        &self,
        content: &mut Content,
        pieces: Vec<Piece>,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        content.spell(self.workers, visitor.budget)?;
        let (mut cut, mut forms) = (Vec::with_capacity(pieces.len()), Vec::new());
        let has_layouts = matches!(content, Content::Coded(coded) if !coded.is_just_its_grammar(&(0..coded.text_len())));
        for mut piece in pieces {
            let (by_layout, form) = match content {
                _ if piece.is_hole => (Vec::new(), Form::Hole),
                Content::Stored(_) => (Vec::new(), Form::Plain),
                Content::Coded(_) if !has_layouts => (Vec::new(), Form::Grammar),
                Content::Coded(coded) if self.plan.view == View::EveryByte || piece.is_utf16 => {
                    (coded.by_layout(piece.range.clone()), Form::Grammar)
                }
                Content::Coded(_) => (Vec::new(), Form::Grammar),
            };
            if by_layout.is_empty() {
                cut.push(piece);
                forms.push(form);
                continue;
            }
            for (range, has_layout) in by_layout {
                cut.push(Piece { range, starts: piece.starts.take(), ..piece });
                forms.push(if has_layout { Form::Plain } else { form });
            }
        }
        if forms.contains(&Form::Plain) {
            content.prepare_for_bulk(visitor.budget);
        }
        let visitor = &mut visitor.within(visitor.budget.spend(content.memory_bytes())?);
        let mut rest = &mut cut[..];
        for alike in forms.chunk_by(|a, b| a == b) {
            let pieces = rest.split_off_mut(..alike.len()).unwrap_or_default();
            match (alike[0], &mut *content) {
                (Form::Hole, _) => pieces.iter().try_for_each(|hole| show_hole(hole, visitor))?,
                (Form::Grammar, Content::Coded(coded)) => {
                    self.show_as_grammar(coded, pieces, visitor)?
                }
                _ => pieces
                    .iter()
                    .try_for_each(|piece| self.show_as_plain(content, piece, visitor))?,
            }
        }
        Ok(())
    }

    fn show_as_plain(
        &self,
        content: &Content,
        Piece { range, starts, .. }: &Piece,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        visitor.announce(starts.as_ref())?;
        let workers = self.workers.for_text(range.end - range.start);
        content.stream(range.clone(), &workers, |text| visitor.show(Segment::Plain(text), &[]))
    }

    fn show_as_grammar(
        &self,
        coded: &mut Coded,
        pieces: &mut [Piece],
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        // The first file's start is announced separately, so that a whole grammar can be passed on unchanged.
        visitor.announce(pieces[0].starts.take().as_ref())?;
        let budget = visitor.budget;
        let is_all = matches!(pieces, [only] if coded.is_just_its_grammar(&only.range));
        if is_all && self.fits(coded.grammar.dimensions(), 0, budget) {
            return visitor.show(Segment::Grammar(&coded.grammar), &[]);
        }
        /// Wanted ranges that cover more than `1 / LARGEST_SHARE_PICKED_OUT` of the text need most of the
        /// rules, so copying out just the rules that they use is not worth it.
        const LARGEST_SHARE_PICKED_OUT: u64 = 3;
        let shown: u64 = pieces.iter().map(|piece| piece.range.end - piece.range.start).sum();
        if self.slicing.is_none() && shown > coded.text_len() / LARGEST_SHARE_PICKED_OUT {
            if self.plan.takes_ranges && coded.is_just_its_grammar(&(0..coded.text_len())) {
                return show_as_ranges(&coded.grammar, pieces, visitor);
            }
            let (start, boundaries) = self.start_for(coded, pieces, budget)?;
            return coded.grammar.with_start(start, budget, |grammar, budget| {
                visitor.within(budget).show(Segment::Grammar(grammar), &boundaries)
            });
        }
        self.show_slice(coded, pieces, MOST_HALVINGS, visitor)
    }

    /// Returns a start sequence that spells `pieces`, and the boundaries between files in that sequence.
    fn start_for<'p>(
        &self,
        coded: &Coded,
        pieces: &'p [Piece],
        budget: Budget,
    ) -> Result<(Vec<SymbolId>, Vec<Boundary<'p>>)> {
        const LEAST_SHARED_PIECES: usize = 1 << 10;
        let view = self.plan.view;
        let write = |pieces: &'p [Piece], budget: Budget| -> Result<_> {
            let (mut start, mut boundaries) = (Vec::new(), Vec::new());
            for piece in pieces {
                boundaries
                    .extend(piece.starts.as_ref().map(|next| Boundary { at: start.len(), next }));
                coded.write_symbols(piece.range.clone(), view, &mut start, budget)?;
                budget.spend_growing(2 * size_of_val(&start[..]) as u64)?;
            }
            Ok((start, boundaries))
        };
        if pieces.len() < LEAST_SHARED_PIECES || self.slicing.is_some() {
            return write(pieces, budget);
        }
        let (front, back) = pieces.split_at(pieces.len() / 2);
        let (front, back) = self.workers.run(|| {
            parallel::join(|| write(front, budget.share(2)), || write(back, budget.share(2)))
        });
        let ((mut start, mut boundaries), (more, later)) = (front?, back?);
        boundaries.extend(
            later.into_iter().map(|later| Boundary { at: start.len() + later.at, ..later }),
        );
        machine::grow_large(&mut start, more.len());
        start.extend(more);
        Ok((start, boundaries))
    }

    /// Whether a grammar of this `size` may be passed on without being split into smaller grammars. `memory`
    /// is the number of bytes that must still be allocated to build it.
    fn fits(&self, size: GrammarSize, memory: u64, budget: Budget) -> bool {
        // The question's need for memory is only an estimate, so twice the estimate must be free.
        self.slicing.is_none_or(|beside| {
            budget.spend(beside(size).saturating_mul(2).saturating_add(memory)).is_ok()
        })
    }

    /// Passes `pieces` to `visitor` as a grammar of their own, or in two halves if that grammar is too large.
    /// `halvings` is how many more times they may be halved.
    fn show_slice(
        &self,
        coded: &Coded,
        pieces: &[Piece],
        halvings: u32,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        let budget = visitor.budget;
        let (start, boundaries) = self.start_for(coded, pieces, budget)?;
        let subset = coded.grammar.subset(&start);
        if halvings == 0 || self.fits(subset.size, subset.size.memory(), budget) {
            let slice = self.workers.run(|| subset.build(budget))?;
            drop(start);
            let left = budget.spend(slice.memory_bytes())?;
            return visitor.within(left).show(Segment::Grammar(&slice), &boundaries);
        }
        drop(subset);
        drop(start);
        halves_of(pieces)
            .iter()
            .try_for_each(|half| self.show_slice(coded, half, halvings - 1, visitor))
    }
}

/// Passes `pieces` to `visitor` as ranges of the text of `grammar`.
fn show_as_ranges(
    grammar: &Grammar,
    pieces: &[Piece],
    visitor: &mut ScanVisitor<'_>,
) -> Result<()> {
    let ranges = Vec::from_iter(pieces.iter().map(|piece| piece.range.clone()));
    let starts =
        pieces.iter().enumerate().filter_map(|(at, piece)| Some((at, piece.starts.as_ref()?)));
    let breaks = &Vec::from_iter(starts.map(|(at, next)| Boundary { at, next }));
    let (segment, budget) = (Segment::Grammar(grammar), visitor.budget);
    (visitor.visit)(Shown { segment, ranges: Some(&ranges), breaks, budget })
}

/// Splits `pieces`, which must not be empty, at the middle of the text that they span.
fn halves_of(pieces: &[Piece]) -> [Vec<Piece>; 2] {
    let middle = pieces[0].range.start.midpoint(pieces[pieces.len() - 1].range.end);
    let cut = pieces.partition_point(|piece| piece.range.end < middle);
    let (mut first, mut second) = (pieces[..=cut].to_vec(), pieces[cut..].to_vec());
    let middle = middle.max(pieces[cut].range.start);
    (first[cut].range.end, second[0].range.start, second[0].starts) = (middle, middle, None);
    [first, second]
}
