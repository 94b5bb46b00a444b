//! Returns the lines that a search selects, in order and file by file, and reads their text on request.
//! Listing and counting both get their lines here.

use std::ops::Range;
use std::sync::Arc;

use super::joining::Finding;
use super::judge::{Hit, Judge, MUST_READ};
use super::line::{LinePiece, LineSearch};
use super::scanner::FileScanner;
use super::stand_in;
use super::window::FileWindow;
use crate::error::Result;
use crate::filetypes::file_type::Opening;
use crate::grep::haystack::Haystack;

/// One result of a [`Finder`]: a single selected line, or a total for several.
pub(crate) enum Selected {
    /// One selected line: its byte range in the file, its number in the file from 0, and its weight, which is
    /// 1 or its number of matches.
    One { range: Range<u64>, number: u64, weight: u64 },
    /// The total weight of lines that are counted but not listed: the number of those lines, or of their
    /// matches.
    Unlisted(u64),
}

/// The hits (places of selected lines, or of rules that hold some) in one rule or searched range of text, of
/// which those from the index `next` on have yet to be turned into lines.
struct PendingHits {
    hits: Arc<Vec<Hit>>,
    next: usize,
    /// The position from which a list of found lines is measured: the byte offset in the input of the range
    /// or rule that was searched, and the number of line feeds before it in its file.
    before: (u64, u64),
}

