//! Selects and sorts the grams that an answer lists, such as the ten most frequent. A gram with its count is
//! a *row*. Rows that outgrow their memory are sorted on disk.

use std::cmp::Ordering;

use super::order::Order;
use super::spill::{Merge, Runs};
use crate::error::Result;
use crate::runtime::machine;
use crate::runtime::parallel;

const LEAD_BYTES: usize = size_of::<u64>();

#[derive(Clone, Copy)]
struct PackedRow {
    count: u64,
    /// The gram's first bytes, up to eight, big-endian. They decide most comparisons without the rest of the
    /// gram.
    lead: u64,
    /// The offset at which the gram's bytes after the first eight start in `Ranking::rests`, a buffer that
    /// all rows share.
    rest_at: usize,
}

/// A copy of a row that serves as a threshold: other rows are compared with it to see whether they can be
/// among the top ones.
#[derive(Clone)]
struct Marker {
    count: u64,
    gram: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Ranking {
    q: usize,
    order: Order,
    top: usize,
    room: usize,
    entries: Vec<PackedRow>,
    rests: Vec<u8>,
    /// A gram and count that serve to reject others early: nothing that sorts after them can be among the
    /// `top` rows that the answer lists. `None` until such a threshold is known.
    cut_off: Option<Marker>,
    /// The sorted batches of grams and counts that were moved to a temporary file for lack of memory, or
    /// `None` if all have fitted so far.
    runs: Option<Runs>,
    /// Evenly spaced samples of the grams and counts on disk, used to find a threshold beyond which no gram
    /// can be among the top ones. Each comes with the number of rows that it stands for: those of its sorted
    /// batch after the previous sample, up to and including itself.
    fences: Vec<(Marker, usize)>,
}

impl Order {
    #[inline(always)]
    fn by_lead(self, left: &PackedRow, right: &PackedRow) -> Ordering {
        self.by_count(left.count, right.count).then(left.lead.cmp(&right.lead))
    }
}

impl Ranking {
    /// Keeps the first `top` rows in `order`, of grams of `q` bytes, with `room` bytes in memory.
    pub(crate) fn new(q: usize, order: Order, top: usize, room: usize) -> Self {
        Ranking { q, order, top, room, ..Ranking::default() }
    }

    /// Whether a row with this count could be among the top rows. False means that it is sure not to be.
    #[inline(always)]
    pub(crate) fn may_want_count(&self, count: u64) -> bool {
        self.cut_off
            .as_ref()
            .map_or(self.top > 0, |last| self.order.by_count(count, last.count).is_le())
    }

    /// Whether this row could be among the top rows. Most rows cannot, so the gram is read only as far as is
    /// needed to tell.
    #[inline(always)]
    pub(crate) fn may_want(&self, gram: &[u8], count: u64) -> bool {
        let Some(last) = &self.cut_off else { return self.top > 0 };
        let by_gram = || gram[0].cmp(&last.gram[0]).then_with(|| gram.cmp(&last.gram));
        self.order.by_count(count, last.count).then_with(by_gram).is_le()
    }

    #[inline]
    pub(crate) fn push(&mut self, gram: &[u8], count: u64) -> Result<()> {
        let (lead, rest) = gram.split_at(self.q.min(LEAD_BYTES));
        let lead = lead.iter().fold(0, |lead, &byte| lead << 8 | u64::from(byte));
        self.entries.push(PackedRow { count, lead, rest_at: self.rests.len() });
        self.rests.extend_from_slice(rest);
        if self.entries.len() / 2 > self.top {
            self.prune();
        }
        if size_of_val(&self.entries[..]) + self.rests.len() > self.room {
            self.spill()
        } else {
            Ok(())
        }
    }

