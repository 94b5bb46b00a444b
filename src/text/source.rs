//! What a question is put to: a text that comes in segments, as often as it is asked for.

use super::boundary::{FileStart, ScanPlan, ScanVisitor, announce};
use super::reading::Reading;
use super::translate::translator::Translator;
use crate::error::{Error, Result};
use crate::filetypes::file_type::Opening;
use crate::grammar::{Grammar, GrammarSize, Segment};
use crate::runtime::parallel;
use crate::runtime::{Budget, Workers};
use crate::warning::Warnings;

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

    /// Passes the segments in order, within `budget`. `visit` is likely to need so much `beside` one.
    fn scan(
        &mut self,
        plan: ScanPlan,
        budget: Budget,
        beside: &dyn Fn(GrammarSize) -> u64,
        visit: &mut ScanVisitor<'_>,
    ) -> Result<()>;

    /// Takes all that a scan has noticed.
    fn warn(&mut self, warnings: Warnings);

    /// Passes the segments as `reading` spells them, and calls `visit` among the `workers`. With each
    /// come its *breaks*, at which the counts of one part end; one follows the last segment.
    /// `tables` is the memory that `visit` is likely to need for a grammar, for a refusal to name.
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
        let mut translator = Translator::new(reading);
        let plan = translator.scan_plan();
        let scanned = translator
            .skip(lead_in.unwrap_or_default(), budget)
            .and_then(|()| {
                self.scan(plan, budget, &beside, &mut |segment, boundaries, budget| {
                    workers
                        .for_text(segment.text_len())
                        .run(|| translator.pass(segment, boundaries, budget, &mut visit))
                })
            })
            .and_then(|()| {
                parallel::alone(|| match is_continued {
                    true => translator.flush(budget, &mut visit),
                    false => translator.finish(budget, &mut visit),
                })
            });
        self.warn(translator.into_warnings());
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

    /// A grammar on its own is one file.
    fn scan(
        &mut self,
        _: ScanPlan,
        budget: Budget,
        _: &dyn Fn(GrammarSize) -> u64,
        visit: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        let len = Grammar::text_len(self);
        let read = &mut |offset, out: &mut [u8]| {
            self.extract(offset, out);
            Ok(())
        };
        let (opening, name) = (Opening::read(read, 0..len, false)?, Vec::new());
        announce(
            &FileStart { opening, name, len, stands_alone: true, starts_part: false },
            budget,
            visit,
        )?;
        visit(Segment::Grammar(self), &[], budget)
    }

    /// Only an archive keeps warnings.
    fn warn(&mut self, _: Warnings) {}
}
