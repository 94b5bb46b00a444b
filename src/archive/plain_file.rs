//! A file that is no archive, with the same parts as an archive of it would have.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::LIST_SHARE;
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
    /// From the input's first position to its end.
    range: Range<u64>,
    selected: Option<Part>,
    resources: Resources,
    warnings: Warnings,
}

impl<R: Read + Seek> PlainFile<R> {
    /// The file from the input's position to its end. O(1).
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

    /// As [`Archive::find_part`](crate::Archive::find_part).
    ///
    /// # Errors
    /// As there, less those of a damaged archive.
    pub fn find_part(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        self.with_lister(|lister, scope| lister.find_part(scope, name.as_ref()))
    }

    /// As [`Archive::select`](crate::Archive::select).
    ///
    /// # Errors
    /// As there.
    pub fn select(&mut self, part: Option<&Part>) -> Result<()> {
        part.map_or(Ok(()), |part| part.check_within(self.range.end))?;
        self.selected = part.map(Part::as_whole_text);
        Ok(())
    }

    /// As [`Archive::files`](crate::Archive::files).
    ///
    /// # Errors
    /// As there, less those of a damaged archive.
    pub fn files(&mut self) -> Result<Vec<Part>> {
        self.with_lister(|lister, scope| lister.files(scope))
    }

    /// As [`Archive::haystack`](crate::Archive::haystack).
    ///
    /// # Errors
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit under the least.
    pub fn haystack(&mut self) -> Result<Haystack<'_>> {
        self.haystack_of(&[self.text()])
    }

    /// As [`Archive::haystack_of`](crate::Archive::haystack_of).
    ///
    /// # Errors
    /// As there, and as for [`PlainFile::haystack`].
    pub fn haystack_of(&mut self, parts: &[Part]) -> Result<Haystack<'_>> {
        check_order(parts, self.range.end)?;
        self.warnings = Warnings::default();
        let source = PlainText::new(&mut self.input, self.range.end);
        Haystack::new(source, searched_files(parts), &mut self.warnings, &self.resources)
    }

    /// As [`Archive::text_warnings`](crate::Archive::text_warnings).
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
