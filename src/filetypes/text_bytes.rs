//! Defines how the files in a text are examined: by reading their bytes, unless the directory of the text's
//! archive already has what those bytes would show.

use std::ops::Range;

use super::extents::Extents;
use super::file_type::{Opening, OpeningCodes};
use super::tar::Listed;
use crate::error::Result;

/// The entries of a tar as a directory lists them, each with the codes of its opening if it is a file.
pub(crate) type ListedEntries = Box<dyn Iterator<Item = Result<(Listed, OpeningCodes)>>>;

/// A text that can be read at any offset.
pub(crate) trait TextBytes {
    /// Fills `out` with the text from the byte `offset` on. All those bytes must lie in the text.
    fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()>;

    /// The entries of the tar that takes exactly `range` of the text, if a directory lists them.
    fn listed_entries(&mut self, _range: Range<u64>) -> Result<Option<ListedEntries>> {
        Ok(None)
    }

    /// The opening of the file that takes `range` of the text, if a directory lists it.
    fn listed_opening(&mut self, _range: Range<u64>) -> Result<Option<OpeningCodes>> {
        Ok(None)
    }

    /// Like [`TextBytes::opening_of`], if that can be told without decoding the lifted numbers that reading the file's
    /// first bytes would need.
    fn opening_without_numbers(
        &mut self,
        _range: Range<u64>,
        _seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        Ok(None)
    }

    /// Fails if a directory has given the name of the appended file at `offset`, and the archive's own table
    /// of files says otherwise.
    fn confirm_name_at(&mut self, _offset: u64) -> Result<()> {
        Ok(())
    }

    /// The first stretch of the text that is lost through damage and overlaps `range`, if there is any.
    fn first_loss(&mut self, _range: Range<u64>) -> Result<Option<Range<u64>>> {
        Ok(None)
    }

    /// The opening of the file that takes `range` of the text. See [`Opening::read`] for `seeks_code_page`.
    fn opening_of(&mut self, range: Range<u64>, seeks_code_page: bool) -> Result<Opening> {
        match self.listed_opening(range.clone())? {
            Some(codes) => codes.opening(seeks_code_page),
            None if let Some(opening) =
                self.opening_without_numbers(range.clone(), seeks_code_page)? =>
            {
                Ok(opening)
            }
            None => {
                Opening::read(&mut |offset, out| self.read_at(offset, out), range, seeks_code_page)
            }
        }
    }
}

/// The file at `extents` of `text`, as a text of its own.
pub(crate) struct FileBytes<'a> {
    pub text: &'a mut dyn TextBytes,
    pub extents: &'a Extents,
}

impl FileBytes<'_> {
    /// The file's opening, without a search for a code page.
    pub(crate) fn opening(&mut self) -> Result<Opening> {
        self.opening_of(0..self.extents.len(), false)
    }

    /// Where `range` of the file lies in the enclosing text. `None` if the file has holes.
    fn in_text(&self, range: Range<u64>) -> Option<Range<u64>> {
        (!self.extents.has_holes()).then(|| self.extents.slice(range).stored())
    }
}

impl TextBytes for FileBytes<'_> {
    fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.extents.read(&mut |offset, out| self.text.read_at(offset, out), offset, out)
    }

    fn listed_entries(&mut self, range: Range<u64>) -> Result<Option<ListedEntries>> {
        self.in_text(range).map_or(Ok(None), |range| self.text.listed_entries(range))
    }

    fn listed_opening(&mut self, range: Range<u64>) -> Result<Option<OpeningCodes>> {
        self.in_text(range).map_or(Ok(None), |range| self.text.listed_opening(range))
    }

    fn opening_without_numbers(
        &mut self,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        self.in_text(range)
            .map_or(Ok(None), |range| self.text.opening_without_numbers(range, seeks_code_page))
    }

    fn first_loss(&mut self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        let (start, len) = (self.extents.stored().start, self.extents.len());
        let lost = self.in_text(range).map_or(Ok(None), |range| self.text.first_loss(range))?;
        Ok(lost.map(|lost| lost.start.saturating_sub(start)..len.min(lost.end - start)))
    }
}
