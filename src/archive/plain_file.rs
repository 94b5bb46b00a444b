//! An uncompressed file, which has the same parts as an archive of it would have.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::opened::LIST_SHARE;
use super::questions::searched_files;
use crate::error::Result;
use crate::grep::haystack::Haystack;
use crate::parts::listing::{Lister, Scope};
use crate::parts::part::{Part, check_order};
use crate::runtime::Resources;
use crate::text::PlainText;
use crate::warning::{TextWarning, Warnings};

/// A file that is not compressed, whose parts can be found and searched as those of an
/// [`Archive`](crate::Archive) can. Its parts' ranges are offsets in the input.
///
/// ```
/// let resources = slpz::Resources::new();
/// let mut file = slpz::PlainFile::new(std::io::Cursor::new(">a\nAC\n>b\nGT\n"), &resources)?;
/// let record = file.find_part("b")?;
/// let search = slpz::SearchBuilder::new(["G"]).build()?;
/// assert_eq!(search.count_lines(file.haystack_of(&[record])?).sum::<slpz::Result<u64>>()?, 1);
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct PlainFile<R> {
    input: R,
    /// The file's byte range in `input`: from the position that `input` had at first to its end.
    range: Range<u64>,
    selected: Option<Part>,
    resources: Resources,
    warnings: Warnings,
}

impl<R: Read + Seek> PlainFile<R> {
    /// Takes the bytes from the input's current position to its end as the file. O(1).
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the input fails.
    pub fn new(mut input: R, resources: &Resources) -> Result<Self> {
        let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
        Ok(PlainFile {
            input,
            range: start.min(end)..end,
            selected: None,
            resources: resources.clone(),
            warnings: Warnings::default(),
        })
    }

    /// Finds the part called `name`, as [`Archive::find_part`](crate::Archive::find_part) does.
    ///
    /// # Errors
    /// As for the method of `Archive`, except for the errors about a damaged archive.
    pub fn find_part(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        self.with_lister(|lister, scope| lister.find_part(scope, name.as_ref()))
    }

    /// Treats `part` as the whole text, or the whole file again for `None`, as
    /// [`Archive::select`](crate::Archive::select) does.
    ///
    /// # Errors
    /// As for the method of `Archive`.
    pub fn select(&mut self, part: Option<&Part>) -> Result<()> {
        part.map_or(Ok(()), |part| part.check_within(self.range.end))?;
        self.selected = part.map(Part::as_whole_text);
        Ok(())
    }

    /// Lists the innermost files of the text, as [`Archive::files`](crate::Archive::files) does.
    ///
    /// # Errors
    /// As for the method of `Archive`, except for the errors about a damaged archive.
    pub fn files(&mut self) -> Result<Vec<Part>> {
        self.with_lister(|lister, scope| lister.files(scope))
    }

    /// Gives the text to a search as one file, as [`Archive::haystack`](crate::Archive::haystack) does.
    ///
    /// # Errors
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit below the smallest that is allowed.
    pub fn haystack(&mut self) -> Result<Haystack<'_>> {
        self.haystack_of(&[self.text()])
    }

    /// Gives each of `parts` to a search as a file of its own, as
    /// [`Archive::haystack_of`](crate::Archive::haystack_of) does.
    ///
    /// # Errors
    /// As for the method of `Archive`, and as for [`PlainFile::haystack`].
    pub fn haystack_of(&mut self, parts: &[Part]) -> Result<Haystack<'_>> {
        check_order(parts, self.range.end)?;
        self.warnings = Warnings::default();
        let text = PlainText::new(&mut self.input, self.range.end);
        Haystack::new(text, searched_files(parts), &mut self.warnings, &self.resources)
    }

    /// The warnings about the text from the latest search or listing of parts, as in
    /// [`Archive::text_warnings`](crate::Archive::text_warnings).
    pub fn text_warnings(&self) -> &[TextWarning] {
        &self.warnings.0
    }

    fn text(&self) -> Part {
        self.selected.clone().unwrap_or_else(|| Part::unnamed(self.range.clone()))
    }

    fn with_lister<T>(
        &mut self,
        work: impl FnOnce(&mut Lister<'_>, &Scope) -> Result<T>,
    ) -> Result<T> {
        let (scope, budget) = (Scope::One(self.text()), self.resources.budget()?.share(LIST_SHARE));
        let text = &mut PlainText::new(&mut self.input, self.range.end);
        let mut lister = Lister { text, budget, warnings: Warnings::default() };
        let result = work(&mut lister, &scope);
        self.warnings = lister.warnings;
        result
    }
}

impl<R> fmt::Debug for PlainFile<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlainFile").field("range", &self.range).finish_non_exhaustive()
    }
}
