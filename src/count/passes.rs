//! Reads a text to count given strings in it, within a budget of memory. Many strings are searched for with
//! one shared automaton. A few strings get an automaton each, which is quicker.

use super::list::{ListSearch, ListSearchByPart, PatternSet, memory_per_thread};
use super::single::automaton::Matcher;
use super::single::outcomes;
use crate::error::Result;
use crate::grammar::Segment;
use crate::grammar::walk::{REST, State};
use crate::runtime::parallel;
use crate::runtime::{Budget, Workers};
use crate::support::strings::Strings;
use crate::text::{Reading, Scan, Shown};

/// A text, with the settings and resources for the passes that count strings in it.
pub(crate) struct PatternPasses<'a, 't> {
    pub text: &'a mut Scan<'t>,
    pub reading: Reading,
    pub overlapping: bool,
    pub workers: Workers,
    pub budget: Budget,
}

/// The progress of counting one string with its own automaton.
struct StringSearch {
    matcher: Matcher,
    state: State,
    /// The count in each part of the text that has ended, followed by the count so far in the current part.
    counts: Vec<u64>,
}

/// The bytes of memory for a [`PatternSet`] and for one thread's search with it, given the number of
/// `strings` and their total length in `bytes`.
pub(super) fn memory_for_list(strings: usize, bytes: usize) -> u64 {
    Strings::memory_for(strings, bytes)
        + PatternSet::memory_for(strings, bytes)
        + memory_per_thread(strings)
}

/// The bytes of memory for the count of each of `strings` strings in each of `parts` parts. Each count is
/// allowed for three times: its vector may have room to double, and the answer is a copy.
fn memory_for_counts(strings: usize, parts: usize) -> u64 {
    (strings as u64).saturating_mul(parts as u64).saturating_mul(3 * size_of::<u64>() as u64)
}

impl PatternPasses<'_, '_> {
    /// The most bytes that [`memory_for_list`] should come to for one pass. The rest of the budget is left
    /// for the text, and for what cannot be known beforehand: further threads, and the tables that track
    /// which occurrences overlap picks.
    pub(super) fn room_for_list(&self) -> u64 {
        let all = self.budget.bytes() as u64;
        let for_text = self.text.memory_for_pass(&self.reading, &ListSearch::memory_for);
        (all.saturating_sub(for_text) / 4 * 3).max(all / 8)
    }

    /// Counts all strings of `pattern_set` in one pass. `memory` is the bytes that the set and one thread's
    /// search take, as [`memory_for_list`] gives them.
    pub(super) fn count_together(
        &mut self,
        pattern_set: &PatternSet,
        memory: u64,
    ) -> Result<Vec<u64>> {
        /// The threads beyond the first may together take the remaining memory divided by this number.
        const THREADS_SHARE: u64 = 8;
        let budget = self.budget.spend(memory)?;
        let per_thread = memory_per_thread(pattern_set.len());
        let affordable = budget.share(THREADS_SHARE).bytes() as u64 / per_thread;
        let further = affordable.min(self.workers.threads() as u64 - 1);
        let budget = budget.spend(further * per_thread)?;
        let mut search = ListSearch::new(pattern_set, self.overlapping, 1 + further as usize);
        let tables = &ListSearch::memory_for;
        self.text
            .pass(&mut self.reading, &self.workers, budget, tables, |shown| search.read(shown))?;
        Ok(search.counts().collect())
    }

    /// Like [`PatternPasses::count_together`], but counts separately in each of the text's `parts` parts.
    /// Returns the counts of all strings in the first part, then in the second, and so on.
    pub(super) fn count_together_by_part(
        &mut self,
        pattern_set: &PatternSet,
        memory: u64,
        parts: usize,
    ) -> Result<Vec<u64>> {
        let budget = self.budget.spend(memory + memory_for_counts(pattern_set.len(), parts))?;
        let mut search = ListSearchByPart::new(pattern_set, self.overlapping);
        search.ended.reserve_exact(parts * pattern_set.len());
        let tables = &ListSearchByPart::memory_for;
        self.text
            .pass(&mut self.reading, &self.workers, budget, tables, |shown| search.read(shown))?;
        Ok(search.ended)
    }

    /// Counts `strings` in one pass, with a separate automaton for each. Returns the counts of all strings in
    /// the first of the text's `parts` parts, then in the second, and so on.
    pub(super) fn count_each(&mut self, strings: Strings, parts: usize) -> Result<Vec<u64>> {
        let (mut searches, budget) =
            self.begin(|| strings.iter().map(|string| (string, REST)), parts)?;
        drop(strings);
        self.read(&mut searches, budget)?;
        Ok((0..parts)
            .flat_map(|part| searches.iter().map(move |search| search.counts[part]))
            .collect())
    }

    /// Counts strings in a text that continues an earlier one. Each of `starts` is a string, and the number
    /// of its first bytes that are already matched when the text begins. Returns for each string its count,
    /// and the number of its first bytes that are matched when the text ends.
    pub(crate) fn count_from(
        &mut self,
        starts: Vec<(Vec<u8>, usize)>,
    ) -> Result<Vec<(u64, usize)>> {
        let (mut searches, budget) =
            self.begin(|| starts.iter().map(|(string, entry)| (&string[..], *entry as State)), 2)?;
        drop(starts);
        self.read(&mut searches, budget)?;
        Ok(searches.iter().map(|search| (search.counts[0], search.state as usize)).collect())
    }

    /// Creates a search for each string of `starts`, in the state that comes with it, allowing memory for the
    /// counts of `parts` parts. Returns the searches and the budget that is left.
    fn begin<'s, I: Iterator<Item = (&'s [u8], State)>>(
        &self,
        starts: impl Fn() -> I,
        parts: usize,
    ) -> Result<(Vec<StringSearch>, Budget)> {
        let counts_bytes = memory_for_counts(1, parts);
        let budget = self.budget.spend(
            starts().map(|(string, _)| Matcher::memory_for(string.len()) + counts_bytes).sum(),
        )?;
        let begin = |(string, state): (&[u8], State)| StringSearch {
            matcher: Matcher::new(string.to_vec(), self.overlapping),
            state,
            counts: vec![0],
        };
        Ok((starts().map(begin).collect(), budget))
    }

    fn read(&mut self, searches: &mut [StringSearch], budget: Budget) -> Result<()> {
        let (count, workers) = (searches.len(), &self.workers);
        let tables = |size| count.min(workers.threads()) as u64 * outcomes::memory_for(size);
        self.text.takes_ranges = true;
        self.text.pass(&mut self.reading, workers, budget, &tables, |shown| {
            read_for_each(searches, shown)
        })
    }
}

/// Advances each of `searches` through a segment, in parallel. A part of the text ends at each break.
fn read_for_each(searches: &mut [StringSearch], shown: Shown<'_>) -> Result<()> {
    let Shown { segment, ranges, breaks, budget } = shown;
    let budget = budget.share(searches.len().clamp(1, parallel::threads()) as u64);
    parallel::try_for_each(searches, |StringSearch { matcher, state, counts }| {
        let mut add = |more: u64, ends_part: bool| {
            counts.last_mut().into_iter().for_each(|count| *count += more);
            counts.extend(ends_part.then_some(0));
        };
        *state = match segment {
            Segment::Plain(text) => {
                let (more, exit) = matcher.count_in(text, *state);
                add(more, !breaks.is_empty());
                if breaks.is_empty() { exit } else { REST }
            }
            Segment::Grammar(grammar) => {
                outcomes::count_in(grammar, matcher, *state, (ranges, breaks), budget, add)?
            }
        };
        Ok(())
    })
}
