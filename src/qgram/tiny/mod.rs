//! A counter for grams of two or three bytes, which needs neither windows nor hashing.

mod ends;
mod plain;
mod table;

use std::ops::Range;

use rayon::prelude::*;

use self::ends::{Ends, Gram, Seams};
use self::table::{OpenTable, Pen, Table};
use super::method::{Method, PARTS};
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, LOOK_AHEAD, Rules, Segment};
use crate::machine::{self, with_vectors};
use crate::resources::Budget;

/// What one task takes: bytes of plain text, rules, or symbols of the start sequence.
const TASK_BYTES: usize = 1 << 16;
const TASK_RULES: usize = 1 << 11;
const TASK_SYMBOLS: usize = 1 << 13;

pub(super) struct TinyCounter<const Q: usize> {
    overlapping: bool,
    seams: Seams<Q>,
    open: OpenTable,
    closed: Table,
}

impl<const Q: usize> TinyCounter<Q> {
    const PREFIXES: usize = 1 << (8 * (Q - 1));

    /// `None` if the grams of some text would not fit in `room` bytes.
    pub(super) fn new(overlapping: bool, room: usize) -> Option<Self> {
        Some(TinyCounter {
            overlapping,
            seams: Seams::new(overlapping),
            open: OpenTable::new(Self::PREFIXES, room)?,
            closed: Table::default(),
        })
    }

    #[inline(always)]
    fn write<R>(&self, work: impl FnOnce(&mut Pen<'_>) -> R) -> R {
        with_vectors!(|_| self.open.write(work))
    }

    fn join(&self, left: Option<Ends>, right: Option<Ends>) -> Option<Ends> {
        let Some((left, right)) = left.zip(right) else { return left.or(right) };
        Some(self.write(|pen| self.seams.join(left, right, |gram, mask| pen.add(gram, mask & 1))))
    }

    /// Counts the chunks of `places` in parallel, and then the seams between them.
    fn count_in_chunks(
        &self,
        places: Range<usize>,
        chunk_len: usize,
        count: impl Fn(Range<usize>, &mut Pen<'_>) -> Option<Ends> + Sync,
    ) -> Option<Ends> {
        let starts = places.clone().into_par_iter().step_by(chunk_len).with_max_len(2);
        let chunks = starts.map(|start| {
            self.write(
                #[inline(always)]
                |pen| count(start..places.end.min(start + chunk_len), pen),
            )
        });
        chunks.reduce(|| None, |left, right| self.join(left, right))
    }

    fn count_plain(&self, text: &[u8]) -> Option<Ends> {
        self.count_in_chunks(
            0..text.len(),
            TASK_BYTES,
            #[inline(always)]
            |chunk, pen| {
                let text = &text[chunk];
                plain::add_occurrences::<Q>(text, pen);
                if !self.overlapping {
                    plain::take_back_losses::<Q>(text, pen);
                }
                Ends::of(text)
            },
        )
    }

    /// Joins the symbols at `places`, one or more, and passes on the grams across their seams.
    #[allow(clippy::redundant_closure, reason = "`&mut add` would not be inlined")]
    #[inline(always)]
    fn join_symbols(
        &self,
        rules: &Rules,
        places: Range<usize>,
        ends: &[Ends],
        mut add: impl FnMut(Gram, u64),
    ) -> Ends {
        let symbols = &rules.symbols()[places.clone()];
        rules.prefetch_entry(places.start + LOOK_AHEAD, ends);
        let mut joined = ends[symbols[0] as usize];
        for (&symbol, ahead) in symbols[1..].iter().zip(places.start + LOOK_AHEAD + 1..) {
            rules.prefetch_entry(ahead, ends);
            joined = self.seams.join(
                joined,
                ends[symbol as usize],
                #[inline(always)]
                |gram, mask| add(gram, mask),
            );
        }
        joined
    }

    /// Adds the picks across the seams of the symbols at `places`, each with `weight`.
    #[inline(always)]
    fn count_symbols(
        &self,
        rules: &Rules,
        places: Range<usize>,
        ends: &[Ends],
        weight: u64,
        pen: &mut Pen<'_>,
    ) -> Ends {
        self.join_symbols(
            rules,
            places,
            ends,
            #[inline(always)]
            |gram, mask| pen.add_soon(gram, mask & weight),
        )
    }

    fn ends_by_symbol(&self, grammar: &Grammar) -> Vec<Ends> {
        let mut ends = machine::large_with_capacity(grammar.lengths().len());
        ends.extend((0..=u8::MAX).filter_map(|byte| Ends::of(&[byte])));
        let rules = grammar.rules();
        for rule in 0..grammar.rule_count() {
            ends.push(self.join_symbols(rules, rules.span(rule), &ends, |_, _| ()));
        }
        ends
    }

    fn count_grammar(&self, grammar: &Grammar, budget: Budget) -> Result<Option<Ends>> {
        budget.spend(((size_of::<Ends>() + size_of::<u64>()) * grammar.lengths().len()) as u64)?;
        let (ends, occurrences) =
            rayon::join(|| self.ends_by_symbol(grammar), || grammar.symbol_occurrences());
        let rules = grammar.rules();
        let weights = &occurrences[BYTE_SYMBOLS as usize..][..grammar.rule_count()];
        let count_rules = |(task, weights): (usize, &[u64])| {
            self.write(
                #[inline(always)]
                |pen| {
                    for (rule, &weight) in (task * TASK_RULES..).zip(weights) {
                        self.count_symbols(rules, rules.span(rule), &ends, weight, pen);
                    }
                },
            )
        };
        let count_start = || {
            self.count_in_chunks(
                rules.span(grammar.rule_count()),
                TASK_SYMBOLS,
                #[inline(always)]
                |places, pen| Some(self.count_symbols(rules, places, &ends, 1, pen)),
            )
        };
        let rule_tasks = weights.par_chunks(TASK_RULES).with_max_len(1).enumerate();
        Ok(rayon::join(count_start, || rule_tasks.for_each(count_rules)).0)
    }
}

impl<const Q: usize> Method for TinyCounter<Q> {
    type Counted = Option<Ends>;

    fn append(
        &self,
        before: &mut Option<Ends>,
        segment: Segment<'_>,
        budget: Budget,
    ) -> Result<()> {
        let counted = match segment {
            Segment::Plain(text) => self.count_plain(text),
            Segment::Grammar(grammar) => self.count_grammar(grammar, budget)?,
        };
        *before = self.join(*before, counted);
        Ok(())
    }

    fn end_text(&self, _: Option<Ends>) {}

    fn end_pass(&mut self) {
        self.closed = self.open.close();
    }

    fn drain(&self, part: usize, mut visit: impl FnMut(&[u8], u64)) -> bool {
        let prefixes = Self::PREFIXES / PARTS;
        self.closed.for_each(
            part * prefixes..(part + 1) * prefixes,
            #[inline(always)]
            |(prefix, last), count| {
                let [first, second] = prefix.to_be_bytes();
                visit(&[first, second, last][3 - Q..], count);
            },
        );
        false
    }
}
