//! The question "how often does each q-gram occur?", and the passes that answer it.

use std::collections::BTreeMap;

use crate::dna;
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::qgram::{Counter, Method, TinyCounter};
use crate::resources::{Budget, Resources};
use crate::tally::{
    Collector, Comparison, Grams, Order, Overlap, Row, Selection, Sink, Stats, Tally,
};
use crate::text::{Alphabet, Ranks, Reading, Sought, Text, check_canonical};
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
    ignores_case: bool,
    canonical: bool,
    selection: Selection,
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
            ignores_case: false,
            canonical: false,
            selection: Selection { top: usize::MAX, min_count: 1, order: Order::Count },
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

    /// Folds case: that of ASCII in [`Alphabet::Bytes`], and by simple Unicode folding in characters and words.
    pub fn ignore_case(self, ignores_case: bool) -> Self {
        Query { ignores_case, ..self }
    }

    /// Reads the text however it was saved. All alphabets but [`Alphabet::Bytes`] then decode UTF-16 rather
    /// than refuse it. FASTA skips blanks and lines that start with `;`, and may be FASTQ of four lines a record.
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
        Query { selection: Selection { top: rows, ..self.selection }, ..self }
    }

    /// Keeps only the grams with at least this count.
    pub fn min_count(self, min_count: u64) -> Self {
        Query { selection: Selection { min_count, ..self.selection }, ..self }
    }

    /// Sets the order of the rows.
    pub fn order(self, order: Order) -> Self {
        Query { selection: Selection { order, ..self.selection }, ..self }
    }

    fn check(&self) -> Result<()> {
        if !(1..=Query::LARGEST_Q).contains(&self.q) {
            return Err(Error::invalid_input(format!("q must be from 1 to {}", Query::LARGEST_Q)));
        }
        check_canonical(self.canonical, self.alphabet, self.overlapping)
    }

    fn reading(&self) -> Reading {
        Reading::new(self.alphabet, self.lenient, self.ignores_case)
    }

    pub(crate) fn keeps_all_rows(&self) -> bool {
        self.selection.top == usize::MAX && self.selection.min_count <= 1
    }

    pub(crate) fn sought(&self) -> Result<Sought<'static>> {
        self.check()?;
        let (alphabet, len) = (self.alphabet, self.q * self.alphabet.width());
        let is_counted = move |gram: &[u8]| {
            !alphabet.is_of_sequences() || gram.iter().all(|&byte| alphabet.is_in_kmers(byte))
        };
        Ok(Sought {
            reading: self.reading(),
            overlapping: self.overlapping,
            longest: len,
            fingerprint: 0,
            locate: Box::new(move |text, take| {
                let grams = text.windows(len).enumerate().step_by(alphabet.width());
                grams.filter(|(_, gram)| is_counted(gram)).for_each(|(at, _)| take(at..at + len));
            }),
        })
    }

    /// A row for each gram, as `reading` has translated it, with its count. Two may be for one canonical k-mer.
    pub(crate) fn rows_of(&self, counts: BTreeMap<Vec<u8>, u64>, reading: Reading) -> Vec<Row> {
        let ranks = reading.ranks();
        let speller = reading.into_speller(ranks);
        let row = |(gram, count): (Vec<u8>, u64)| {
            let mut gram = speller.spell(speller.rename(&gram, &mut Vec::new()).to_vec());
            if self.canonical {
                let mut turned = gram.clone();
                dna::turn(&mut turned);
                gram = gram.min(turned);
            }
            Row { gram, count }
        };
        counts.into_iter().map(row).collect()
    }

    fn begin<'a>(&'a self, text_len: u64, resources: &Resources) -> Result<Passes<'a>> {
        self.check()?;
        let workers = resources.workers().for_text(text_len);
        Ok(Passes {
            query: self,
            grams: Grams {
                q: self.q * self.alphabet.width(),
                alphabet: self.alphabet,
                canonical: self.canonical,
            },
            reading: self.reading(),
            plan: Plan::within(resources.budget()?),
            lanes: workers.threads().min(Collector::MOST_LANES),
            workers,
        })
    }

    /// The sums over `texts`, whose lengths must add up to less than 2⁶⁴.
    pub(crate) fn answer(&self, texts: &mut [impl Text], resources: &Resources) -> Result<Stats> {
        let mut passes = self.begin(texts.iter().map(Text::text_len).sum(), resources)?;
        let mut rows = Rows(
            Collector::new(passes.grams.q, self.selection, passes.plan.row_room, passes.lanes),
            None,
        );
        passes.count(texts, &mut rows)?;
        let speller = passes.reading.into_speller(rows.1.unwrap_or_default());
        passes.workers.run(|| rows.0.finish(speller))
    }

    /// Compares so many `texts`, of `text_len` bytes in all. `lend` puts a question to the one of some index.
    pub(crate) fn compare(
        &self,
        texts: usize,
        text_len: u64,
        resources: &Resources,
        mut lend: impl FnMut(usize, &mut Comparer<'_>) -> Result<()>,
    ) -> Result<Comparison> {
        let passes = self.begin(text_len, resources)?;
        let Plan { frame_budget, row_room, .. } = passes.plan;
        // The pairs come after the counting, and take its memory.
        frame_budget.share(3).spend(Overlap::memory_for_pairs(texts))?;
        let mut comparer = Comparer {
            overlap: Overlap::new(passes.grams, self.selection, 2 * row_room, passes.lanes),
            passes,
        };
        (0..texts).try_for_each(|index| {
            lend(index, &mut comparer).map_err(|error| error.in_archive(index))
        })?;
        let Comparer { passes: Passes { reading, workers, .. }, overlap } = comparer;
        workers.run(|| {
            let ranks = reading.ranks();
            overlap.finish(self.q, reading.into_speller(ranks), frame_budget)
        })
    }
}

