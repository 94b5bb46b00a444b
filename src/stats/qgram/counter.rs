//! Counts grams of any length in a text, segment by segment, without expanding its grammars. Every gram is
//! counted in the one body whose seams it crosses, as often as that body's rule occurs.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::bodies::{Batch, Bodies};
use super::chains::Body;
use super::method::Method;
use super::overlaps::Overlaps;
use super::summary::{Summaries, Summary, SummaryBuffer};
use super::window::{PLAIN, Sizes, WINDOW_BYTES, Window};
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, Segment, SymbolId};
use crate::runtime::locks::lock;
use crate::runtime::machine::with_vectors;
use crate::runtime::parallel;
use crate::runtime::watch::checkpoint;
use crate::stats::tables::places::WeightedPlaces;
use crate::stats::tables::sparse::{Feeder, Grams, Tally};
use crate::text::Shown;

/// What is kept of a counted text in order to join it to its neighbours: its first and last bytes (`edges`),
/// and how its picks interact with theirs (`summary`). A long text, one that fills both edges, has had its
/// losses (occurrences that are not picked) counted as well. A short text is kept whole, and its losses are
/// found when it is joined into a long text, or when the text ends.
#[derive(Default)]
pub(crate) struct TextEnds {
    edges: Vec<u8>,
    summary: SummaryBuffer,
}

/// The buffers in which one thread writes out bodies and lists their grams for counting. They are reused to
/// save allocations.
#[derive(Default)]
struct Scratch {
    window: Window,
    overlaps: Overlaps,
    places: WeightedPlaces,
    feeder: Feeder,
}

pub(crate) struct Counter {
    sizes: Sizes,
    finds_losses: bool,
    /// Whether each gram is the whole text of some symbol. This holds for grams of one byte or of one word.
    grams_are_symbols: bool,
    tally: Tally,
    idle_scratch: Mutex<Vec<Scratch>>,
}

impl Method for Counter {
    type Ends = TextEnds;

    fn memory_for(&self, size: GrammarSize) -> u64 {
        let Sizes { q, reach } = self.sizes;
        let summaries = if self.finds_losses { Summaries::memory_for(size, q) } else { 0 };
        if self.grams_are_symbols {
            size.memory_for_occurrences() * u64::from(q > 1)
        } else {
            Bodies::memory_for(size, reach) + summaries
        }
    }

    fn append(&self, before: &mut TextEnds, shown: Shown<'_>) -> Result<()> {
        let counted = match shown.segment {
            Segment::Plain(text) => parallel::map_reduce(
                text.chunks(WINDOW_BYTES),
                |text| self.count_plain(text),
                |left, right| self.join(left, right, 1),
            ),
            Segment::Grammar(grammar) if self.grams_are_symbols => self.count_symbols(grammar),
            Segment::Grammar(grammar) => {
                const LEAST_BYTES_PER_SYMBOL: u64 = 64;
                let repeats = grammar.text_len() / LEAST_BYTES_PER_SYMBOL > grammar.size() as u64;
                self.tally.expects_repeats.store(repeats, Ordering::Relaxed);
                self.count_bodies(&Bodies::of(grammar, self.sizes.reach, shown.budget)?)?
            }
        };
        *before = self.join(std::mem::take(before), counted, 1);
        Ok(())
    }

    fn end_text(&self, text: TextEnds) {
        if self.finds_losses && text.edges.len() < 2 * self.sizes.reach {
            self.with_scratch(|Scratch { window, overlaps, places, .. }| {
                window.show_texts(&[&text.edges]);
                overlaps.find(window, self.sizes.q);
                let body = Body {
                    sizes: self.sizes,
                    symbols: &[PLAIN],
                    starts: &window.starts,
                    summary_of: |_| text.summary.view(),
                };
                body.scan(overlaps, 1, places, &mut Vec::new());
            });
        }
    }

    fn end_pass(&mut self) -> usize {
        self.tally.end_pass(lock(&self.idle_scratch).drain(..).map(|scratch| scratch.feeder))
    }

    fn drain(&self, portion: usize, visit: impl FnMut(&[u8], u64)) {
        self.tally.drain(portion, visit);
    }

    fn start_next_pass(&mut self) -> bool {
        self.tally.start_next_pass()
    }
}