    fn comparer<'a>(
        rests: &'a [u8],
        q: usize,
        order: Order,
    ) -> impl Fn(&PackedRow, &PackedRow) -> Ordering + 'a {
        let rest = move |entry: &PackedRow| &rests[entry.rest_at..][..q.saturating_sub(LEAD_BYTES)];
        move |a, b| order.by_lead(a, b).then_with(|| rest(a).cmp(rest(b)))
    }

    #[cold]
    fn prune(&mut self) {
        let compare = Ranking::comparer(&self.rests, self.q, self.order);
        self.entries.select_nth_unstable_by(self.top, compare);
        self.cut_off = Some(self.marker(self.top));
        self.entries.truncate(self.top);
        let mut rests = Vec::new();
        for entry in &mut self.entries {
            let rest_at = std::mem::replace(&mut entry.rest_at, rests.len());
            rests.extend_from_slice(&self.rests[rest_at..][..self.q.saturating_sub(LEAD_BYTES)]);
        }
        self.rests = rests;
    }

    /// Replaces the contents of `gram` with the gram of row `nth`, and returns the row's count. Also
    /// prefetches a later row, as callers mostly read the rows in order.
    fn read_row(&self, nth: usize, gram: &mut Vec<u8>) -> u64 {
        if let Some(soon) = self.entries.get(nth + 16) {
            machine::prefetch(&self.rests, soon.rest_at);
        }
        let entry = &self.entries[nth];
        gram.clear();
        gram.extend(&entry.lead.to_be_bytes()[LEAD_BYTES.saturating_sub(self.q)..]);
        gram.extend(&self.rests[entry.rest_at..][..self.q.saturating_sub(LEAD_BYTES)]);
        entry.count
    }

    fn marker(&self, nth: usize) -> Marker {
        let mut gram = Vec::new();
        Marker { count: self.read_row(nth, &mut gram), gram }
    }

    /// Takes in the rows that `other` holds in memory.
    fn absorbing(mut self, other: Ranking) -> Ranking {
        let moved =
            |entry: &PackedRow| PackedRow { rest_at: self.rests.len() + entry.rest_at, ..*entry };
        self.entries.extend(other.entries.iter().map(moved));
        self.rests.extend(other.rests);
        self
    }

    fn sort(&mut self) {
        // The bytes in `rests` are scattered in memory. So sort by count and by the gram's first eight bytes
        // first, and read `rests` only for rows that are still tied.
        parallel::sort_unstable_by(&mut self.entries, |a, b| self.order.by_lead(a, b));
        if self.q > LEAD_BYTES {
            let are_tied = |a: &PackedRow, b: &PackedRow| self.order.by_lead(a, b).is_eq();
            parallel::for_each_run(&mut self.entries, are_tied, |rows| {
                if rows.len() > 1 {
                    rows.iter().for_each(|row| machine::prefetch(&self.rests, row.rest_at));
                    parallel::sort_unstable_by(
                        rows,
                        Ranking::comparer(&self.rests, self.q, self.order),
                    );
                }
            });
        }
        self.entries.truncate(self.top);
    }

    /// Moves the rows to a temporary file, as one sorted run.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.sort();
        let mut runs = self.runs.take().map_or_else(|| Runs::new(self.q), Ok)?;
        let mut gram = Vec::new();
        for nth in 0..self.entries.len() {
            let count = self.read_row(nth, &mut gram);
            runs.push(&gram, count)?;
        }
        runs.end_run();
        self.runs = Some(runs);
        if self.top < usize::MAX {
            self.cut_off_by_fences();
        }
        self.entries.clear();
        self.rests.clear();
        Ok(())
    }

    /// Adds samples of the sorted rows that were just written to disk to `fences`. Tightens `cut_off`, the
    /// row after which none is wanted, if the samples stand for `top` rows. Without them, a `top` too large
    /// for memory would never give a cut-off, and every gram would go to disk.
    fn cut_off_by_fences(&mut self) {
        const FENCES_PER_RUN: usize = 8;
        let (len, order) = (self.entries.len(), self.order);
        let spacing = len.div_ceil(FENCES_PER_RUN).max(1);
        for first in (0..len).step_by(spacing) {
            let rows = spacing.min(len - first);
            self.fences.push((self.marker(first + rows - 1), rows));
        }
        let compare = |a: &Marker, b: &Marker| {
            order.by_count(a.count, b.count).then_with(|| a.gram.cmp(&b.gram))
        };
        self.fences.sort_by(|a, b| compare(&a.0, &b.0));
        let mut rows_so_far = 0;
        let has_enough = |fence: &(Marker, usize)| {
            rows_so_far += fence.1;
            rows_so_far >= self.top
        };
        if let Some(last) = self.fences.iter().position(has_enough) {
            self.fences.truncate(last + 1);
            let fence = self.fences[last].0.clone();
            self.cut_off = self.cut_off.take().into_iter().chain([fence]).min_by(compare);
        }
    }
}

/// An iterator over the grams that a [`Ranking`] kept, with their counts, in the ranking's order.
pub(crate) struct Ranked {
    ranking: Ranking,
    merge: Option<Merge>,
    taken: usize,
}

impl Ranked {
    /// Merges one or more `rankings`, which must have the same `q`, `order` and `top`, and keeps the first
    /// `top` rows. If rows are on disk, the buffers for reading them take about `room` bytes.
    pub(crate) fn of(mut rankings: Vec<Ranking>, room: usize) -> Result<Ranked> {
        let Ranking { q, order, top, .. } = rankings[0];
        let mut merge = None;
        if rankings.iter().any(|ranking| ranking.runs.is_some()) {
            parallel::try_for_each(&mut rankings, Ranking::spill)?;
            let files = rankings.drain(..).filter_map(|ranking| ranking.runs).collect();
            merge = Some(Merge::of(files, order, room)?);
        }
        let in_memory = rankings.into_iter().reduce(Ranking::absorbing);
        let mut ranking = in_memory.unwrap_or_else(|| Ranking::new(q, order, top, room));
        ranking.sort();
        Ok(Ranked { ranking, merge, taken: 0 })
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Ranks 40,000 rows that have the same count and a long common prefix, and checks the first `top`.
    /// Returns the number of rows that passed `may_want` and so were copied.
    fn rank(top: usize, room: usize) -> usize {
        let mut numbers = Vec::from_iter(0..40_000u32);
        fastrand::Rng::with_seed(1).shuffle(&mut numbers);
        let gram = |number: u32| [&[b' '; 96][..], &number.to_be_bytes()].concat();
        let (mut ranking, mut taken) = (Ranking::new(100, Order::Count, top, room), 0);
        for gram in numbers.into_iter().map(gram) {
            if ranking.may_want(&gram, 1) {
                ranking.push(&gram, 1).unwrap();
                taken += 1;
            }
        }
        let rows = Ranked::of(vec![ranking], room).unwrap().map(|row| row.unwrap().0);
        assert!(rows.eq((0..top as u32).map(gram)));
        taken
    }

    #[test]
    fn few_rows_beside_the_top_ones_are_ever_copied() {
        assert_eq!(rank(0, 1 << 20), 0);
        assert!(rank(10, 1 << 20) < 200);
    }

    #[test]
    fn few_rows_beside_the_top_ones_go_to_disk() {
        for room in [5_000, 50_000, 150_000] {
            assert!(rank(1000, room) < 7000, "{room}");
        }
    }
}
