//! Turns finished counts into an answer: a histogram of all, and the rows that are wanted.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::answer::{Rows, Stats};
use super::histogram::Histogram;
use super::order::Order;
use super::rows::{Ranked, Ranking};
use crate::error::{Error, Result};
use crate::runtime::parallel;
use crate::runtime::watch;
use crate::text::{Ranks, Speller};

/// Which rows are wanted, and in which order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Selection {
    pub top: usize,
    pub min_count: u64,
    pub order: Order,
}

impl Selection {
    /// The top rows are chosen by count, whatever their order is to be.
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

/// What takes finished counts.
pub(crate) trait Sink {
    fn add(&mut self, gram: &[u8], count: u64);
}

/// What one thread has collected.
struct CollectorLane {
    histogram: Histogram,
    min_count: u64,
    ranking: Ranking,
    renamed: Vec<u8>,
    failure: Option<Error>,
}

/// Where one thread adds its rows.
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

/// Has one thread for each of the `lanes` do `work` on so many `parts` in all.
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
    /// The lanes divide the room, so more of them would mean shorter runs on disk to merge.
    pub(crate) const MOST_LANES: usize = 8;

    /// For grams of `q` bytes. Rows that take more than `room` bytes go to temporary files.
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

    /// Has `drain` add each of so many parts of a table to some lane.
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
