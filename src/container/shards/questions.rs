//! The questions that one shard answers.

use std::io::{Read, Seek};

use super::Shard;
use super::edges::ShardEdges;
use crate::container::archive::Archive;
use crate::container::asking::{Frames, ask};
use crate::cuts::Stretch;
use crate::error::Result;
use crate::query::Query;
use crate::resources::Resources;
use crate::search::Patterns;
use crate::tally::Stats;
use crate::text::Sought;

impl Shard {
    /// [`Archive::stats`] of its text, which is `opened`, and its edges. The query should keep all rows, if they are
    /// to be added up. Grams that overlap themselves at an edge take a second pass, as [`Patterns`] would.
    ///
    /// # Errors
    /// As for [`Archive::stats`]; and [`InvalidInput`](crate::ErrorKind::InvalidInput) for another text, another
    /// alphabet, a shard that should have been [linked](Shard::link), or sequences that are not read leniently.
    pub fn stats<R: Read + Seek>(
        &self,
        opened: &mut Archive<R>,
        query: &Query,
    ) -> Result<(Stats, ShardEdges)> {
        self.answer(opened, query.sought()?, |stretch, resources| {
            query.answer(std::slice::from_mut(stretch), resources)
        })
    }

    /// [`Archive::count`] of its text, which is `opened`, and its edges.
    ///
    /// # Errors
    /// As for [`Archive::count`] and [`Shard::stats`]. The automaton of all patterns must fit in memory at once.
    pub fn count<R: Read + Seek>(
        &self,
        opened: &mut Archive<R>,
        patterns: &Patterns,
    ) -> Result<(Vec<u64>, ShardEdges)> {
        let sought = patterns.sought(&opened.resources)?;
        self.answer(opened, sought, |stretch, resources| patterns.answer(stretch, resources))
    }

    fn answer<R: Read + Seek, T>(
        &self,
        opened: &mut Archive<R>,
        mut sought: Sought<'_>,
        question: impl Fn(&mut Stretch<'_, Frames<'_, R>>, &Resources) -> Result<T>,
    ) -> Result<(T, ShardEdges)> {
        self.check_text(opened)?;
        let cuts = self.cuts_for(sought.reading.alphabet, sought.reading.lenient)?;
        let Archive { store, resources, whole_len, .. } = opened;
        let (answer, outline) = ask([(0..*whole_len, store)].into_iter(), |texts| {
            let mut stretch = Stretch::new(&mut texts[0], cuts, &sought);
            Ok((question(&mut stretch, resources)?, stretch.outline(&mut sought, resources)?))
        })?;
        Ok((answer, ShardEdges::new(self.place(), &sought, outline)))
    }
}