/// A cursor over the files of a haystack, and over the selected lines of the current file.
pub(crate) struct Finder<'a> {
    scanner: FileScanner<'a>,
    judge: Judge<'a>,
    /// Whether every selected line is returned on its own. If false, lines may be returned as a total.
    lists: bool,
    window: FileWindow,
    pending: Vec<PendingHits>,
    /// The buffer for searching within a line, and the byte offset in the file of the line that it was last
    /// used for.
    piece: (LinePiece, Option<u64>),
    is_in_file: bool,
    files_begun: usize,
    /// The search of a temporary copy of the current file, which is needed for UTF-16, a sparse file or a
    /// hard link. `None` if the file is searched in place.
    stand_in: Option<Box<Finder<'a>>>,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(haystack: Haystack<'a>, judge: Judge<'a>, lists: bool) -> Self {
        Finder {
            scanner: FileScanner::new(haystack.beside(judge.matcher.extra_memory()), judge, lists),
            judge,
            lists,
            window: FileWindow::default(),
            pending: Vec::new(),
            piece: Default::default(),
            is_in_file: false,
            files_begun: 0,
            stand_in: None,
        }
    }

    /// Skips the rest of the current file, and moves to the next. Returns false if there is no next file.
    pub(crate) fn next_file(&mut self) -> Result<bool> {
        if self.is_in_file {
            self.scanner.skip_file();
        }
        (self.is_in_file, self.stand_in, self.piece.1) = (false, None, None);
        self.pending.clear();
        while let Some(finding) = self.scanner.next()? {
            if let Finding::File(text, opening) = finding {
                (self.window.file, self.is_in_file) = (text, true);
                self.stand_in = self.begin_file(opening)?;
                break;
            }
        }
        Ok(self.is_in_file)
    }

    /// See [`Haystack::confirm`]. Applies to the current file.
    pub(crate) fn confirm_file(&mut self) -> Result<()> {
        self.scanner.haystack.confirm(self.files_begun - 1)
    }

    /// The finder to ask about the current file: the finder of its copy if there is one, and otherwise
    /// `self`.
    pub(crate) fn present(&mut self) -> &mut Finder<'a> {
        match self {
            Finder { stand_in: Some(inner), .. } => inner,
            _ => self,
        }
    }

    /// Begins the next file. `of_range` is the type and encoding that the scanner found in the file's range of
    /// the input; a file that needs a copy has an empty range, so its own first bytes decide instead. If the
    /// file cannot be searched in place, returns a finder for a copy of it.
    fn begin_file(&mut self, of_range: Opening) -> Result<Option<Box<Finder<'a>>>> {
        let (haystack, index) = (&mut self.scanner.haystack, self.files_begun);
        self.files_begun += 1;
        let needs_copy = haystack.files[index].needs_copy;
        let opening = if needs_copy { haystack.opening_of(index)? } else { of_range };
        let utf16 = opening.utf16_for_lines();
        if utf16.is_none() {
            haystack.warn_of(index, opening.file_type);
            if !needs_copy {
                return Ok(None);
            }
        }
        let copy = stand_in::copy_of(haystack, index, utf16)?;
        let mut finder = Finder::new(copy, self.judge, self.lists);
        finder.next_file().map(|_| Some(Box::new(finder)))
    }

    /// The next selected line of the current file, or a count for several lines that are not listed. `None`
    /// at the end of the file.
    pub(crate) fn next(&mut self) -> Result<Option<Selected>> {
        while self.is_in_file {
            if let Some(PendingHits { hits, next, before }) = self.pending.last_mut() {
                let hit = hits[*next].after(before.0, before.1);
                *next += 1;
                self.pending.pop_if(|pending| pending.next == pending.hits.len());
                if let Some(rule) = hit.rule {
                    let hits = self.scanner.list(rule.get())?;
                    let before = (hit.offset, hit.line_feeds);
                    self.pending.push(PendingHits { hits, next: 0, before });
                }
                if hit.is_selected {
                    let place = hit.offset - self.window.file.start;
                    let range = self.line_start(place)?..self.line_end(place)?;
                    return Ok(Some(Selected::One { range, number: hit.line_feeds, weight: 1 }));
                }
                continue;
            }
            match self.scanner.next()? {
                Some(Finding::Hits { hits, before, text }) => {
                    self.window.adopt(before.0, text);
                    self.pending.push(PendingHits { hits: Arc::new(hits), next: 0, before });
                }
                Some(Finding::Weight(weight)) => return Ok(Some(Selected::Unlisted(weight))),
                Some(Finding::Line { range, number, verdict }) => {
                    let (first, judge) = (self.window.file.start, self.judge);
                    let range = range.start - first..range.end - first;
                    let weight = match verdict {
                        MUST_READ => self.search_line(range.clone(), |line| judge.weigh(line))?,
                        verdict => verdict.into(),
                    };
                    if weight > 0 {
                        return Ok(Some(Selected::One { range, number, weight }));
                    }
                }
                _ => self.is_in_file = false,
            }
        }
        Ok(None)
    }

    pub(crate) fn file_len(&self) -> u64 {
        let file = &self.stand_in.as_deref().unwrap_or(self).window.file;
        file.end - file.start
    }

    /// The offset of the start of the line that holds the byte at `place`. Both are offsets in the current
    /// file.
    pub(crate) fn line_start(&mut self, place: u64) -> Result<u64> {
        let first = self.window.file.start;
        Ok(self.window.line_start(&mut *self.scanner.haystack.input, first + place)? - first)
    }

    /// The offset of the end of the line that holds the byte at `place`, without its line feed. Both are
    /// offsets in the current file.
    pub(crate) fn line_end(&mut self, place: u64) -> Result<u64> {
        let first = self.window.file.start;
        Ok(self.window.line_end(&mut *self.scanner.haystack.input, first + place)? - first)
    }

    pub(crate) fn for_each_piece(
        &mut self,
        range: Range<u64>,
        take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (first, input) = (self.window.file.start, &mut *self.scanner.haystack.input);
        self.window.for_each(input, first + range.start..first + range.end, take)
    }

    pub(crate) fn search_line<T>(
        &mut self,
        line: Range<u64>,
        work: impl FnOnce(&mut LineSearch<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let Finder { scanner, window, piece: (piece, line_of_piece), judge, .. } = self;
        if line_of_piece.replace(line.start) != Some(line.start) {
            piece.clear();
        }
        let first = window.file.start + line.start;
        let read = &mut |offset: u64, out: &mut [u8]| {
            window.read(&mut *scanner.haystack.input, first + offset, out)
        };
        work(&mut LineSearch { matcher: judge.matcher, read, len: line.end - line.start, piece })
    }
}
