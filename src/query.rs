//! The question "how often does each q-gram occur?", and the passes that answer it.

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::qgram::{Counter, Method, TinyCounter};
use crate::resources::{Budget, Resources};
use crate::tally::{Histogram, Order, PARTS, Ranked, Ranking, Rows, Stats, Tally};
use crate::text::{Alphabet, Reading, Text, check_canonical};
use crate::workers::Workers;

/// Which q-grams to count, how, and which rows to keep.
///
/// On a grammar of size n, non-overlapping counts take O(q²n) time and overlapping ones O(qn)
/// look-ups of a gram, both in O(qn) space, however long the text is. Grams that do not fit in
/// memory are counted in further passes.
///
/// ```
/// let grammar = slpz::Grammar::from_text(b"aaaa")?;
/// let query = slpz::Query::new(2);
/// assert_eq!(grammar.stats(&query)?.total(), 2);
/// assert_eq!(grammar.stats(&query.overlapping(true))?.total(), 3);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    q: usize,
    overlapping: bool,
    alphabet: Alphabet,
    lenient: bool,
    canonical: bool,
    top: usize,
    min_count: u64,
    order: Order,
}

impl Query {
    /// The largest q.
    pub const LARGEST_Q: usize = 1024;

    /// The non-overlapping frequency of every gram of `q` bytes: the most occurrences of it that
    /// can be chosen with no two overlapping.
    pub fn new(q: usize) -> Self {
        Query {
            q,
            overlapping: false,
            alphabet: Alphabet::Bytes,
            lenient: false,
            canonical: false,
            top: usize::MAX,
            min_count: 1,
            order: Order::Count,
        }
    }

    /// Counts every occurrence instead.
    pub fn overlapping(self, overlapping: bool) -> Self {
        Query { overlapping, ..self }
    }

    /// Makes grams of `q` letters of this alphabet.
    pub fn alphabet(self, alphabet: Alphabet) -> Self {
        Query { alphabet, ..self }
    }

    /// Reads the text however it was saved. [`Alphabet::Chars`] and [`Alphabet::Fasta`] then decode
    /// UTF-16 rather than refuse it, and FASTA skips blanks, and lines that start with `;`.
    pub fn lenient(self, lenient: bool) -> Self {
        Query { lenient, ..self }
    }

    /// Counts a k-mer and its reverse complement together, under the one that sorts first. Needs
    /// [`Alphabet::Fasta`] and overlapping counts.
    pub fn canonical(self, canonical: bool) -> Self {
        Query { canonical, ..self }
    }

    /// Keeps only so many of the most frequent grams, whatever their order is to be.
    pub fn top(self, rows: usize) -> Self {
        Query { top: rows, ..self }
    }

    /// Keeps only the grams with at least this count.
    pub fn min_count(self, min_count: u64) -> Self {
        Query { min_count, ..self }
    }

    /// Sets the order of the rows.
    pub fn order(self, order: Order) -> Self {
        Query { order, ..self }
    }

    fn gram_bytes(&self) -> usize {
        self.q * self.alphabet.width()
    }

    /// The order in which rows are first ranked.
    fn first_order(&self) -> Order {
        if self.top == usize::MAX { self.order } else { Order::Count }
    }

    /// The sums over `texts`, whose lengths must add up to less than 2⁶⁴.
    pub(crate) fn answer(&self, texts: &mut [impl Text], resources: &Resources) -> Result<Stats> {
        if !(1..=Query::LARGEST_Q).contains(&self.q) {
            return Err(Error::invalid_input(format!("q must be from 1 to {}", Query::LARGEST_Q)));
        }
        check_canonical(self.canonical, self.alphabet, self.overlapping)?;
        let (workers, Plan { frame_budget, count_room, row_room }) =
            (resources.workers(), Plan::within(resources.budget()?));
        let (q, of_bytes) = (self.gram_bytes(), self.alphabet == Alphabet::Bytes);
        let mut passes = Passes {
            query: self,
            workers: &workers,
            frame_budget,
            row_room,
            histogram: Box::default(),
            ranking: Ranking::new(q, self.first_order(), self.top),
        };
        if of_bytes
            && q == 2
            && let Some(tiny) = TinyCounter::<2>::new(self.overlapping, count_room)
        {
            passes.run(tiny, texts)?;
        } else if of_bytes
            && q == 3
            && let Some(tiny) = TinyCounter::<3>::new(self.overlapping, count_room)
        {
            passes.run(tiny, texts)?;
        } else {
            let tally = Tally::new(q, self.alphabet, self.canonical, count_room);
            passes.run(Counter::new(q, self.overlapping, tally), texts)?;
        }
        let ranked = workers.run(|| self.in_final_order(passes.ranking, row_room))?;
        Ok(Stats {
            histogram: passes.histogram.bins().collect(),
            rows: Rows { alphabet: self.alphabet, ranked },
        })
    }

