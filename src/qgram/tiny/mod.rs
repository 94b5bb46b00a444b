//! A counter for grams of two or three bytes, which needs neither windows nor hashing.

mod ends;
mod plain;
mod table;

use rayon::prelude::*;

use self::ends::{Ends, Seams};
use self::table::{OpenTable, Pen, Table};
use super::method::{Method, PARTS};
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, Segment, SymbolId};
use crate::machine::{self, with_vectors};
use crate::resources::Budget;

/// What one task takes: bytes of plain text, and rules or symbols of the start sequence.
const TASK_BYTES: usize = 1 << 16;
const TASK_SYMBOLS: usize = 1 << 12;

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
        with_vectors(
            #[inline(always)]
            |_| self.open.write(work),
        )
    }

    fn join(&self, left: Option<Ends>, right: Option<Ends>) -> Option<Ends> {
        let Some((left, right)) = left.zip(right) else { return left.or(right) };
        Some(self.write(|pen| self.seams.join(left, right, |gram, mask| pen.add(gram, mask & 1))))
    }

    fn count_in_chunks<T: Sync>(
        &self,
        items: &[T],
        chunk_len: usize,
        count: impl Fn(&[T], &mut Pen<'_>) -> Option<Ends> + Sync,
    ) -> Option<Ends> {
        let chunks = items.par_chunks(chunk_len).with_max_len(4).map(|chunk| {
            self.write(
                #[inline(always)]
                |pen| count(chunk, pen),
            )
        });
        chunks.reduce(|| None, |left, right| self.join(left, right))
    }

    fn count_plain(&self, text: &[u8]) -> Option<Ends> {
        self.count_in_chunks(
            text,
            TASK_BYTES,
            #[inline(always)]
            |text, pen| {
                plain::add_occurrences::<Q>(text, pen);
                if !self.overlapping {
                    plain::take_back_losses::<Q>(text, pen);
                }
                Ends::of(text)
            },
        )
    }

    /// Adds the picks across the seams of `body`, each with `weight`.
    #[inline(always)]
    fn count_body(
        &self,
        body: &[SymbolId],
        ends: &[Ends],
        weight: u64,
        pen: &mut Pen<'_>,
    ) -> Option<Ends> {
        let (&first, rest) = body.split_first()?;
        let mut joined = ends[first as usize];
        for &symbol in rest {
            joined = self.seams.join(
                joined,
                ends[symbol as usize],
                #[inline(always)]
                |gram, mask| pen.add(gram, mask & weight),
            );
        }
        Some(joined)
    }

    fn ends_by_symbol(&self, grammar: &Grammar) -> Vec<Ends> {
        let mut ends = machine::large_with_capacity(grammar.lengths().len());
        ends.extend((0..=u8::MAX).filter_map(|byte| Ends::of(&[byte])));
        for body in grammar.rules().bodies().take(grammar.rule_count()) {
            let mut joined = ends[body[0] as usize];
            for &symbol in &body[1..] {
                joined = self.seams.join(joined, ends[symbol as usize], |_, _| ());
            }
            ends.push(joined);
        }
        ends
    }

    fn count_grammar(&self, grammar: &Grammar, budget: Budget) -> Result<Option<Ends>> {
        budget.spend(((size_of::<Ends>() + size_of::<u64>()) * grammar.lengths().len()) as u64)?;
        let (ends, occurrences) =
            rayon::join(|| self.ends_by_symbol(grammar), || grammar.symbol_occurrences());
        let weights = &occurrences[BYTE_SYMBOLS as usize..][..grammar.rule_count()];
        let count_rules = |(task, weights): (usize, &[u64])| {
            self.write(
                #[inline(always)]
                |pen| {
                    for (rule, &weight) in (task * TASK_SYMBOLS..).zip(weights) {
                        self.count_body(grammar.rules().body(rule), &ends, weight, pen);
                    }
                },
            )
        };
        let count_start = || {
            self.count_in_chunks(
                grammar.start_ids(),
                TASK_SYMBOLS,
                #[inline(always)]
                |symbols, pen| self.count_body(symbols, &ends, 1, pen),
            )
        };
        let rule_tasks = weights.par_chunks(TASK_SYMBOLS).with_max_len(1).enumerate();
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
        self.closed.for_each(part * prefixes..(part + 1) * prefixes, |(prefix, last), count| {
            let [first, second] = prefix.to_be_bytes();
            visit(&[first, second, last][3 - Q..], count);
        });
        false
    }
}
