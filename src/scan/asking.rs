//! An archive's frames as the text that a question is put to.

use std::io::{Read, Seek};
use std::sync::Arc;

use super::pieces::{Grouping, Piece, PieceCutter};
use super::segments::{Segmenter, show_hole};
use crate::error::{ErrorKind, Result};
use crate::grammar::GrammarSize;
use crate::parts::part::Part;
use crate::runtime::Budget;
use crate::store::frame_store::{FrameStore, Unit};
use crate::text::{ScanPlan, ScanVisitor, Text};
use crate::warning::Warnings;

/// The files that make up the text of a question, in the order in which they are stored.
#[derive(Clone)]
pub(crate) struct TextFiles {
    pub files: Arc<[Part]>,
    pub grouping: Grouping,
}

impl TextFiles {
    pub(crate) fn one(file: Part) -> TextFiles {
        TextFiles { files: Arc::new([file]), grouping: Grouping::OneFile }
    }
}

/// Puts a question to some `texts`. What it will need is not known beforehand, so if it runs out of
/// memory that could have been saved at a cost in time, it is put again.
pub(crate) fn ask<R: Read + Seek, T>(
    mut texts: Vec<Frames<'_, R>>,
    mut question: impl FnMut(&mut [Frames<'_, R>]) -> Result<T>,
) -> Result<T> {
    let keeps_last = texts.len() == 1;
    texts.iter_mut().for_each(|text| text.keeps_last = keeps_last);
    match question(&mut texts) {
        Err(error)
            if error.kind() == ErrorKind::MemoryLimit
                && texts.iter().any(|text| text.could_save) =>
        {
            for text in &mut texts {
                text.store.forget_all_but(
                    text.units.first().map(|first| first.last).filter(|_| text.keeps_last),
                );
                text.is_frugal = true;
            }
            question(&mut texts)
        }
        answer => answer,
    }
}

pub(crate) struct Frames<'a, R> {
    store: &'a mut FrameStore<R>,
    text: TextFiles,
    units: Vec<Unit>,
    /// Where the warnings go, and those that it held before the question.
    warnings: &'a mut Warnings,
    earlier_warnings: Warnings,
    /// Whether the last unit stays decoded for the next pass or question.
    keeps_last: bool,
    /// Whether nothing is decoded ahead, and groups are shown in slices that fit.
    is_frugal: bool,
    /// Whether being frugal would have left the question more memory.
    could_save: bool,
}

impl<'a, R: Read + Seek> Frames<'a, R> {
    pub(crate) fn new(
        store: &'a mut FrameStore<R>,
        text: TextFiles,
        warnings: &'a mut Warnings,
    ) -> Self {
        let ends = text.files.first().zip(text.files.last());
        Frames {
            units: store
                .units_of(ends.map_or(0..0, |(first, last)| first.range().start..last.range().end)),
            store,
            text,
            earlier_warnings: warnings.clone(),
            warnings,
            keeps_last: true,
            is_frugal: false,
            could_save: false,
        }
    }

    fn memory_of_files(&self) -> u64 {
        self.text.files.iter().map(Part::memory_bytes).sum()
    }
}

/// The pieces of the text in `unit`. Finding them reads the starts of its files.
fn pieces_in<R: Read + Seek>(
    store: &mut FrameStore<R>,
    cutter: &mut PieceCutter<'_>,
    unit: &Unit,
    budget: Budget,
) -> Result<Vec<Piece>> {
    // Otherwise a read in the first frame of a group would decode that frame on its own too.
    store.with_unit(unit.last, budget, |_, _, _| Ok(()))?;
    let range = unit.text_start + unit.range.start..unit.text_start + unit.range.end;
    let read = &mut |offset, out: &mut [u8]| store.read(offset, out, budget);
    let pieces = cutter.cut(range, unit.text_start, read, budget.share(2))?;
    if pieces.len() > 1 {
        // What has sped those reads up would now take the question's memory.
        store.drop_shortcuts_of(unit.last);
    }
    Ok(pieces)
}

impl<R: Read + Seek> Text for Frames<'_, R> {
    fn text_len(&self) -> u64 {
        self.text.files.iter().map(Part::text_len).fold(0, u64::saturating_add)
    }

    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64 {
        let needs = self.units.iter().map(|unit| self.store.needs_of(unit.last));
        let most = needs
            .map(|needs| needs.to_decode.max(needs.once_decoded.saturating_add(beside(needs.size))))
            .max();
        most.unwrap_or(0).saturating_add(self.memory_of_files())
    }

    fn warn(&mut self, warnings: Warnings) {
        // Each pass of a question notices the same, so the latest replaces the one before.
        self.warnings.clone_from(&self.earlier_warnings);
        warnings.0.into_iter().for_each(|warning| self.warnings.merge(warning));
    }

    fn scan(
        &mut self,
        plan: ScanPlan,
        budget: Budget,
        beside: &dyn Fn(GrammarSize) -> u64,
        visit: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        let budget = budget.spend(self.memory_of_files())?;
        let Frames { store, text, units, is_frugal, could_save, .. } = self;
        // A frame that is too large should be refused before any work.
        let frames = || units.iter().map(|unit| &store.entries[unit.last].frame);
        budget.spend(frames().map(|frame| frame.memory_to_unpack()).max().unwrap_or(0))?;
        let has_groups = frames().any(|frame| frame.source_count() > 0);
        let is_arbitrary = !store.frames().all(|frame| frame.has_content_checksum());
        let beside = |size| beside(GrammarSize { is_arbitrary, ..size });
        let slicing = (*is_frugal && has_groups).then_some(&beside as &dyn Fn(_) -> _);
        *could_save |= has_groups;
        let mut cutter = PieceCutter::new(&text.files, text.grouping, plan);
        store.for_each_prepared_unit(
            units,
            budget,
            Some(could_save).filter(|_| !*is_frugal),
            |store, unit| pieces_in(store, &mut cutter, unit, budget),
            |content, pieces, workers, budget| {
                Segmenter { view: plan.view, workers, slicing }.show(content, pieces, budget, visit)
            },
        )?;
        let read = &mut |offset, out: &mut [u8]| store.read(offset, out, budget);
        let without_text = cutter.cut(0..u64::MAX, 0, read, budget)?;
        without_text.iter().try_for_each(|piece| show_hole(piece, budget, visit))?;
        if !self.keeps_last {
            self.store.forget_all_but(None);
        }
        Ok(())
    }
}
