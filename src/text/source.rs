//! What a question is put to: a text that comes in segments, as often as it is asked for.

use super::reading::Reading;
use super::translator::{OPENING_BYTES, Translator, View, Visitor};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, GrammarSize, Segment};
use crate::parallel;
use crate::resources::Budget;
use crate::warning::Warning;
use crate::workers::Workers;

/// Where a text was cut out of a longer one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cuts<'a> {
    /// A short text that leaves the reader as the text before would; `None` if there is none before.
    pub lead_in: Option<&'a [u8]>,
    pub is_continued: bool,
}

pub(crate) trait Text {
    fn text_len(&self) -> u64;

    /// The most memory that one segment takes, given what a question needs beside its grammar.
    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64;

    /// The first [`OPENING_BYTES`], or all if there are fewer.
    fn opening(&mut self, budget: Budget) -> Result<Vec<u8>>;

    /// Passes the segments in order, within `budget`. `visit` is likely to need so much `beside` one.
    fn scan(
        &mut self,
        view: View,
        budget: Budget,
        beside: &dyn Fn(GrammarSize) -> u64,
        visit: &mut Visitor<'_>,
    ) -> Result<()>;

    fn warn(&mut self, warning: Warning);

    /// Passes the segments as `reading` spells them, and calls `visit` among the `workers`. A break
    /// follows the last. `tables` is the memory that `visit` is likely to need for a grammar, for a refusal to name.
    fn scan_as(
        &mut self,
        reading: &mut Reading,
        workers: &Workers,
        budget: Budget,
        tables: &dyn Fn(GrammarSize) -> u64,
        visit: impl FnMut(Segment<'_>, &[usize], Budget) -> Result<()> + Send,
    ) -> Result<()> {
        self.scan_between(Cuts::default(), reading, workers, budget, tables, visit)
    }

    /// [`Text::scan_as`] for a text with these `cuts`. If it is continued, no break follows.
    fn scan_between(
        &mut self,
        Cuts { lead_in, is_continued }: Cuts<'_>,
        reading: &mut Reading,
        workers: &Workers,
        budget: Budget,
        tables: &dyn Fn(GrammarSize) -> u64,
        mut visit: impl FnMut(Segment<'_>, &[usize], Budget) -> Result<()> + Send,
    ) -> Result<()> {
        let memory_for = reading.memory_for();
        let beside = |size| memory_for(size, tables);
        let scanned = self.opening(budget).and_then(|opening| {
            // An encoding is judged by the whole text's opening, or not at all.
            let is_whole = lead_in.is_none() && (!is_continued || opening.len() == OPENING_BYTES);
            let mut translator = Translator::new(reading, if is_whole { &opening } else { &[] })?;
            translator.skip(lead_in.unwrap_or_default(), budget)?;
            let scanned = self
                .scan(translator.view(), budget, &beside, &mut |segment, breaks, budget| {
                    workers
                        .for_text(segment.text_len())
                        .run(|| translator.pass(segment, breaks, budget, &mut visit))
                })
                .and_then(|()| {
                    parallel::alone(|| match is_continued {
                        true => translator.flush(budget, &mut visit),
                        false => translator.pass(Segment::Plain(&[]), &[0], budget, &mut visit),
                    })
                });
            translator.into_warning().into_iter().for_each(|warning| self.warn(warning));
            scanned
        });
        scanned.map_err(|error: Error| {
            error.needing_at_least(|| budget.limit_for(self.memory_to_scan(reading, tables)))
        })
    }

    /// The most memory that [`Text::scan_as`] is likely to need.
    fn memory_to_scan(&self, reading: &Reading, tables: &dyn Fn(GrammarSize) -> u64) -> u64 {
        self.most_memory(&|size| reading.memory_for()(size, tables))
    }
}

impl Text for &Grammar {
    fn text_len(&self) -> u64 {
        Grammar::text_len(self)
    }

    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64 {
        beside(self.dimensions())
    }

    fn opening(&mut self, _: Budget) -> Result<Vec<u8>> {
        let mut opening = vec![0; OPENING_BYTES];
        let len = self.extract(0, &mut opening);
        opening.truncate(len);
        Ok(opening)
    }

    fn scan(
        &mut self,
        _: View,
        budget: Budget,
        _: &dyn Fn(GrammarSize) -> u64,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        visit(Segment::Grammar(self), &[], budget)
    }

    /// Only an archive keeps warnings.
    fn warn(&mut self, _: Warning) {}
}
