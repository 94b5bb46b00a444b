//! The question "how often does each q-gram occur?", and the passes that answer it.

use rayon::prelude::*;

use super::counter::{Counted, Counter};
use super::histogram::Histogram;
use super::ranking::{Ranked, Ranking};
use super::shard::Shard;
use super::tally::Tally;
use super::{Alphabet, Rows, Stats, Text};
use crate::error::{Error, Result};
use crate::machine::lock;
use crate::resources::Resources;

/// The order of the rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// The largest count first, and ties by gram.
    #[default]
    Count,
    /// By gram: in byte order, except that [`Alphabet::Chars`] puts invalid bytes last.
    Gram,
}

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
        let (workers, half) = (resources.workers()?, resources.budget()?.share(2));
        let row_room = half.bytes() / 5;
        let tally = Tally::new(self.gram_bytes(), self.alphabet, self.canonical, 3 * row_room);
        let mut ranking = Ranking::new(self.gram_bytes(), self.first_order(), self.top);
        // A refusal should name a limit with room for every later table too. A translated grammar
        // has a few rules for each of the original's.
        let rules = texts.iter().map(Text::most_rules).max().unwrap_or(0)
            * if self.alphabet == Alphabet::Bytes { 1 } else { 4 };
        let most_table_bytes = rules * (64 + 14 * self.gram_bytes() as u64);
        let mut histogram = Box::<Histogram>::default();
        loop {
            let counter = Counter::new(self.gram_bytes(), self.overlapping, &tally);
            for (index, text) in texts.iter_mut().enumerate() {
                let mut counted = Counted::default();
                let scanned = text.scan_as(self.alphabet, &workers, half, |segment, budget| {
                    counter.append(&mut counted, segment, budget)
                });
                scanned
                    .map_err(|error| error.needing_more(2 * most_table_bytes).in_archive(index))?;
                counter.end_text(counted);
            }
            counter.finish();
            if !workers.run(|| self.drain(&tally, &mut histogram, &mut ranking, row_room))? {
                break;
            }
        }
        let ranked = workers.run(|| self.in_final_order(ranking, row_room))?;
        Ok(Stats { histogram, rows: Rows { alphabet: self.alphabet, ranked } })
    }

    /// Moves the counts out of the tally, and returns whether it needs another pass.
    fn drain(
        &self,
        tally: &Tally,
        histogram: &mut Histogram,
        ranking: &mut Ranking,
        room: usize,
    ) -> Result<bool> {
        let mut unfinished = false;
        for shards in tally.shards.chunks(4) {
            let drained: Vec<_> =
                shards.par_iter().map(|shard| self.drain_shard(&mut lock(shard))).collect();
            for (bins, rows, more) in drained {
                bins.bins().for_each(|(count, grams)| histogram.add(count, grams));
                ranking.absorb(&rows, room)?;
                unfinished |= more;
            }
        }
        Ok(unfinished)
    }

    fn drain_shard(&self, shard: &mut Shard) -> (Histogram, Ranking, bool) {
        let mut histogram = Histogram::default();
        let mut rows = Ranking::new(self.gram_bytes(), self.first_order(), self.top);
        shard.for_each(|gram, count| {
            histogram.add(count, 1);
            if count >= self.min_count {
                rows.push(gram, count);
            }
        });
        (histogram, rows, shard.start_next_pass())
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

pub(super) fn check_canonical(
    canonical: bool,
    alphabet: Alphabet,
    overlapping: bool,
) -> Result<()> {
    if canonical && !(alphabet == Alphabet::Fasta && overlapping) {
        return Err(Error::invalid_input("canonical k-mers need FASTA and overlapping counts"));
    }
    Ok(())
}
