//! Carries out a query for the counts of all grams within the memory limit. It divides the memory among
//! reading, counting and sorting, and makes as many passes over the texts as it takes to count every gram.

use super::Query;
use crate::error::Result;
use crate::runtime::{Budget, Resources, Workers};
use crate::stats::compare::{Comparison, Overlap};
use crate::stats::qgram::{Counter, Method, TinyCounter};
use crate::stats::ranking::answer::Stats;
use crate::stats::ranking::collector::{Collector, Destination};
use crate::stats::tables::sparse::{Grams, Tally};
use crate::text::{Alphabet, Reading, Scan};

impl Query {
    fn begin(&self, text_len: u64, resources: &Resources) -> Result<GramPasses> {
        self.check()?;
        let workers = resources.workers().for_text(text_len);
        let budget = resources.budget()?;
        let tenth = budget.share(10).bytes();
        Ok(GramPasses {
            overlapping: self.overlapping,
            grams: Grams {
                q: self.q * self.alphabet.width(),
                alphabet: self.alphabet,
                canonical: self.canonical,
            },
            reading: self.reading(),
            frame_budget: budget.share(2),
            count_room: 3 * tenth,
            row_room: tenth,
            lanes: workers.threads().min(Collector::MOST_LANES),
            workers,
        })
    }

    /// Counts the grams of all `texts` together. No gram spans two texts. The texts' lengths must add up to
    /// less than 2⁶⁴ bytes.
    pub(crate) fn answer(&self, texts: &mut [Scan<'_>], resources: &Resources) -> Result<Stats> {
        let mut passes = self.begin(texts.iter().map(Scan::text_len).sum(), resources)?;
        let mut rows =
            Collector::new(passes.grams.q, self.selection, passes.row_room, passes.lanes);
        passes.count(texts, &mut rows)?;
        passes.workers.run(|| rows.finish(passes.reading))
    }

    /// Compares the grams of `texts` texts, which have `text_len` bytes in all. `lend` is called with the
    /// index of each text in turn, and must pass that text to [`Comparer::add`].
    pub(crate) fn compare(
        &self,
        texts: usize,
        text_len: u64,
        resources: &Resources,
        mut lend: impl FnMut(usize, &mut Comparer) -> Result<()>,
    ) -> Result<Comparison> {
        let passes = self.begin(text_len, resources)?;
        let GramPasses { frame_budget, row_room, .. } = passes;
        // The table of pairs of texts is built after the counting, so it reuses the frames' budget.
        Overlap::check_room_for_pairs(texts, frame_budget)?;
        let mut comparer = Comparer {
            overlap: Overlap::new(passes.grams, self.selection, 2 * row_room, passes.lanes),
            passes,
        };
        (0..texts).try_for_each(|index| {
            lend(index, &mut comparer).map_err(|error| error.in_archive(index))
        })?;
        let Comparer { passes: GramPasses { reading, workers, .. }, overlap } = comparer;
        workers.run(|| overlap.finish(reading, frame_budget))
    }
}

/// Counts the grams of one text after another, each on its own, and keeps the counts for a comparison.
pub(crate) struct Comparer {
    passes: GramPasses,
    overlap: Overlap,
}

impl Comparer {
    pub(crate) fn add(&mut self, text: &mut Scan<'_>) -> Result<()> {
        self.overlap.begin_text();
        let counted = self.passes.count(std::slice::from_mut(text), &mut self.overlap);
        counted.inspect_err(|_| self.overlap.forget_text())
    }
}

/// The settings and the state that all the passes of one query share.
struct GramPasses {
    overlapping: bool,
    grams: Grams,
    reading: Reading,
    /// The budget for a frame and its tables: half of the memory, as nothing can be counted without them.
    frame_budget: Budget,
    /// The bytes for the table of counts: three tenths of the memory. Too few cost further passes over the
    /// texts.
    count_room: usize,
    /// The bytes for the rows of the answer: a tenth of the memory, as rows that outgrow it merely go to
    /// disk. The last tenth is left free for moving the rows about.
    row_room: usize,
    workers: Workers,
    lanes: usize,
}

impl GramPasses {
    fn count(&mut self, texts: &mut [Scan<'_>], destination: &mut impl Destination) -> Result<()> {
        let (overlapping, room) = (self.overlapping, self.count_room);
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
            let tally = Tally::new(self.grams, room, self.lanes);
            self.run(Counter::new(overlapping, tally), texts, destination)
        }
    }

    fn run(
        &mut self,
        mut method: impl Method,
        texts: &mut [Scan<'_>],
        destination: &mut impl Destination,
    ) -> Result<()> {
        let GramPasses { reading, workers, frame_budget, .. } = self;
        loop {
            for (index, text) in texts.iter_mut().enumerate() {
                let mut ends = Default::default();
                let tables = |size| method.memory_for(size);
                text.pass(reading, workers, *frame_budget, &tables, |shown| {
                    method.append(&mut ends, shown)
                })
                .map_err(|error| error.in_archive(index))?;
                method.end_text(ends);
            }
            let portions = method.end_pass();
            workers.run(|| destination.take(&method, portions, reading))?;
            if !method.start_next_pass() {
                return Ok(());
            }
        }
    }
}
