//! Counts grams or patterns in one shard. Each answer comes with the shard's first and last letters, from
//! which the occurrences across the cuts are counted later.

use std::io::{Read, Seek};

use super::Shard;
use super::cuts::ShardScan;
use super::edges::ShardEdges;
use crate::archive::Archive;
use crate::count::patterns::Patterns;
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::stats::query::Query;
use crate::stats::ranking::answer::Stats;
use crate::text::{Scan, Sought};
use crate::warning::Warnings;

impl Shard {
    /// Returns [`Archive::stats`] of the shard's text, and the shard's edges (its first and last letters, for
    /// counting across the cuts). `opened` is the result of [`Shard::open`]. The query must keep all rows,
    /// because the rows of all shards are added up. Grams that overlap themselves at an edge take a second
    /// pass, in which they are counted as [`Patterns`] are.
    ///
    /// # Errors
    /// As for [`Archive::stats`]; and [`InvalidInput`](crate::ErrorKind::InvalidInput) for another text, another
    /// alphabet, a shard that should have been [connected](Shard::connect), or sequences that are not read leniently.
    pub fn stats<R: Read + Seek>(
        &self,
        opened: &mut Archive<R>,
        query: &Query,
    ) -> Result<(Stats, ShardEdges)> {
        if !query.keeps_all_rows() {
            return Err(Error::invalid_input("a shard's rows are added up, so all must be kept"));
        }
        self.answer(opened, query.sought()?, |text, resources| {
            query.answer(std::slice::from_mut(text), resources)
        })
    }

    /// Returns [`Archive::count`] of the shard's text, and the shard's edges (its first and last letters, for
    /// counting across the cuts). `opened` is the result of [`Shard::open`].
    ///
    /// # Errors
    /// As for [`Archive::count`] and [`Shard::stats`]. The automaton of all patterns must fit in memory at once.
    pub fn count<R: Read + Seek>(
        &self,
        opened: &mut Archive<R>,
        patterns: &Patterns,
    ) -> Result<(Vec<u64>, ShardEdges)> {
        let sought = patterns.sought(&opened.resources)?;
        self.answer(opened, sought, |text, resources| patterns.answer(text, resources))
    }

    fn answer<R: Read + Seek, T>(
        &self,
        opened: &mut Archive<R>,
        mut sought: Sought<'_>,
        question: impl Fn(&mut Scan<'_>, &Resources) -> Result<T>,
    ) -> Result<(T, ShardEdges)> {
        self.check_text(opened)?;
        let cuts = self.cuts_for(sought.reading.alphabet, sought.reading.lenient)?;
        let (files, resources) =
            (self.0.files.as_text(opened.whole_len())?, opened.resources.clone());
        opened.text_warnings = Warnings::default();
        let (answer, summary) = opened.ask_about(files, |text| {
            let mut shard = ShardScan::new(text, cuts, &sought);
            Ok((
                shard.observing(|text| question(text, &resources))?,
                shard.summary(&mut sought, &resources)?,
            ))
        })?;
        Ok((answer, ShardEdges::new(self.place(), &sought, summary)))
    }
}
