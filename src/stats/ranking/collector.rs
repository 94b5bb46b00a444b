//! Gathers the finished counts of grams, on several threads, into the answer to a query: a histogram of all
//! the counts, and the grams that the query wants listed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::answer::{Rows, Stats};
use super::histogram::Histogram;
use super::order::Order;
use super::rows::{Ranked, Ranking};
use crate::error::Result;
use crate::runtime::parallel;
use crate::runtime::watch;
use crate::stats::qgram::Method;
use crate::text::{Ranks, Reading};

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
    /// The sort order of the text's words. `None` until the first pass has met them all.
    ranks: Option<Ranks>,
}

/// A receiver of the counts that a pass has finished.
pub(crate) trait Destination: Send {
    /// Takes all counts out of `method`, which has divided them into `portions` pieces for threads to share.
    fn take(&mut self, method: &impl Method, portions: usize, reading: &Reading) -> Result<()>;
}

/// The histogram and the rows that one thread has collected.
struct CollectorLane {
    histogram: Histogram,
    ranking: Ranking,
}

impl Destination for Collector {
    fn take(&mut self, method: &impl Method, portions: usize, reading: &Reading) -> Result<()> {
        let ranks = &*self.ranks.get_or_insert_with(|| reading.ranks());
        let min_count = self.selection.min_count;
        share_out(&mut self.lanes, portions, |portion, CollectorLane { histogram, ranking }| {
            let (mut renamed, mut pushed) = (Vec::new(), Ok(()));
            method.drain(
                portion,
                #[inline(always)]
                |gram, count| {
                    histogram.add(count, 1);
                    if count >= min_count && ranking.may_want_count(count) {
                        let gram = ranks.rename(gram, &mut renamed);
                        if ranking.may_want(gram, count) && pushed.is_ok() {
                            pushed = ranking.push(gram, count);
                        }
                    }
                },
            );
            pushed
        })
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

            ranking: Ranking::new(q, selection.first_order(), selection.top, room / lanes),
        };
        Collector { q, selection, room, lanes: (0..lanes).map(lane).collect(), ranks: None }
    }

    pub(crate) fn finish(self, reading: Reading) -> Result<Stats> {
        let Collector { q, selection, room, lanes, ranks } = self;
        let speller = reading.into_speller(ranks.unwrap_or_default());
        let mut histogram = Histogram::default();
        let bins = lanes.iter().flat_map(|lane| lane.histogram.bins());
        bins.for_each(|(count, grams)| histogram.add(count, grams));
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