impl Counter {
    pub(crate) fn new(overlapping: bool, tally: Tally) -> Self {
        let Grams { q, alphabet, .. } = tally.grams;
        let grams_are_symbols = q == 1 || (alphabet.is_of_words() && q == alphabet.width());
        // One letter cannot overlap itself.
        let overlapping = overlapping || q == alphabet.width();
        // Losses (occurrences that are not picked) depend on all the bytes of the first and the last q − 1
        // grams, which span 2(q − 1) bytes at each end. Counting the grams across a seam needs only q − 1.
        let reach = if overlapping { q - 1 } else { 2 * (q - 1) };
        Counter {
            sizes: Sizes { q, reach },
            finds_losses: !overlapping,
            grams_are_symbols,
            tally,
            idle_scratch: Mutex::default(),
        }
    }

    /// Lends `work` a set of buffers. Afterwards, adds to the table of counts the grams whose places `work`
    /// has listed.
    #[inline(always)]
    fn with_scratch<R>(&self, work: impl FnOnce(&mut Scratch) -> R) -> R {
        let mut scratch = lock(&self.idle_scratch).pop().unwrap_or_default();
        let result = work(&mut scratch);
        let Scratch { window, places, feeder, .. } = &mut scratch;
        self.tally.feed(feeder, &mut window.text, window.len, places);
        lock(&self.idle_scratch).push(scratch);
        result
    }

