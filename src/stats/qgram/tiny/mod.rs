//! Counts grams of two or three bytes. It is a quicker special case of the general counter, as it neither
//! writes the bodies of rules out as bytes nor needs a hash table of all grams.

mod batch;
mod ends;
mod plain;

use self::batch::Bodies;
use self::ends::{Ends, Seams};
use super::method::Method;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, Segment, SymbolId};
use crate::runtime::machine::{self, with_vectors};
use crate::runtime::parallel;
use crate::stats::tables::dense::{DenseCounts, DenseTally};
use crate::text::Shown;

/// The size of one parallel task: in bytes of plain text, in rules, and in symbols of the start sequence.
const TASK_BYTES: usize = 1 << 16;
const TASK_RULES: usize = 1 << 11;
const TASK_SYMBOLS: usize = 1 << 13;

/// The finished counts are divided into this many portions, so that several threads can read them out.
const PORTIONS: usize = 32;

pub(crate) struct TinyCounter<const Q: usize> {
    overlapping: bool,
    seams: Seams<Q>,
    /// The table of the grams' counts that threads add to while a pass reads the text.
    open: DenseTally,
    /// The finished counts of the grams, which are moved here when a pass ends so that they can be read out.
    closed: DenseCounts,
}

impl<const Q: usize> TinyCounter<Q> {
    const PREFIXES: usize = 1 << (8 * (Q - 1));

    /// Makes a counter, or returns `None` if the counts could exceed `room` bytes on the worst possible text.
    pub(crate) fn new(overlapping: bool, room: usize) -> Option<Self> {
        Some(TinyCounter {
            overlapping,
            seams: Seams::new(overlapping),
            open: DenseTally::new(Self::PREFIXES, room)?,
            closed: DenseCounts::default(),
        })
    }

    fn join(&self, left: Option<Ends>, right: Option<Ends>) -> Option<Ends> {
        let Some((left, right)) = left.zip(right) else { return left.or(right) };
        let (joined, crossing) = self.seams.join(left, &right);
        self.open.write(|adder| {
            let [first, second] = crossing.picks.map(|pick| [pick.into()]);
            adder.add_seams::<Q>(&[crossing.bytes], &[1], [&first, &second])
        });
        Some(joined)
    }

    fn count_plain(&self, text: &[u8]) -> Option<Ends> {
        self.open.write(|adder| {
            with_vectors!(|_| {
                adder.add_all::<Q>(text);
                if !self.overlapping {
                    plain::take_back_losses::<Q>(text, adder);
                }
            })
        });
        Ends::of(text)
    }

    /// The data about the two ends of the text of `body` that a seam beside it needs. `ends` has that data
    /// for each symbol. `body` must not be empty.
    #[inline(always)]
    fn ends_of(&self, body: &[SymbolId], ends: &[Ends]) -> Ends {
        let (mut joined, mut next) = (ends[body[0] as usize], 1);
        if body.len() > 3 {
            // A symbol whose text is more than one run (does not repeat every two bytes throughout) shields
            // an end of the body from the symbols beyond it. So the symbols between the first and the last
            // such symbol can be skipped.
            let last_firm = body.iter().rposition(|&symbol| !ends[symbol as usize].is_one_run());
            while joined.is_one_run() && Some(next) < last_firm {
                joined = self.seams.join(joined, &ends[body[next] as usize]).0;
                next += 1;
            }
            next = last_firm.map_or(next, |last_firm| last_firm.max(next));
        }
        for &symbol in &body[next..] {
            joined = self.seams.join(joined, &ends[symbol as usize]).0;
        }
        joined
    }

    fn ends_by_symbol(&self, grammar: &Grammar) -> Vec<Ends> {
        const RULES_AHEAD: usize = 16;
        let mut ends = machine::large_with_capacity(grammar.lengths().len());
        ends.extend((0..=u8::MAX).filter_map(|byte| Ends::of(&[byte])));
        let rules = grammar.rules();
        with_vectors!(|_| {
            for rule in 0..grammar.rule_count() {
                if let Some(&seam) = rules.bounds().get(rule + RULES_AHEAD) {
                    rules.prefetch_entry((seam as usize).wrapping_sub(1), &ends);
                    rules.prefetch_entry(seam as usize, &ends);
                }
                ends.push(self.ends_of(rules.body(rule), &ends));
            }
        });
        ends
    }

    fn count_grammar(&self, grammar: &Grammar) -> Option<Ends> {
        let (ends, occurrences) =
            parallel::join(|| self.ends_by_symbol(grammar), || grammar.symbol_occurrences());
        let rules = grammar.rules();
        let weights = &occurrences[BYTE_SYMBOLS as usize..][..grammar.rule_count()];
        let count = |bounds: &[u32], weights: &[u64]| {
            let bodies = Bodies { symbols: rules.symbols(), bounds, weights };
            self.open.write(|adder| bodies.count(&self.seams, &ends, adder))
        };
        let count_rules = |(task, weights): (usize, &[u64])| {
            // A group has long runs of rules that its text does not use.
            if weights.iter().any(|&weight| weight > 0) {
                count(&rules.bounds()[task * TASK_RULES..][..=weights.len()], weights)
            }
        };
        let start = rules.span(grammar.rule_count());
        let count_chunk = |first: usize| {
            let end = start.end.min(first + TASK_SYMBOLS);
            count(&[first as u32, end as u32], &[1]);
            Some(self.ends_of(&rules.symbols()[first..end], &ends))
        };
        let firsts = start.clone().step_by(TASK_SYMBOLS);
        let count_start =
            || parallel::map_reduce(firsts, count_chunk, |left, right| self.join(left, right));
        let rule_tasks = weights.chunks(TASK_RULES).enumerate();
        parallel::join(count_start, || parallel::for_each(rule_tasks, count_rules)).0
    }
}

impl<const Q: usize> Method for TinyCounter<Q> {
    type Ends = Option<Ends>;

    fn memory_for(&self, size: GrammarSize) -> u64 {
        size.table_len() * size_of::<Ends>() as u64 + size.memory_for_occurrences()
    }

    fn append(&self, before: &mut Option<Ends>, shown: Shown<'_>) -> Result<()> {
        let counted = match shown.segment {
            Segment::Plain(text) => parallel::map_reduce(
                text.chunks(TASK_BYTES),
                |chunk| self.count_plain(chunk),
                |left, right| self.join(left, right),
            ),
            Segment::Grammar(grammar) => {
                shown.budget.spend(self.memory_for(grammar.dimensions()))?;
                self.count_grammar(grammar)
            }
        };
        *before = self.join(*before, counted);
        Ok(())
    }

    fn end_text(&self, _: Option<Ends>) {}

    fn end_pass(&mut self) -> usize {
        self.closed = self.open.close(Q);
        PORTIONS
    }

    fn drain(&self, portion: usize, mut visit: impl FnMut(&[u8], u64)) {
        let prefixes = Self::PREFIXES / PORTIONS;
        self.closed.for_each(
            portion * prefixes..(portion + 1) * prefixes,
            #[inline(always)]
            |(prefix, last), count| {
                let [first, second] = prefix.to_be_bytes();
                visit(&[first, second, last][3 - Q..], count);
            },
        );
    }

    fn start_next_pass(&mut self) -> bool {
        false
    }
}
