//! The lines that a search gives: the selected ones, and their context.

use std::fmt;
use std::io::Write;
use std::ops::Range;

use super::searcher::finder::{Finder, Selected};
use crate::error::Result;

/// One line of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Which of the haystack's files it is in, from 0.
    pub file: usize,
    /// Its number there, from 1.
    pub number: u64,
    /// Its bytes there, without its line feed. They count from after any byte order mark, and in UTF-8 if
    /// the file is in UTF-16.
    pub range: Range<u64>,
    /// False if it is only context.
    pub is_selected: bool,
}

/// Which lines of each file are given.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub before: u64,
    pub after: u64,
    pub most_selected: u64,
}

/// The lines of [`Search::lines`](crate::Search::lines), in order. Its methods are about the file of the
/// latest one. It ends after an error.
pub struct Lines<'a> {
    finder: Finder<'a>,
    extent: Extent,
    files_begun: usize,
    progress: Option<FileProgress>,
    has_failed: bool,
}

/// How far one file has been listed.
#[derive(Default)]
struct FileProgress {
    /// The start of the line after the latest, and its number from 0.
    place: u64,
    number: u64,
    selected: u64,
    /// The lines of context that are owed after the latest selected one.
    owed: u64,
    /// The next selected line and its number, once that has been sought.
    ahead: Option<Option<(Range<u64>, u64)>>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(finder: Finder<'a>, extent: Extent) -> Self {
        Lines { finder, extent, files_begun: 0, progress: None, has_failed: false }
    }

    /// The bytes of the file. O(1).
    pub fn file_len(&self) -> u64 {
        self.finder.file_len()
    }

    /// Writes `range` of the file, as far as the file goes. O(depth + bytes).
    ///
    /// # Errors
    /// As for [`Archive::extract`](crate::Archive::extract), and [`Io`](crate::ErrorKind::Io) if `out` fails.
    pub fn write(&mut self, range: Range<u64>, mut out: impl Write) -> Result<()> {
        let range = self.in_file(range);
        self.finder.present().for_each_piece(range, |piece| Ok(out.write_all(piece)?))
    }

    /// The first match in `line`, or the one after the `last`, as a range of the file. Matches do not overlap.
    ///
    /// # Errors
    /// As for [`Search::lines`](crate::Search::lines).
    pub fn next_match(
        &mut self,
        line: &Line,
        last: Option<Range<u64>>,
    ) -> Result<Option<Range<u64>>> {
        let Range { start, end } = self.in_file(line.range.clone());
        let last = last.map(|last| 0..last.end.clamp(start, end) - start);
        let found = self.finder.present().search_line(start..end, |line| line.next_match(last))?;
        Ok(found.map(|found| start + found.start..start + found.end))
    }

    /// Gives no more lines of the file. O(1).
    pub fn skip_file(&mut self) {
        self.progress = None;
    }

    fn in_file(&self, range: Range<u64>) -> Range<u64> {
        let end = range.end.min(self.file_len());
        range.start.min(end)..end
    }

    fn next_line(&mut self) -> Result<Option<Line>> {
        loop {
            if let Some(progress) = &mut self.progress
                && let Some((range, is_selected)) =
                    progress.next(self.finder.present(), self.extent)?
            {
                (progress.place, progress.number) =
                    (range.end.saturating_add(1), progress.number + 1);
                return Ok(Some(Line {
                    file: self.files_begun - 1,
                    number: progress.number,
                    range,
                    is_selected,
                }));
            } else if !self.finder.next_file()? {
                return Ok(None);
            }
            (self.files_begun, self.progress) =
                (self.files_begun + 1, Some(FileProgress::default()));
        }
    }
}

impl FileProgress {
    /// The next line, and whether it is selected. It moves to that line's start.
    fn next(
        &mut self,
        finder: &mut Finder<'_>,
        extent: Extent,
    ) -> Result<Option<(Range<u64>, bool)>> {
        let wants_more = self.selected < extent.most_selected;
        if self.place >= finder.file_len() || (!wants_more && self.owed == 0) {
            return Ok(None);
        }
        let ahead = match self.ahead.take() {
            Some(ahead) => ahead,
            None => match finder.next()? {
                Some(Selected::One { range, number, .. }) => Some((range, number)),
                _ => None,
            },
        };
        match &ahead {
            Some((range, number)) if self.owed == 0 && number - self.number > extent.before => {
                (self.place, self.number) = (range.start, number - extent.before);
                for _ in 0..extent.before {
                    self.place = finder.line_start(self.place - 1)?;
                }
            }
            None if self.owed == 0 => return Ok(None),
            _ => {}
        }
        self.owed = self.owed.saturating_sub(1);
        match ahead {
            Some((range, number)) if number == self.number => {
                // Past the limit, a line that matches is shown as one, but gets no context of its own.
                (self.selected, self.owed) =
                    (self.selected + 1, if wants_more { extent.after } else { self.owed });
                Ok(Some((range, true)))
            }
            _ => {
                self.ahead = Some(ahead);
                Ok(Some((self.place..finder.line_end(self.place)?, false)))
            }
        }
    }
}

impl Iterator for Lines<'_> {
    type Item = Result<Line>;

    fn next(&mut self) -> Option<Result<Line>> {
        (!self.has_failed)
            .then(|| self.next_line().inspect_err(|_| self.has_failed = true))?
            .transpose()
    }
}

impl fmt::Debug for Lines<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines").finish_non_exhaustive()
    }
}
