//! Turns finished counts into an answer: a histogram of all, and the rows that are wanted.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::histogram::Histogram;
use super::order::Order;
use super::ranking::{Ranked, Ranking};
use super::stats::{Rows, Stats};
use crate::error::{Error, Result};
use crate::parallel;
use crate::text::Alphabet;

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
    lanes: Vec<Lane>,
}

/// What one thread has collected.
pub(crate) struct Lane {
    histogram: Histogram,
    min_count: u64,
    ranking: Ranking,
    failure: Option<Error>,
}

impl Lane {
    #[inline(always)]
    pub(crate) fn add(&mut self, gram: &[u8], count: u64) {
        self.histogram.add(count, 1);
        if count >= self.min_count && self.ranking.may_want(gram, count) && self.failure.is_none() {
            self.failure = self.ranking.push(gram, count).err();
        }
    }
}

impl Collector {
    /// The lanes divide the room, so more of them would mean shorter runs on disk to merge.
    pub(crate) const MOST_LANES: usize = 8;

    /// For grams of `q` bytes. Rows that take more than `room` bytes go to temporary files.
    pub(crate) fn new(q: usize, selection: Selection, room: usize, lanes: usize) -> Collector {
        let lane = |_| Lane {
            histogram: Histogram::default(),
            min_count: selection.min_count,
            ranking: Ranking::new(q, selection.first_order(), selection.top, room / lanes),
            failure: None,
        };
        Collector { q, selection, room, lanes: (0..lanes).map(lane).collect() }
    }

    /// Has `drain` add each of so many parts of a table to some lane.
    pub(crate) fn collect(
        &mut self,
        parts: usize,
        drain: impl Fn(usize, &mut Lane) + Sync,
    ) -> Result<()> {
        let next_part = AtomicUsize::new(0);
        parallel::try_for_each(&mut self.lanes, |lane| {
            while let Some(part) =
                Some(next_part.fetch_add(1, Relaxed)).filter(|&part| part < parts)
            {
                drain(part, lane);
                lane.failure.take().map_or(Ok(()), Err)?;
            }
            Ok(())
        })
    }

    pub(crate) fn finish(self, alphabet: Alphabet) -> Result<Stats> {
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
        Ok(Stats { histogram: histogram.bins().collect(), rows: Rows { alphabet, ranked } })
    }
}
