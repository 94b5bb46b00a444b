//! Runs the passes that a question makes over a text. Each pass gives the question the text's segments,
//! rewritten in its alphabet, and collects warnings for the user.

use super::access::{MemoryBeside, Scannable};
use super::alphabet::Alphabet;
use super::boundary::{Boundary, ScanPlan, ScanVisitor};
use super::reading::Reading;
use super::shown::Shown;
use super::translate::translator::Translator;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::Segment;
use crate::runtime::{Budget, Workers, parallel};
use crate::warning::Warnings;

/// Describes the two ends of a text that was cut out of a longer one, as a shard is. The default describes a
/// whole text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cuts<'a> {
    /// A short text that leaves the translator, which turns bytes into the alphabet's letters, in the same
    /// state as the text before the cut would. `None` if no text comes before.
    pub lead_in: Option<&'a [u8]>,
    /// Whether another shard follows this text, so that its last word or character may be unfinished.
    pub is_continued: bool,
}

/// Sees the segments of each pass, rewritten in the question's alphabet, before the question does. A shard
/// uses this to keep its first and last letters.
pub(crate) trait PassObserver: Send {
    fn begin_pass(&mut self);
    fn observe(&mut self, segment: Segment<'_>);
    fn end_pass(&mut self, reading: &Reading);
}

/// A text that a question reads in passes, with the warnings that reading it has raised.
pub(crate) struct Scan<'a> {
    pub input: &'a mut dyn Scannable,
    pub cuts: Cuts<'a>,
    pub observer: Option<&'a mut dyn PassObserver>,
    /// Whether the visitor of the next pass can read [ranges](Shown::ranges).
    pub takes_ranges: bool,
    /// The warnings from the latest pass. Every pass of one question raises the same warnings.
    pub warnings: Warnings,
}

impl<'a> Scan<'a> {
    /// A scan of the whole of `input`, with no cuts and no observer.
    pub(crate) fn of(input: &'a mut dyn Scannable) -> Scan<'a> {
        Scan {
            input,
            cuts: Cuts::default(),
            observer: None,
            takes_ranges: false,
            warnings: Warnings::default(),
        }
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.input.scanned_len()
    }

    /// Makes one pass over the text: calls `visit` on the `workers` with each segment, rewritten in the
    /// alphabet that `reading` gives. A [break](Shown::breaks) follows the last segment, unless the text is
    /// continued. `tables` gives the bytes of memory that `visit` is likely to need for a grammar.
    pub(crate) fn pass(
        &mut self,
        reading: &mut Reading,
        workers: &Workers,
        budget: Budget,
        tables: &MemoryBeside<'_>,
        mut visit: impl FnMut(Shown<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        // Only bytes keep their offsets when they are translated, and an observer expects a start sequence.
        let takes_ranges = std::mem::take(&mut self.takes_ranges)
            && reading.alphabet == Alphabet::Bytes
            && self.observer.is_none();
        let Scan { input, cuts, observer, .. } = self;
        observer.iter_mut().for_each(|observer| observer.begin_pass());
        let visit = &mut |shown: Shown<'_>| {
            observer.iter_mut().for_each(|observer| observer.observe(shown.segment));
            visit(shown)
        };
        let memory_for = reading.memory_for();
        let beside = |size| memory_for(size, tables);
        let mut translator = Translator::new(reading);
        let plan = ScanPlan { takes_ranges, ..translator.plan };
        let plain =
            |text| Shown { segment: Segment::Plain(text), ranges: None, breaks: &[], budget };
        let scanned = translator.skip(plain(cuts.lead_in.unwrap_or_default())).and_then(|()| {
            let visit_scanned = &mut |shown: Shown<'_, Boundary<'_>>| {
                workers.for_text(shown.segment.text_len()).run(|| translator.pass(shown, visit))
            };
            input.scan(plan, &beside, &mut ScanVisitor { budget, visit: visit_scanned })?;
            parallel::alone(|| translator.finish(plain(&[]), cuts.is_continued, visit))
        });
        self.warnings = translator.into_warnings();
        scanned.map_err(|error: Error| {
            error.needing_at_least(|| budget.limit_for(self.memory_for_pass(reading, tables)))
        })?;
        self.observer.iter_mut().for_each(|observer| observer.end_pass(reading));
        Ok(())
    }

    /// The most bytes of memory that a [pass](Scan::pass) is likely to need.
    pub(crate) fn memory_for_pass(&self, reading: &Reading, tables: &MemoryBeside<'_>) -> u64 {
        self.input.most_memory(&|size| reading.memory_for()(size, tables))
    }
}

/// Runs `question` on `texts`. A question's need for memory is not known beforehand. If it runs out of
/// memory, and an input could have used less, all inputs are told to save memory at a cost in time, and the
/// question runs once more.
pub(crate) fn ask<T>(
    texts: &mut [Scan<'_>],
    mut question: impl FnMut(&mut [Scan<'_>]) -> Result<T>,
) -> Result<T> {
    match question(texts) {
        Err(error)
            if error.kind() == ErrorKind::MemoryLimit
                && texts.iter().any(|text| text.input.could_save_memory()) =>
        {
            texts.iter_mut().for_each(|text| text.input.be_frugal());
            question(texts)
        }
        answer => answer,
    }
}
