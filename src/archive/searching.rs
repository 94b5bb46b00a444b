//! An archive's frames as what a search for lines looks through.

use std::io::{Read, Seek};
use std::ops::Range;

use super::Archive;
use crate::error::Result;
use crate::grep::haystack::{Haystack, LentUnit, SearchedFile, Source};
use crate::parts::part::{Part, check_order};
use crate::runtime::Budget;
use crate::store::content::Content;
use crate::store::frame_store::{FrameStore, Unit};
use crate::warning::Warnings;

impl<R: Read + Seek> Archive<R> {
    /// The text as one file, for a [`Search`](crate::Search). What the search could not read as text
    /// is in [`Archive::text_warnings`] afterwards. O(frames).
    ///
    /// # Errors
    /// None at present.
    pub fn haystack(&mut self) -> Result<Haystack<'_>> {
        self.haystack_of(&[self.text()])
    }

    /// Each of `parts` as a file of its own. They must be in order and not overlap, but for hard links. A hard link or
    /// a sparse file is copied before it is searched. O(frames + parts).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for other parts.
    pub fn haystack_of(&mut self, parts: &[Part]) -> Result<Haystack<'_>> {
        check_order(parts, self.whole_len)?;
        let ranges = parts.iter().map(Part::range);
        let span = ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
        let (units, budget) = (self.store.units_of(span), Haystack::share_of(&self.resources)?);
        let source = Units { store: &mut self.store, units, present: 0, budget };
        self.text_warnings = Warnings::default();
        Haystack::new(source, searched_files(parts), &mut self.text_warnings, &self.resources)
    }
}

pub(super) fn searched_files(parts: &[Part]) -> Vec<SearchedFile> {
    let searched = |part: &Part| SearchedFile {
        extents: part.extents.clone(),
        name: part.name().to_vec(),
        opening: part.opening,
        needs_copy: part.is_sparse() || (part.is_hard_link() && parts.len() > 1),
    };
    parts.iter().map(searched).collect()
}

struct Units<'a, R> {
    store: &'a mut FrameStore<R>,
    units: Vec<Unit>,
    present: usize,
    budget: Budget,
}

impl<R> Units<'_, R> {
    /// The index of the one that holds `offset`.
    fn find(&self, offset: u64) -> usize {
        self.units.partition_point(|unit| unit.text_start + unit.range.end <= offset)
    }
}

impl<R: Read + Seek> Source for Units<'_, R> {
    fn read(&mut self, mut offset: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let Unit { last, text_start, range } = &self.units[self.find(offset)];
            let len = (text_start + range.end - offset).min(out.len() as u64);
            let front = out.split_off_mut(..len as usize).unwrap_or_default();
            self.store.with_unit(*last, self.budget, |content, workers, budget| {
                content.serve(offset - text_start, front, workers, budget);
                Ok(())
            })?;
            offset += len;
        }
        Ok(())
    }

    fn advance_to(&mut self, offset: u64) -> Range<u64> {
        self.present = self.find(offset);
        // The first line may well have begun in the unit before.
        let before = self.units[self.present.saturating_sub(1)].last;
        self.store.keep_only(|last| last >= before);
        let Unit { text_start, range, .. } = &self.units[self.present];
        *text_start..text_start + range.end
    }

    fn lend(
        &mut self,
        in_bulk: bool,
        work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>,
    ) -> Result<()> {
        self.store.with_unit(self.units[self.present].last, self.budget, |content, _, budget| {
            if in_bulk {
                content.prepare_for_bulk(budget);
            }
            let grammar = match &*content {
                Content::Coded(coded) if coded.is_just_its_grammar(&(0..coded.text_len())) => {
                    Some(&coded.grammar)
                }
                _ => None,
            };
            work(LentUnit { grammar, read: &|offset, out| content.read(offset, out) })
        })
    }
}
