//! What is searched: a text that can be read anywhere, and the files that it is cut into.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::searcher::strategy::Strategy;
use crate::error::{Error, Result};
use crate::filetypes::extents::Extents;
use crate::filetypes::file_type::{FileType, Opening};
use crate::runtime::{Budget, Resources, Workers};
use crate::text::{PlainText, Text};
use crate::warning::Warnings;

pub(crate) struct SearchedFile {
    pub extents: Extents,
    /// The name for warnings.
    pub name: Vec<u8>,
    /// What the file starts with, if its listing has shown that.
    pub opening: Option<Opening>,
    /// Whether the file has holes, or lies before the file that is searched before it.
    pub needs_copy: bool,
}

/// What a [`Search`](crate::Search) looks through: one file, or several that are each searched on
/// their own. Get one from [`Archive::haystack`](crate::Archive::haystack),
/// [`Archive::haystack_of`](crate::Archive::haystack_of), [`PlainFile`](crate::PlainFile) or [`Haystack::plain`].
pub struct Haystack<'a> {
    pub(super) input: Box<dyn Text + 'a>,
    pub(super) files: Vec<SearchedFile>,
    /// What the search of each file reads of the input: its range, or none if a copy stands in for it.
    /// These rise, and do not overlap.
    pub(super) ranges: Vec<Range<u64>>,
    warnings: Option<&'a mut Warnings>,
    pub(super) workers: Workers,
    /// What is left beside the input.
    pub(super) budget: Budget,
    /// Tests set this to search by one strategy, however much work that is.
    pub(super) forced_strategy: Option<Strategy>,
}

impl<'a> Haystack<'a> {
    /// A file that is not compressed, from the input's position to its end. O(1).
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the input fails, and [`MemoryLimit`](crate::ErrorKind::MemoryLimit)
    /// for a limit under the least.
    pub fn plain(input: impl Read + Seek + 'a, resources: &Resources) -> Result<Self> {
        Haystack::plain_within(input, resources.workers(), Haystack::share_of(resources)?)
    }

    pub(super) fn plain_within(
        mut input: impl Read + Seek + 'a,
        workers: Workers,
        budget: Budget,
    ) -> Result<Self> {
        let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
        let range = start.min(end)..end;
        let file = SearchedFile {
            extents: range.clone().into(),
            name: Vec::new(),
            opening: None,
            needs_copy: false,
        };
        let input = Box::new(PlainText::new(input, end));
        Ok(Haystack {
            input,
            files: vec![file],
            ranges: vec![range],
            warnings: None,
            workers,
            budget,
            forced_strategy: None,
        })
    }

    /// The `files` of `input`. What the search notices of them goes to `warnings`.
    pub(crate) fn new(
        input: impl Text + 'a,
        files: Vec<SearchedFile>,
        warnings: &'a mut Warnings,
        resources: &Resources,
    ) -> Result<Self> {
        let ranges = files.iter().scan(0, |reached, file| {
            let range = if file.needs_copy { *reached..*reached } else { file.extents.stored() };
            *reached = range.end;
            Some(range)
        });
        Ok(Haystack {
            input: Box::new(input),
            ranges: ranges.collect(),
            files,
            warnings: Some(warnings),
            workers: resources.workers(),
            budget: Haystack::share_of(resources)?,
            forced_strategy: None,
        })
    }

    /// The range of the file with this `index`, and the opening of that range if it is known.
    pub(super) fn range_and_opening(&self, index: usize) -> (Range<u64>, Option<Opening>) {
        let file = &self.files[index];
        (self.ranges[index].clone(), file.opening.filter(|_| !file.needs_copy))
    }

    pub(super) fn opening_of(&mut self, index: usize) -> Result<Opening> {
        if let Some(known) = self.files[index].opening {
            return Ok(known);
        }
        let (file, input) = (&self.files[index].extents, &mut self.input);
        let read_whole = &mut |offset, out: &mut [u8]| input.read_at(offset, out);
        Opening::read(&mut |offset, out| file.read(read_whole, offset, out), 0..file.len(), false)
    }

    /// Warns if the file with this `index`, which is searched as it is, is of a type whose bytes are not its text.
    pub(super) fn warn_of(&mut self, index: usize, file_type: FileType) {
        if let (Some(warning), Some(warnings)) = (file_type.warning(), &mut self.warnings) {
            warnings.add(warning, &self.files[index].name);
        }
    }

    /// The same haystack, with less memory left for a search whose patterns take so many `bytes`.
    pub(super) fn beside(self, bytes: u64) -> Self {
        Haystack { budget: self.budget.spend(bytes).unwrap_or(self.budget), ..self }
    }

    /// The input may take this much memory, and the search as much again.
    pub(crate) fn share_of(resources: &Resources) -> Result<Budget> {
        Ok(resources.budget()?.share(2))
    }
}

impl fmt::Debug for Haystack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Haystack").field("files", &self.files.len()).finish_non_exhaustive()
    }
}

/// Room for a copy of a file of `len` bytes: in memory while it is small, and then on disk.
pub(super) fn spool(len: u64, budget: Budget) -> Result<SpooledTempFile> {
    const LONGEST_COPIED: u64 = 1 << 40;
    match len <= LONGEST_COPIED {
        true => Ok(SpooledTempFile::new(budget.share(4).bytes())),
        false => Err(Error::invalid_input(
            "a file of over 1 TiB would have to be read, which is past the limit",
        )),
    }
}
