//! What a question is put to: a text that comes in segments, as often as it is asked for.

use super::alphabet::{Alphabet, Translator};
use super::{Patterns, Query, Stats};
use crate::error::Result;
use crate::grammar::{Grammar, Segment};
use crate::resources::{Budget, Resources, Workers};

/// What the segments must preserve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    EveryByte,
    /// Line breaks inside the sequence of a FASTA record may be left out.
    FastaRecords,
}

/// Takes a segment, and the memory that is left beside it.
pub(crate) type Visitor<'a> = dyn FnMut(Segment<'_>, Budget) -> Result<()> + 'a;

pub(crate) trait Text {
    /// The most rules in one segment.
    fn most_rules(&self) -> u64;

    /// Passes the segments in order, within `budget`.
    fn scan(&mut self, view: View, budget: Budget, visit: &mut Visitor<'_>) -> Result<()>;

    /// Passes the segments as `alphabet` spells them, and calls `visit` among the `workers`.
    fn scan_as(
        &mut self,
        alphabet: Alphabet,
        workers: &Workers,
        budget: Budget,
        mut visit: impl FnMut(Segment<'_>, Budget) -> Result<()> + Send,
    ) -> Result<()> {
        let view = if alphabet == Alphabet::Fasta { View::FastaRecords } else { View::EveryByte };
        let mut translator = Translator::new(alphabet);
        self.scan(view, budget, &mut |segment, budget| {
            workers.run(|| translator.pass(segment, budget, &mut visit))
        })?;
        workers.run(|| visit(Segment::Plain(&translator.finish()?), budget))
    }
}

impl Text for &Grammar {
    fn most_rules(&self) -> u64 {
        self.rule_count() as u64
    }

    fn scan(&mut self, _: View, budget: Budget, visit: &mut Visitor<'_>) -> Result<()> {
        visit(Segment::Grammar(self), budget)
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

    /// The frequency of each pattern, within the default [`Resources`]. See [`Patterns`] for the
    /// cost.
    ///
    /// # Errors
    /// As for [`Archive::count`](crate::Archive::count), less those of reading an archive.
    pub fn count(&self, patterns: &Patterns) -> Result<Vec<u64>> {
        self.count_with(patterns, &Resources::new())
    }

    /// [`Grammar::count`] within the given limits, which do not cover the grammar itself.
    ///
    /// # Errors
    /// As for [`Grammar::count`].
    pub fn count_with(&self, patterns: &Patterns, resources: &Resources) -> Result<Vec<u64>> {
        patterns.answer(&mut &*self, resources)
    }
}