/// Counts one text after another, each on its own.
pub(crate) struct Comparer<'a> {
    passes: Passes<'a>,
    overlap: Overlap,
}

impl Comparer<'_> {
    pub(crate) fn add(&mut self, text: &mut impl Text) -> Result<()> {
        self.overlap.begin_text();
        let counted = self.passes.count(std::slice::from_mut(text), &mut self.overlap);
        counted.inspect_err(|_| self.overlap.forget_text())
    }
}

/// How a query divides its memory.
#[derive(Clone, Copy)]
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

/// What takes the counts that a pass has finished, which are in so many `parts`.
trait Destination: Send {
    fn take(&mut self, method: &impl Method, parts: usize, reading: &Reading) -> Result<()>;
}

/// The rows of statistics, and the ranks of their words once the first pass has met them all.
struct Rows(Collector, Option<Ranks>);

impl Destination for Rows {
    fn take(&mut self, method: &impl Method, parts: usize, reading: &Reading) -> Result<()> {
        self.0.collect(parts, self.1.get_or_insert_with(|| reading.ranks()), |part, sink| {
            drain(method, part, sink)
        })
    }
}

impl Destination for Overlap {
    fn take(&mut self, method: &impl Method, parts: usize, _: &Reading) -> Result<()> {
        self.collect(parts, |part, sink| drain(method, part, sink))
    }
}

#[inline(always)]
fn drain(method: &impl Method, part: usize, sink: &mut impl Sink) {
    method.drain(
        part,
        #[inline(always)]
        |gram, count| sink.add(gram, count),
    );
}

/// The passes over some texts.
struct Passes<'a> {
    query: &'a Query,
    grams: Grams,
    reading: Reading,
    plan: Plan,
    workers: Workers,
    lanes: usize,
}

impl Passes<'_> {
    fn count(&mut self, texts: &mut [impl Text], destination: &mut impl Destination) -> Result<()> {
        let (overlapping, room) = (self.query.overlapping, self.plan.count_room);
        let is_of_bytes = |q| self.grams.alphabet == Alphabet::Bytes && self.grams.q == q;
        if is_of_bytes(2)
            && let Some(tiny) = TinyCounter::<2>::new(overlapping, room)
        {
            self.run(tiny, texts, destination)
        } else if is_of_bytes(3)
            && let Some(tiny) = TinyCounter::<3>::new(overlapping, room)
        {
            self.run(tiny, texts, destination)
        } else {
            self.run(
                Counter::new(overlapping, Tally::new(self.grams, room, self.lanes)),
                texts,
                destination,
            )
        }
    }

    fn run(
        &mut self,
        mut method: impl Method,
        texts: &mut [impl Text],
        destination: &mut impl Destination,
    ) -> Result<()> {
        let Passes { reading, workers, plan, .. } = self;
        loop {
            for (index, text) in texts.iter_mut().enumerate() {
                let mut ends = Default::default();
                let tables = |size| method.memory_for(size);
                text.scan_as(reading, workers, plan.frame_budget, &tables, |segment, _, budget| {
                    method.append(&mut ends, segment, budget)
                })
                .map_err(|error| error.in_archive(index))?;
                method.end_text(ends);
            }
            let parts = method.end_pass();
            workers.run(|| destination.take(&method, parts, reading))?;
            if !method.start_next_pass() {
                return Ok(());
            }
        }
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
