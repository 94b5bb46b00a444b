//! An archive's frames as the text that a question is put to.

use std::io::{Read, Seek};
use std::ops::Range;

use super::frame_store::{FrameStore, Unit};
use super::segments::{Segmenter, WantedRange};
use crate::error::{ErrorKind, Result};
use crate::grammar::GrammarSize;
use crate::resources::Budget;
use crate::text::{OPENING_BYTES, Text, View, Visitor};
use crate::warning::Warning;

/// Puts a question to these ranges of these stores' texts.
pub(super) fn ask<'a, R: Read + Seek + 'a, T>(
    stores: impl ExactSizeIterator<Item = (Range<u64>, &'a mut FrameStore<R>)>,
    question: impl FnMut(&mut [Frames<'_, R>]) -> Result<T>,
) -> Result<T> {
    let keeps_last = stores.len() == 1;
    ask_until_it_fits(
        stores.map(|(range, store)| Frames::of(store, range, keeps_last)).collect(),
        question,
    )
}

/// Puts a question to the rising `parts` of a store's text, with a break after each.
pub(super) fn ask_in_parts<R: Read + Seek, T>(
    store: &mut FrameStore<R>,
    parts: &[Range<u64>],
    mut question: impl FnMut(&mut Frames<'_, R>) -> Result<T>,
) -> Result<T> {
    let span = parts.first().zip(parts.last()).map_or(0..0, |(first, last)| first.start..last.end);
    ask_until_it_fits(
        vec![Frames { parts: Some(parts), ..Frames::of(store, span, true) }],
        |texts| question(&mut texts[0]),
    )
}

/// What a question will need is not known beforehand. So if it runs out of memory that could have
/// been saved at a cost in time, it is put again.
fn ask_until_it_fits<R: Read + Seek, T>(
    mut texts: Vec<Frames<'_, R>>,
    mut question: impl FnMut(&mut [Frames<'_, R>]) -> Result<T>,
) -> Result<T> {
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

pub(super) struct Frames<'a, R> {
    store: &'a mut FrameStore<R>,
    units: Vec<Unit>,
    parts: Option<&'a [Range<u64>]>,
    /// Whether the last unit stays decoded for the next pass or question.
    keeps_last: bool,
    /// Whether nothing is decoded ahead, and groups are shown in slices that fit.
    is_frugal: bool,
    /// Whether that would have left the question more memory.
    could_save: bool,
}

impl<'a, R: Read + Seek> Frames<'a, R> {
    fn of(store: &'a mut FrameStore<R>, range: Range<u64>, keeps_last: bool) -> Self {
        store.text_warning = None;
        Frames {
            units: store.units_of(range),
            store,
            parts: None,
            keeps_last,
            is_frugal: false,
            could_save: false,
        }
    }
}

/// The pieces that `unit` has of the first `parts`. Those that end in it are taken off.
fn take_pieces(
    parts: &mut &[Range<u64>],
    Unit { text_start, range, .. }: &Unit,
) -> Vec<WantedRange> {
    let (end, mut pieces) = (text_start + range.end, Vec::new());
    while let Some(part) = parts.first().filter(|part| part.start <= end) {
        let range = part.start.saturating_sub(*text_start)..part.end.min(end) - text_start;
        pieces.push(WantedRange { range, ends_part: part.end <= end });
        if part.end > end {
            break;
        }
        *parts = &parts[1..];
    }
    pieces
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
        // What follows the first part is no part of its text.
        let first_part =
            self.parts.and_then(<[_]>::first).map_or(u64::MAX, |part| part.end - part.start);
        let (mut opening, wanted) = (Vec::new(), first_part.min(OPENING_BYTES as u64) as usize);
        for Unit { last, range, .. } in &self.units {
            let from = opening.len();
            if from == wanted {
                break;
            }
            opening
                .resize(from + (range.end - range.start).min((wanted - from) as u64) as usize, 0);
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
        let mut parts = self.parts;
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
                let all = || vec![WantedRange { range: unit.range.clone(), ends_part: false }];
                let pieces = parts.as_mut().map_or_else(all, |parts| take_pieces(parts, unit));
                Segmenter { view, workers, slicing }.show(content, &pieces, budget, visit)
            },
        )?;
        if !self.keeps_last {
            self.store.forget_all_but(None);
        }
        Ok(())
    }
}
