//! Gathers the finished counts of grams, on several threads, into the answer to a query: a histogram of all
//! the counts, and the grams that the query wants listed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::answer::{Rows, Stats};
use super::histogram::Histogram;
use super::order::Order;
use super::rows::{Ranked, Ranking};
use crate::error::{Error, Result};
use crate::runtime::parallel;
use crate::runtime::watch;
use crate::text::{Ranks, Speller};

/// The settings of a query that choose which grams its answer lists, and in which order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Selection {
    pub top: usize,
    pub min_count: u64,
    pub order: Order,
}

impl Selection {
    /// The order in which rows are ranked while they are collected. If only the top rows are wanted, they are
    /// chosen by count first, and put in the requested order afterwards.
    fn first_order(self) -> Order {
        if self.top == usize::MAX { self.order } else { Order::Count }
    }
}

pub(crate) struct Collector {
    q: usize,
    selection: Selection,
    room: usize,
    lanes: Vec<CollectorLane>,
}

/// A receiver of grams with their final counts.
pub(crate) trait Sink {
    fn add(&mut self, gram: &[u8], count: u64);
}

/// The histogram and the rows that one thread has collected.
struct CollectorLane {
    histogram: Histogram,
    min_count: u64,
    ranking: Ranking,
    renamed: Vec<u8>,
    failure: Option<Error>,
}

/// The [`Sink`] through which one thread adds rows to a [`Collector`].
pub(crate) struct RowSink<'a>(&'a mut CollectorLane, &'a Ranks);

impl Sink for RowSink<'_> {
    #[inline(always)]
    fn add(&mut self, gram: &[u8], count: u64) {
        let RowSink(CollectorLane { histogram, min_count, ranking, renamed, failure }, ranks) =
            self;
        histogram.add(count, 1);
        if count >= *min_count && ranking.may_want_count(count) {
            let gram = ranks.rename(gram, renamed);
            if ranking.may_want(gram, count) && failure.is_none() {
                *failure = ranking.push(gram, count).err();
            }
        }
    }
}

/// Calls `work` once for each number in `0..portions`, in parallel. Each of `lanes` is the state of one
/// thread, which takes the next number whenever it is free.
pub(crate) fn share_out<L: Send>(
    lanes: &mut [L],
    portions: usize,
    work: impl Fn(usize, &mut L) -> Result<()> + Sync,
) -> Result<()> {
    let next_portion = AtomicUsize::new(0);
    parallel::try_for_each(lanes, |lane| {
        std::iter::repeat_with(|| next_portion.fetch_add(1, Relaxed))
            .take_while(|&portion| portion < portions)
            .inspect(|_| watch::checkpoint())
            .try_for_each(|portion| work(portion, lane))
    })
}

impl Collector {
    /// The most threads (lanes) that collect rows at once. They divide the memory among them, so more would
    /// mean shorter sorted runs on disk to merge.
    pub(crate) const MOST_LANES: usize = 8;

    /// Makes a collector for grams of `q` bytes and `lanes` threads. Rows that take more than `room` bytes in
    /// all go to temporary files.
    pub(crate) fn new(q: usize, selection: Selection, room: usize, lanes: usize) -> Collector {
        let lane = |_| CollectorLane {
            histogram: Histogram::default(),
            min_count: selection.min_count,
            ranking: Ranking::new(q, selection.first_order(), selection.top, room / lanes),
            renamed: Vec::new(),
            failure: None,
        };
        Collector { q, selection, room, lanes: (0..lanes).map(lane).collect() }
    }

    /// Collects the rows of a table of counts, in parallel. `drain` is called once for each number in
    /// `0..portions`, and must add the grams of that piece of the table to the sink.
    pub(crate) fn collect(
        &mut self,
        portions: usize,
        ranks: &Ranks,
        drain: impl Fn(usize, &mut RowSink<'_>) + Sync,
    ) -> Result<()> {
        share_out(&mut self.lanes, portions, |portion, lane| {
            drain(portion, &mut RowSink(lane, ranks));
            lane.failure.take().map_or(Ok(()), Err)
        })
    }

    pub(crate) fn finish(self, speller: Speller) -> Result<Stats> {
        let Collector { q, selection, room, lanes } = self;
        let mut histogram = Histogram::default();
        lanes.iter().for_each(|lane| histogram.absorb(&lane.histogram));
        let mut ranked = Ranked::of(lanes.into_iter().map(|lane| lane.ranking).collect(), room)?;
        if selection.order != selection.first_order() {
            let mut reordered = Ranking::new(q, selection.order, usize::MAX, room);
            for row in ranked {
                let (gram, count) = row?;
                reordered.push(&gram, count)?;
            }
            ranked = Ranked::of(vec![reordered], room)?;
        }
        Ok(Stats { histogram: histogram.bins().collect(), rows: Rows { speller, ranked } })
    }
}
