//! Keeps the wanted rows and puts them in order, on disk if they outgrow their room.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::order::Order;
use super::shard::WORD;
use super::spill::{Merge, Runs};
use crate::error::Result;
use crate::machine;

#[derive(Clone, Copy)]
struct Entry {
    count: u64,
    /// The gram's first bytes, big-endian, so that most comparisons need no more.
    lead: u64,
    /// Where the rest of the gram starts in `rests`.
    rest_at: usize,
}

pub(crate) struct Ranking {
    q: usize,
    order: Order,
    top: usize,
    entries: Vec<Entry>,
    rests: Vec<u8>,
    /// The count and lead of a row that `top` others are known to precede.
    cut_off: Option<(u64, u64)>,
    runs: Option<Runs>,
}

impl Order {
    #[inline(always)]
    fn by_lead(self, left: &Entry, right: &Entry) -> Ordering {
        self.by_count(left.count, right.count).then(left.lead.cmp(&right.lead))
    }
}

impl Ranking {
    /// Keeps the first `top` rows in `order`, of grams of `q` bytes.
    pub(crate) fn new(q: usize, order: Order, top: usize) -> Self {
        Ranking { q, order, top, entries: Vec::new(), rests: Vec::new(), cut_off: None, runs: None }
    }

    /// One without rows, for those that this one may still want.
    pub(crate) fn empty_like(&self) -> Ranking {
        Ranking { cut_off: self.cut_off, ..Ranking::new(self.q, self.order, self.top) }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, gram: &[u8], count: u64) {
        let against_cut_off = |&(last, _): &(u64, u64)| self.order.by_count(count, last);
        if self.top == 0 || self.cut_off.as_ref().is_some_and(|last| against_cut_off(last).is_gt())
        {
            return;
        }
        let (lead, rest) = gram.split_at(self.q.min(WORD));
        let lead = lead.iter().fold(0, |lead, &byte| lead << 8 | u64::from(byte));
        if self
            .cut_off
            .as_ref()
            .is_some_and(|last| against_cut_off(last).then(lead.cmp(&last.1)).is_gt())
        {
            return;
        }
        self.entries.push(Entry { count, lead, rest_at: self.rests.len() });
        self.rests.extend_from_slice(rest);
        if self.entries.len() / 2 > self.top {
            self.prune();
        }
    }

    fn comparer<'a>(
        rests: &'a [u8],
        q: usize,
        order: Order,
    ) -> impl Fn(&Entry, &Entry) -> Ordering + 'a {
        let rest = move |entry: &Entry| &rests[entry.rest_at..][..q.saturating_sub(WORD)];
        move |a, b| order.by_lead(a, b).then_with(|| rest(a).cmp(rest(b)))
    }

    #[cold]
    fn prune(&mut self) {
        let compare = Ranking::comparer(&self.rests, self.q, self.order);
        let (_, first_dropped, _) = self.entries.select_nth_unstable_by(self.top, compare);
        self.cut_off = Some((first_dropped.count, first_dropped.lead));
        self.entries.truncate(self.top);
        let mut rests = Vec::new();
        for entry in &mut self.entries {
            let rest_at = std::mem::replace(&mut entry.rest_at, rests.len());
            rests.extend_from_slice(&self.rests[rest_at..][..self.q.saturating_sub(WORD)]);
        }
        self.rests = rests;
    }

    /// Writes the gram of a row, in a pass that goes on to the later ones, and returns its count.
    fn read_row(&self, nth: usize, gram: &mut Vec<u8>) -> u64 {
        if let Some(soon) = self.entries.get(nth + 16) {
            machine::prefetch(&self.rests, soon.rest_at);
        }
        let entry = &self.entries[nth];
        gram.clear();
        gram.extend(&entry.lead.to_be_bytes()[WORD.saturating_sub(self.q)..]);
        gram.extend(&self.rests[entry.rest_at..][..self.q.saturating_sub(WORD)]);
        entry.count
    }

    /// Takes in the rows that `other` holds in memory.
    pub(crate) fn absorb(&mut self, other: &Ranking, room: usize) -> Result<()> {
        let mut gram = Vec::new();
        for nth in 0..other.entries.len() {
            let count = other.read_row(nth, &mut gram);
            self.push(&gram, count);
            self.spill_beyond(room)?;
        }
        Ok(())
    }

    /// Moves the rows to a temporary file if they take more than `room` bytes.
    #[inline(always)]
    pub(crate) fn spill_beyond(&mut self, room: usize) -> Result<()> {
        if size_of_val(&self.entries[..]) + self.rests.len() > room { self.spill() } else { Ok(()) }
    }

    fn sort(&mut self) {
        // The rests are scattered, so they are read only among rows that tie without them.
        self.entries.par_sort_unstable_by(|a, b| self.order.by_lead(a, b));
        if self.q > WORD {
            let ties = self.entries.par_chunk_by_mut(|a, b| self.order.by_lead(a, b).is_eq());
            ties.filter(|rows| rows.len() > 1).for_each(|rows| {
                rows.iter().for_each(|row| machine::prefetch(&self.rests, row.rest_at));
                rows.par_sort_unstable_by(Ranking::comparer(&self.rests, self.q, self.order));
            });
        }
        self.entries.truncate(self.top);
    }

    fn spill(&mut self) -> Result<()> {
        self.sort();
        let mut runs = self.runs.take().map_or_else(|| Runs::new(self.q), Ok)?;
        let mut gram = Vec::new();
        for nth in 0..self.entries.len() {
            let count = self.read_row(nth, &mut gram);
            runs.push(&gram, count)?;
        }
        runs.end_run();
        self.entries.clear();
        self.rests.clear();
        self.runs = Some(runs);
        Ok(())
    }

    pub(crate) fn finish(mut self, room: usize) -> Result<Ranked> {
        if self.runs.is_some() {
            self.spill()?;
        }
        self.sort();
        let merge = self.runs.take().map(|runs| runs.merge(self.order, room)).transpose()?;
        if merge.is_some() {
            (self.entries, self.rests) = (Vec::new(), Vec::new());
        }
        Ok(Ranked { ranking: self, merge, taken: 0 })
    }
}

/// The grams and their counts, in order.
pub(crate) struct Ranked {
    ranking: Ranking,
    merge: Option<Merge>,
    taken: usize,
}

impl Iterator for Ranked {
    type Item = Result<(Vec<u8>, u64)>;

    fn next(&mut self) -> Option<Self::Item> {
        let nth = Some(self.taken).filter(|&taken| taken < self.ranking.top)?;
        self.taken += 1;
        if let Some(merge) = &mut self.merge {
            let row = merge.next_row().transpose();
            self.merge.take_if(|_| matches!(row, Some(Err(_))));
            return row;
        }
        (nth < self.ranking.entries.len()).then(|| {
            let mut gram = Vec::with_capacity(self.ranking.q);
            let count = self.ranking.read_row(nth, &mut gram);
            Ok((gram, count))
        })
    }
}