    /// Returns the data needed to join a body to its neighbours. The body must be the only one written out in
    /// `scratch.window`. The caller has listed the body's grams already. If the body has `2 * reach` bytes or
    /// more and the count is non-overlapping, this also lists its losses (occurrences that are not picked).
    #[inline(always)]
    fn close<'s>(
        &self,
        scratch: &'s mut Scratch,
        symbols: &'s [SymbolId],
        weight: u64,
        summary_of: impl Fn(SymbolId) -> Summary<'s>,
    ) -> TextEnds {
        let Scratch { window, overlaps, places, .. } = scratch;
        let (text, reach) = (&window.text[..window.len], self.sizes.reach);
        let mut summary = SummaryBuffer::default();
        if text.len() < 2 * reach {
            return TextEnds { edges: text.to_vec(), summary };
        } else if self.finds_losses {
            overlaps.find(window, self.sizes.q);
            let body = Body { sizes: self.sizes, symbols, starts: &window.starts, summary_of };
            body.summarize(overlaps, weight, places, &mut summary);
        }
        TextEnds { edges: [&text[..reach], &text[text.len() - reach..]].concat(), summary }
    }

    fn join(&self, left: TextEnds, right: TextEnds, weight: u64) -> TextEnds {
        if left.edges.is_empty() || right.edges.is_empty() {
            return if left.edges.is_empty() { right } else { left };
        }
        self.with_scratch(|scratch| {
            scratch.window.show_texts(&[&left.edges, &right.edges]);
            scratch.places.reserve(scratch.window.len);
            scratch.places.add_crossing(&scratch.window.starts, self.sizes.q, weight);
            self.close(scratch, &[0, 1], weight, |side| {
                [&left, &right][side as usize].summary.view()
            })
        })
    }

    fn count_plain(&self, text: &[u8]) -> TextEnds {
        self.with_scratch(|scratch| {
            with_vectors!(|_| {
                scratch.window.show_texts(&[text]);
                scratch.places.leading = (text.len() + 1).saturating_sub(self.sizes.q);
                self.close(scratch, &[PLAIN], 1, |_| Summary { skips: &[], lags: &[] })
            })
        })
    }

    /// Counts a grammar in which every gram is the whole text of a symbol. No gram crosses a seam of a longer
    /// symbol, so a gram's count is the number of occurrences of its symbols.
    fn count_symbols(&self, grammar: &Grammar) -> TextEnds {
        let (q, occurrences) = (self.sizes.q, grammar.symbol_occurrences());
        let symbols =
            if q == 1 { BYTE_SYMBOLS } else { BYTE_SYMBOLS + grammar.rule_count() as u32 };
        let grams = Vec::from_iter(
            (0..symbols).filter(|&symbol| grammar.lengths()[symbol as usize] == q as u64),
        );
        parallel::for_each(grams.chunks(WINDOW_BYTES / q), |grams| {
            let mut text = vec![0; grams.len() * q];
            grammar.extract_from(grams, 0, &mut text);
            self.with_scratch(|Scratch { window, places, .. }| {
                window.show_texts(&[&text]);
                grams
                    .iter()
                    .enumerate()
                    .for_each(|(nth, &symbol)| places.add(nth * q, occurrences[symbol as usize]));
            });
        });
        TextEnds::default()
    }

    fn count_bodies(&self, bodies: &Bodies<'_>) -> Result<TextEnds> {
        let batches = bodies.batches();
        let count_batch = |batch: &Batch| {
            if let Batch::Rules(rules) = batch {
                self.count_crossing(bodies, rules.clone());
            }
        };
        // A rule's summary (how its picks interact with the text around it) needs the summaries of earlier
        // rules. So one thread finds them all in order, while the other threads count the grams that cross
        // seams.
        let (counted, ()) = parallel::join(
            || {
                let summaries = self.summarize_rules(bodies, &batches)?;
                Ok(self.count_long_body(bodies, &summaries, bodies.grammar.start_ids(), 1))
            },
            || parallel::for_each(&batches, count_batch),
        );
        counted
    }

    fn count_crossing(&self, bodies: &Bodies<'_>, rules: Range<usize>) {
        self.with_scratch(|Scratch { window, places, .. }| {
            with_vectors!(|_| {
                let shown = bodies.show(rules, window);
                places.reserve(window.len);
                for (symbol, indexes) in shown {
                    let weight = bodies.occurrences[symbol as usize];
                    if weight > 0 {
                        places.add_crossing(
                            &window.starts[indexes.start..=indexes.end],
                            self.sizes.q,
                            weight,
                        );
                    }
                }
            })
        });
    }

    fn count_long_body(
        &self,
        bodies: &Bodies<'_>,
        summaries: &Summaries,
        body: &[SymbolId],
        weight: u64,
    ) -> TextEnds {
        let count = |symbols| {
            self.with_scratch(|scratch| {
                with_vectors!(|_| {
                    scratch.window.show_symbols(&bodies.edges, symbols);
                    scratch.places.reserve(scratch.window.len);
                    scratch.places.add_crossing(&scratch.window.starts, self.sizes.q, weight);
                    self.close(scratch, symbols, weight, |symbol| summaries.of(symbol))
                })
            })
        };
        parallel::map_reduce(bodies.pieces(body), count, |left, right| {
            self.join(left, right, weight)
        })
    }

    /// If the count is non-overlapping, finds each rule's summary (how its picks interact with the text
    /// around it) and counts its losses (occurrences that are not picked). Also counts all the grams of the
    /// rules that are too large to be written out in one buffer.
    fn summarize_rules(&self, bodies: &Bodies<'_>, batches: &[Batch]) -> Result<Summaries> {
        let (grammar, Sizes { q, reach }) = (bodies.grammar, self.sizes);
        let symbols = if self.finds_losses { grammar.lengths().len() } else { 0 };
        let mut summaries = Summaries::new(symbols, q);
        for batch in batches {
            checkpoint();
            match batch {
                Batch::Rules(rules) if self.finds_losses => {
                    self.summarize_batch(bodies, rules.clone(), &mut summaries)
                }
                Batch::Rules(_) => {}
                &Batch::Oversized(rule) => {
                    let (symbol, body) = (BYTE_SYMBOLS + rule as u32, grammar.rules().body(rule));
                    let weight = bodies.occurrences[symbol as usize];
                    let ends = self.count_long_body(bodies, &summaries, body, weight);
                    if self.finds_losses && ends.edges.len() == 2 * reach {
                        summaries.set(symbol, body, ends.summary.view());
                    }
                }
            }
            if summaries.memory_bytes() > bodies.budget.bytes() as u64 {
                let long = grammar.lengths().iter().filter(|&&len| len >= 2 * reach as u64).count();
                bodies.budget.spend(summaries.most_memory(long))?;
            }
        }
        Ok(summaries)
    }

    fn summarize_batch(&self, bodies: &Bodies<'_>, rules: Range<usize>, summaries: &mut Summaries) {
        let mut summary = SummaryBuffer::default();
        self.with_scratch(|Scratch { window, overlaps, places, .. }| {
            with_vectors!(|_| {
                let shown = bodies.show(rules, window);
                overlaps.find(window, self.sizes.q);
                for (symbol, indexes) in shown {
                    let starts = &window.starts[indexes.start..=indexes.end];
                    let span = starts[0] as usize..starts[indexes.len()] as usize;
                    let symbols = bodies.grammar.rules().body((symbol - BYTE_SYMBOLS) as usize);
                    if span.len() >= 2 * self.sizes.reach
                        && (overlaps.first_in(span).is_some() || summaries.any_in(symbols))
                    {
                        let body = Body {
                            sizes: self.sizes,
                            symbols,
                            starts,
                            summary_of: |symbol| summaries.of(symbol),
                        };
                        body.summarize(
                            overlaps,
                            bodies.occurrences[symbol as usize],
                            places,
                            &mut summary,
                        );
                        summaries.set(symbol, symbols, summary.view());
                    }
                }
            })
        });
    }
}
