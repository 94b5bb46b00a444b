//! What is searched: a text that can be read anywhere, and the files that it is cut into.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::resources::{Budget, Resources};
use crate::workers::Workers;

/// A text that comes in *units*, each of which is at hand as a whole.
pub(crate) trait Source {
    /// The range must lie in the text.
    fn read(&mut self, offset: u64, out: &mut [u8]) -> Result<()>;

    /// The range of the unit that holds `offset`. Those well before it will not be needed again.
    fn advance_to(&mut self, offset: u64) -> Range<u64>;

    /// Lends the unit of the last [`Source::advance_to`], prepared for reading much of it if `in_bulk`.
    fn lend(
        &mut self,
        in_bulk: bool,
        work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>,
    ) -> Result<()>;
}

/// Offsets count from the unit's start.
#[derive(Clone, Copy)]
pub(crate) struct LentUnit<'a> {
    /// One that has just the unit's text, if there is any.
    pub grammar: Option<&'a Grammar>,
    pub read: &'a (dyn Fn(u64, &mut [u8]) + Sync),
}

/// What a [`Search`](crate::Search) looks through: one file, or several that are each searched on
/// their own. Get one from [`Archive::haystack`](crate::Archive::haystack),
/// [`Archive::haystack_of`](crate::Archive::haystack_of) or [`Haystack::plain`].
pub struct Haystack<'a> {
    pub(super) source: Box<dyn Source + 'a>,
    /// They rise, and do not overlap.
    pub(super) files: Vec<Range<u64>>,
    pub(super) workers: Workers,
    /// What is left beside the source.
    pub(super) budget: Budget,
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
        let source = Box::new(Plain { input, end, unit: 0..0, text: Vec::new() });
        Ok(Haystack {
            source,
            files: std::iter::once(start.min(end)..end).collect(),
            workers,
            budget,
        })
    }

    pub(crate) fn new(
        source: impl Source + 'a,
        files: Vec<Range<u64>>,
        resources: &Resources,
    ) -> Result<Self> {
        Ok(Haystack {
            source: Box::new(source),
            files,
            workers: resources.workers(),
            budget: Haystack::share_of(resources)?,
        })
    }

    /// A source may take this much memory, and the search as much again.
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

struct Plain<R> {
    input: R,
    end: u64,
    unit: Range<u64>,
    /// That of the unit, once it has been lent.
    text: Vec<u8>,
}

impl<R: Read + Seek> Source for Plain<R> {
    fn read(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        let inside =
            offset.checked_sub(self.unit.start).and_then(|start| usize::try_from(start).ok());
        match inside.and_then(|start| self.text.get(start..)?.get(..out.len())) {
            Some(held) => out.copy_from_slice(held),
            None => {
                self.input.seek(SeekFrom::Start(offset)).and_then(|_| self.input.read_exact(out))?
            }
        }
        Ok(())
    }

    fn advance_to(&mut self, offset: u64) -> Range<u64> {
        const UNIT_BYTES: u64 = 2 << 20;
        self.text.clear();
        self.unit = offset..self.end.min(offset + UNIT_BYTES);
        self.unit.clone()
    }

    fn lend(&mut self, _: bool, work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>) -> Result<()> {
        let (text, len) = (&mut self.text, (self.unit.end - self.unit.start) as usize);
        if text.is_empty() {
            text.resize(len, 0);
            self.input.seek(SeekFrom::Start(self.unit.start))?;
            self.input.read_exact(text).inspect_err(|_| text.clear())?;
        }
        work(LentUnit {
            grammar: None,
            read: &|offset, out| out.copy_from_slice(&text[offset as usize..][..out.len()]),
        })
    }
}