    fn in_final_order(&self, ranking: Ranking, room: usize) -> Result<Ranked> {
        let ranked = ranking.finish(room)?;
        if self.order == self.first_order() {
            return Ok(ranked);
        }
        let mut reordered = Ranking::new(self.gram_bytes(), self.order, usize::MAX);
        for row in ranked {
            let (gram, count) = row?;
            reordered.push(&gram, count);
            reordered.spill_beyond(room)?;
        }
        reordered.finish(room)
    }
}

/// How a query divides its memory.
struct Plan {
    /// Half is for a frame and its tables, without which nothing can be counted.
    frame_budget: Budget,
    /// Most of the rest is for counts: too little here costs further passes over the texts.
    count_room: usize,
    /// Rows that outgrow this only go to disk. As much again is kept for moving them about.
    row_room: usize,
}

impl Plan {
    fn within(budget: Budget) -> Plan {
        let tenth = budget.share(10).bytes();
        Plan { frame_budget: budget.share(2), count_room: 3 * tenth, row_room: tenth }
    }
}

/// The passes over the texts, and the counts that they have finished.
struct Passes<'a> {
    query: &'a Query,
    workers: &'a Workers,
    frame_budget: Budget,
    row_room: usize,
    histogram: Box<Histogram>,
    ranking: Ranking,
}

impl Passes<'_> {
    fn run(&mut self, mut method: impl Method, texts: &mut [impl Text]) -> Result<()> {
        let Passes { query, workers, frame_budget, .. } = *self;
        let reading = Reading { alphabet: query.alphabet, lenient: query.lenient };
        loop {
            for (index, text) in texts.iter_mut().enumerate() {
                let mut ends = Default::default();
                let tables = |size| method.memory_for(size);
                text.scan_as(reading, workers, frame_budget, &tables, |segment, budget| {
                    method.append(&mut ends, segment, budget)
                })
                .map_err(|error| error.in_archive(index))?;
                method.end_text(ends);
            }
            method.end_pass();
            if !workers.run(|| self.drain(&method))? {
                return Ok(());
            }
        }
    }

    /// Takes the finished counts, and returns whether others need another pass.
    fn drain(&mut self, method: &impl Method) -> Result<bool> {
        // Each part's rows wait in memory until they are absorbed.
        const AT_ONCE: usize = 4;
        let mut unfinished = false;
        for first in (0..PARTS).step_by(AT_ONCE) {
            let parts = (first..first + AT_ONCE).into_par_iter();
            let drained: Vec<_> = parts.map(|part| self.drain_part(method, part)).collect();
            for (bins, rows, more) in drained {
                self.histogram.absorb(&bins);
                self.ranking.absorb(&rows, self.row_room)?;
                unfinished |= more;
            }
        }
        Ok(unfinished)
    }

    fn drain_part(&self, method: &impl Method, part: usize) -> (Histogram, Ranking, bool) {
        let (mut histogram, mut rows) = (Histogram::default(), self.ranking.empty_like());
        let unfinished = method.drain(
            part,
            #[inline(always)]
            |gram, count| {
                histogram.add(count, 1);
                if count >= self.query.min_count {
                    rows.push(gram, count);
                }
            },
        );
        (histogram, rows, unfinished)
    }
}

impl Grammar {
    /// Counts every q-gram, within the default [`Resources`]. See [`Query`] for the cost.
    ///
    /// # Errors
    /// As for [`Archive::stats`](crate::Archive::stats), less those of reading an archive.
    pub fn stats(&self, query: &Query) -> Result<Stats> {
        self.stats_with(query, &Resources::new())
    }

    /// [`Grammar::stats`] within the given limits, which do not cover the grammar itself.
    ///
    /// # Errors
    /// As for [`Grammar::stats`].
    pub fn stats_with(&self, query: &Query, resources: &Resources) -> Result<Stats> {
        query.answer(&mut [self], resources)
    }
}
