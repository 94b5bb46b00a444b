//! Defines the input of a search, called the haystack: a text that can be read at any offset, and the files
//! that lie in it. Archives and plain files are both searched through it.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use tempfile::SpooledTempFile;

use super::searcher::strategy::Strategy;
use crate::error::{Error, Result};
use crate::filetypes::extents::Extents;
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::tar_entries::{Claim, confirm_file};
use crate::filetypes::text_bytes::FileBytes;
use crate::runtime::{Budget, Resources, Workers};
use crate::text::{PlainText, Text};
use crate::warning::Warnings;

/// One file of a [`Haystack`].
pub(crate) struct SearchedFile {
    /// Where the file's bytes lie in the haystack's input, and where it has holes.
    pub extents: Extents,
    /// The name by which warnings refer to the file.
    pub name: Vec<u8>,
    /// What the file's first bytes tell of its type and encoding. `None` if they were not read when the files
    /// were listed.
    pub opening: Option<Opening>,
    /// Whether a copy must be searched in place of the file. That is so if the file has holes, or if its
    /// bytes may lie earlier in the input than those of the previous file, as a hard link's do.
    pub needs_copy: bool,
    /// What a directory has said of the file, if it lies in a tar.
    pub claim: Option<Arc<Claim>>,
}

/// The input of a [`Search`](crate::Search): one file, or several that are each searched on their own. Get
/// one from [`Archive::haystack`](crate::Archive::haystack),
/// [`Archive::haystack_of`](crate::Archive::haystack_of), [`PlainFile`](crate::PlainFile) or
/// [`Haystack::plain`].
pub struct Haystack<'a> {
    pub(super) input: Box<dyn Text + 'a>,
    pub(super) files: Vec<SearchedFile>,
    /// For each file, the range of bytes of `input` that is searched. The range is empty if a copy is
    /// searched in place of the file. The ranges are in rising order, and do not overlap.
    pub(super) ranges: Vec<Range<u64>>,
    warnings: Option<&'a mut Warnings>,
    /// The index of the file that was last [confirmed](Haystack::confirm).
    confirmed: Option<usize>,
    pub(super) workers: Workers,
    /// The memory that the search may use, which excludes the memory for reading `input`.
    pub(super) budget: Budget,
    /// Tests set this to force one strategy (a way to search, on the grammar or as plain text), however much
    /// work it takes. With `None` the search chooses.
    pub(super) forced_strategy: Option<Strategy>,
}

impl<'a> Haystack<'a> {
    /// Makes a haystack of one uncompressed file, which runs from the current position of `input` to its end.
    /// O(1).
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the input fails, and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if
    /// the memory limit is below the lowest that slpz accepts.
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
            claim: None,
        };
        let input = Box::new(PlainText::new(input, end));
        Ok(Haystack {
            input,
            files: vec![file],
            ranges: vec![range],
            warnings: None,
            confirmed: None,
            workers,
            budget,
            forced_strategy: None,
        })
    }

    /// Makes a haystack of the `files` that lie in `input`. The search adds any warnings about them to
    /// `warnings`.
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
            confirmed: None,
            workers: resources.workers(),
            budget: Haystack::share_of(resources)?,
            forced_strategy: None,
        })
    }

    /// The range of the input that is searched for the file with this `index`, and the file's [`Opening`]
    /// (what its first bytes tell of its type and encoding). The opening is `None` if it is not yet known, or
    /// if a copy is searched in place of the file.
    pub(super) fn range_and_opening(&self, index: usize) -> (Range<u64>, Option<Opening>) {
        let file = &self.files[index];
        (self.ranges[index].clone(), file.opening.filter(|_| !file.needs_copy))
    }

    pub(super) fn opening_of(&mut self, index: usize) -> Result<Opening> {
        let SearchedFile { opening, extents, .. } = &self.files[index];
        opening.map_or_else(|| FileBytes { text: &mut *self.input, extents }.opening(), Ok)
    }

    /// Confirms what a directory has said of the file with this `index`, unless that has been done. A search
    /// calls this before it gives out any of the file's text.
    pub(super) fn confirm(&mut self, index: usize) -> Result<()> {
        if self.confirmed.replace(index) == Some(index) {
            return Ok(());
        }
        let SearchedFile { claim, extents, .. } = &self.files[index];
        confirm_file(&mut *self.input, extents, claim.as_deref())
    }

    /// Adds a warning for the file with this `index` if files of its `file_type` do not hold their text as
    /// plain bytes. The file is searched as it is, without being decoded.
    pub(super) fn warn_of(&mut self, index: usize, file_type: FileType) {
        if let (Some(warning), Some(warnings)) = (file_type.warning(), &mut self.warnings) {
            warnings.add(warning, &self.files[index].name);
        }
    }

    /// Takes `bytes` of memory for the compiled patterns out of the haystack's budget. The budget stays
    /// unchanged if it has less than that.
    pub(super) fn beside(self, bytes: u64) -> Self {
        Haystack { budget: self.budget.spend(bytes).unwrap_or(self.budget), ..self }
    }

    /// Half of the memory budget of `resources`. Reading the input may take one half, and the search the
    /// other.
    pub(crate) fn share_of(resources: &Resources) -> Result<Budget> {
        Ok(resources.budget()?.share(2))
    }
}

impl fmt::Debug for Haystack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Haystack").field("files", &self.files.len()).finish_non_exhaustive()
    }
}

/// Creates a temporary file for a copy of `len` bytes. The copy stays in memory up to a quarter of `budget`,
/// and then moves to disk. Fails if `len` is over 1 TiB.
pub(super) fn spool(len: u64, budget: Budget) -> Result<SpooledTempFile> {
    const LONGEST_COPIED: u64 = 1 << 40;
    match len <= LONGEST_COPIED {
        true => Ok(SpooledTempFile::new(budget.share(4).bytes())),
        false => Err(Error::invalid_input(
            "a file of over 1 TiB would have to be read, which is past the limit",
        )),
    }
}
