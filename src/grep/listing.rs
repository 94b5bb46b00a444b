//! Gives the caller of a search the selected lines in order, with the lines of context that were asked for
//! before and after each.

use std::fmt;
use std::io::Write;
use std::ops::Range;

use super::searcher::finder::{Finder, Selected};
use crate::error::Result;

/// One line of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// The index of the line's file among the files that are searched, from 0.
    pub file: usize,
    /// The line's number in its file, from 1.
    pub number: u64,
    /// The line's byte offsets in its file, without its line feed. Offsets count from after any byte order
    /// mark. For a file in UTF-16, they are offsets in its translation to UTF-8.
    pub range: Range<u64>,
    /// True if the search selected the line, and false if the line is only context of a selected one.
    pub is_selected: bool,
}

/// How much of each file is listed: the lines of context `before` and `after` each selected line, and the
/// number of selected lines after which the search of the file stops.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub before: u64,
    pub after: u64,
    pub most_selected: u64,
}

/// An iterator over the lines that [`Search::lines`](crate::Search::lines) finds, in order. Its methods act
/// on the file of the line that was returned last. The iterator ends after an error.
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
    /// `place` is the byte offset in the file of the first line that has not been listed or skipped, and
    /// `number` is that line's number, from 0.
    place: u64,
    number: u64,
    /// The number of selected lines that have been listed from the current file, so that the search can stop
    /// at the caller's limit.
    selected: u64,
    /// The number of lines of context that must still be listed after the latest selected line.
    owed: u64,
    /// The byte range and the number of the next selected line. `None` if it has not been sought yet, and
    /// `Some(None)` if the file has no more selected lines.
    ahead: Option<Option<(Range<u64>, u64)>>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(finder: Finder<'a>, extent: Extent) -> Self {
        Lines { finder, extent, files_begun: 0, progress: None, has_failed: false }
    }

    /// The length in bytes of the current file. O(1).
    pub fn file_len(&self) -> u64 {
        self.finder.file_len()
    }

    /// Writes the bytes in `range` of the current file to `out`. A range that reaches past the end of the
    /// file is cut short. O(depth + bytes).
    ///
    /// # Errors
    /// As for [`Archive::extract`](crate::Archive::extract), and [`Io`](crate::ErrorKind::Io) if `out` fails.
    pub fn write(&mut self, range: Range<u64>, mut out: impl Write) -> Result<()> {
        let range = self.in_file(range);
        self.finder.present().for_each_piece(range, |piece| Ok(out.write_all(piece)?))
    }

    /// The first match in `line` if `last` is `None`, and otherwise the match that follows the match `last`.
    /// Matches are ranges of bytes in the file, and do not overlap. Returns `None` if there are no more.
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

    /// Skips the remaining lines of the current file, so that the iterator goes on with the next file. O(1).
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
                self.finder.confirm_file()?;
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
    /// The byte range of the next line to list, and whether that line is selected (true) or context (false).
    /// Moves `place` and `number` to the line's start. `None` if the file has no more lines to list.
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
                // Once `most_selected` is reached, a matching line within the trailing context is still shown
                // as selected, but gets no context of its own.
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
