//! An archive's frames as the text that a question is put to.

use std::io::{Read, Seek};
use std::ops::Range;

use super::frame_store::{FrameStore, Unit};
use super::segments::Showing;
use crate::error::{ErrorKind, Result};
use crate::grammar::GrammarSize;
use crate::resources::Budget;
use crate::text::{OPENING_BYTES, Text, View, Visitor};
use crate::warning::Warning;

/// Puts a question to these ranges of these stores' texts. What it will need is not known beforehand,
/// so if it runs out of memory that could have been saved at a cost in time, it is put again.
pub(super) fn ask<'a, R: Read + Seek + 'a, T>(
    stores: impl ExactSizeIterator<Item = (&'a mut FrameStore<R>, Range<u64>)>,
    mut question: impl FnMut(&mut [Frames<'_, R>]) -> Result<T>,
) -> Result<T> {
    let keeps_last = stores.len() == 1;
    let text_of = |(store, range): (&'a mut FrameStore<R>, _)| {
        store.text_warning = None;
        Frames {
            units: store.units_of(range),
            store,
            keeps_last,
            is_frugal: false,
            could_save: false,
        }
    };
    let mut texts: Vec<_> = stores.map(text_of).collect();
    match question(&mut texts) {
        Err(error)
            if error.kind() == ErrorKind::MemoryLimit
                && texts.iter().any(|text| text.could_save) =>
        {
            for text in &mut texts {
                text.store.forget_all_but(
                    text.units.first().map(|first| first.last).filter(|_| keeps_last),
                );
                text.is_frugal = true;
            }
            question(&mut texts)
        }
        answer => answer,
    }
}

pub(super) struct Frames<'a, R> {
    store: &'a mut FrameStore<R>,
    units: Vec<Unit>,
    /// Whether the last unit stays decoded for the next pass or question.
    keeps_last: bool,
    /// Whether nothing is decoded ahead, and groups are shown in slices that fit.
    is_frugal: bool,
    /// Whether that would have left the question more memory.
    could_save: bool,
}

impl<R: Read + Seek> Text for Frames<'_, R> {
    fn text_len(&self) -> u64 {
        self.units.iter().map(|unit| unit.range.end - unit.range.start).sum()
    }

    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64 {
        let needs = self.units.iter().map(|unit| self.store.needs_of(unit.last));
        needs
            .map(|needs| needs.to_decode.max(needs.once_decoded.saturating_add(beside(needs.size))))
            .max()
            .unwrap_or(0)
    }

    fn opening(&mut self, budget: Budget) -> Result<Vec<u8>> {
        // A frame that is too large should be refused before any work.
        let frames = self.units.iter().map(|unit| &self.store.entries[unit.last].frame);
        budget.spend(frames.map(|frame| frame.memory_to_unpack()).max().unwrap_or(0))?;
        let mut opening = Vec::new();
        for Unit { last, range, .. } in &self.units {
            let from = opening.len();
            if from == OPENING_BYTES {
                break;
            }
            opening.resize(
                from + (range.end - range.start).min((OPENING_BYTES - from) as u64) as usize,
                0,
            );
            self.store.forget_all_but(Some(*last));
            self.store.with_unit(*last, budget, |content, _, _| {
                content.read(range.start, &mut opening[from..]);
                Ok(())
            })?;
        }
        Ok(opening)
    }

    fn warn(&mut self, warning: Warning) {
        self.store.text_warning = Some(warning);
    }

    fn scan(
        &mut self,
        view: View,
        budget: Budget,
        beside: &dyn Fn(GrammarSize) -> u64,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let Frames { store, units, is_frugal, could_save, .. } = self;
        let has_groups = units.iter().any(|unit| store.entries[unit.last].frame.source_count() > 0);
        let is_arbitrary = !store.frames().all(|frame| frame.has_content_checksum());
        let beside = |size| beside(GrammarSize { is_arbitrary, ..size });
        let slicing = (*is_frugal && has_groups).then_some(&beside as &dyn Fn(_) -> _);
        *could_save |= has_groups;
        store.for_each_unit(
            units,
            budget,
            Some(could_save).filter(|_| !*is_frugal),
            |content, unit, workers, budget| {
                Showing { view, workers, slicing }.show(content, unit.range.clone(), budget, visit)
            },
        )?;
        if !self.keeps_last {
            self.store.forget_all_but(None);
        }
        Ok(())
    }
}
