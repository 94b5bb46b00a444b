//! The passes over a text that count some strings: one for all if they are many, and else a
//! quicker one for each.

use super::list::{Dictionary, ListSearch};
use super::matcher::Matcher;
use super::outcomes;
use super::strings::Strings;
use crate::error::Result;
use crate::grammar::Segment;
use crate::grammar::walk::{REST, State};
use crate::parallel;
use crate::resources::Budget;
use crate::text::{Reading, Text};
use crate::workers::Workers;

pub(super) struct Passes<'a, T> {
    pub text: &'a mut T,
    pub reading: Reading,
    pub overlapping: bool,
    pub workers: Workers,
    pub budget: Budget,
}

/// The search for one string, as far as it has come.
struct Progress {
    matcher: Matcher,
    state: State,
    count: u64,
}

/// The memory for a dictionary of so many strings, of so many bytes in all, and for one
/// thread's search with it.
pub(super) fn memory_for_list(strings: usize, bytes: usize) -> u64 {
    Strings::memory_for(strings, bytes)
        + Dictionary::memory_for(strings, bytes)
        + ListSearch::memory_per_thread(strings)
}

impl<T: Text> Passes<'_, T> {
    /// The most that [`memory_for_list`] should come to. It leaves room for the text, and
    /// for what is not known beforehand: further threads, holds and shifts.
    pub(super) fn room_for_list(&self) -> u64 {
        let all = self.budget.bytes() as u64;
        let for_text = self.text.memory_to_scan(self.reading, &ListSearch::memory_for);
        (all.saturating_sub(for_text) / 4 * 3).max(all / 8)
    }

    /// Counts the strings of `dictionary`, which has taken so much `memory`, in one pass.
    pub(super) fn count_together(
        &mut self,
        dictionary: &Dictionary,
        memory: u64,
    ) -> Result<Vec<u64>> {
        /// Further threads may take this share of the memory that is left.
        const THREADS_SHARE: u64 = 8;
        let budget = self.budget.spend(memory)?;
        let per_thread = ListSearch::memory_per_thread(dictionary.len());
        let affordable = budget.share(THREADS_SHARE).bytes() as u64 / per_thread;
        let further = affordable.min(self.workers.threads() as u64 - 1);
        let budget = budget.spend(further * per_thread)?;
        let mut search = ListSearch::new(dictionary, self.overlapping, 1 + further as usize);
        self.text.scan_as(
            self.reading,
            &self.workers,
            budget,
            &ListSearch::memory_for,
            |segment, budget| search.read(segment, budget),
        )?;
        Ok(search.counts().collect())
    }

    /// Counts each of `strings` with an automaton of its own.
    pub(super) fn count_each(&mut self, strings: Strings) -> Result<Vec<u64>> {
        let budget = self
            .budget
            .spend(strings.iter().map(|string| Matcher::memory_for(string.len())).sum())?;
        let begin = |string: &[u8]| Progress {
            matcher: Matcher::new(string.to_vec(), self.overlapping),
            state: REST,
            count: 0,
        };
        let mut searches = Vec::from_iter(strings.iter().map(begin));
        drop(strings);
        let (count, workers) = (searches.len(), &self.workers);
        let tables = |size| count.min(workers.threads()) as u64 * outcomes::memory_for(size);
        self.text.scan_as(self.reading, workers, budget, &tables, |segment, budget| {
            read_for_each(&mut searches, segment, budget)
        })?;
        Ok(searches.iter().map(|search| search.count).collect())
    }
}

fn read_for_each(searches: &mut [Progress], segment: Segment<'_>, budget: Budget) -> Result<()> {
    let budget = budget.share(searches.len().clamp(1, parallel::threads()) as u64);
    parallel::try_for_each(searches, |Progress { matcher, state, count }| {
        let more;
        (more, *state) = match segment {
            Segment::Plain(text) => matcher.count_in(text, *state),
            Segment::Grammar(grammar) => outcomes::count_in(grammar, matcher, *state, budget)?,
        };
        *count += more;
        Ok(())
    })
}
