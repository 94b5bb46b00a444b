//! The selected lines of one file after another, and their text.

use std::ops::Range;
use std::sync::Arc;

use super::encoding::in_utf8;
use super::haystack::Haystack;
use super::joining::Finding;
use super::judge::{Hit, Judge, MUST_READ};
use super::line::{LinePiece, LineSearch};
use super::scanner::FileScanner;
use super::window::FileWindow;
use crate::error::Result;
use crate::utf16::Utf16;

/// Selected lines. Offsets and numbers count from 0 in the file.
pub(super) enum Selected {
    One {
        range: Range<u64>,
        number: u64,
        weight: u64,
    },
    /// The weight of some, if they are not listed.
    Unlisted(u64),
}

/// Hits that are yet to be followed, in a text that comes after so many bytes and line feeds.
struct PendingHits {
    hits: Arc<Vec<Hit>>,
    next: usize,
    before: (u64, u64),
}

pub(super) struct Finder<'a> {
    scanner: FileScanner<'a>,
    judge: Judge<'a>,
    lists: bool,
    window: FileWindow,
    pending: Vec<PendingHits>,
    /// A piece of the line at this offset.
    piece: (LinePiece, Option<u64>),
    is_in_file: bool,
    /// It stands in for this one while the file is in UTF-16.
    in_utf8: Option<Box<Finder<'a>>>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(haystack: Haystack<'a>, judge: Judge<'a>, lists: bool) -> Self {
        Finder {
            scanner: FileScanner::new(haystack, judge, lists),
            judge,
            lists,
            window: FileWindow::default(),
            pending: Vec::new(),
            piece: Default::default(),
            is_in_file: false,
            in_utf8: None,
        }
    }

    /// Goes on to the next file, if there is one, and passes over the rest of this one.
    pub(super) fn next_file(&mut self) -> Result<bool> {
        if self.is_in_file {
            self.scanner.skip_file();
        }
        (self.is_in_file, self.in_utf8, self.piece.1) = (false, None, None);
        self.pending.clear();
        while let Some(finding) = self.scanner.next()? {
            if let Finding::File(text, utf16) = finding {
                (self.window.file, self.is_in_file) = (text, true);
                self.in_utf8 = utf16.map(|order| self.transcoded(order)).transpose()?;
                break;
            }
        }
        Ok(self.is_in_file)
    }

    /// The finder that has the present file.
    pub(super) fn present(&mut self) -> &mut Finder<'a> {
        match self {
            Finder { in_utf8: Some(inner), .. } => inner,
            _ => self,
        }
    }

    fn transcoded(&mut self, order: Utf16) -> Result<Box<Finder<'a>>> {
        let haystack = in_utf8(&mut self.scanner.haystack, &mut self.window, order)?;
        let mut finder = Finder::new(haystack, self.judge, self.lists);
        finder.next_file().map(|_| Box::new(finder))
    }

    /// `None` at the end of the file.
    pub(super) fn next(&mut self) -> Result<Option<Selected>> {
        while self.is_in_file {
            if let Some(PendingHits { hits, next, before }) = self.pending.last_mut() {
                let hit = hits[*next].after(before.0, before.1);
                *next += 1;
                self.pending.pop_if(|pending| pending.next == pending.hits.len());
                if let Some(rule) = hit.rule {
                    let hits = self.scanner.list(rule.get())?;
                    self.pending.push(PendingHits {
                        hits,
                        next: 0,
                        before: (hit.offset, hit.line_feeds),
                    });
                }
                if hit.is_selected {
                    let place = hit.offset - self.window.file.start;
                    return Ok(Some(Selected::One {
                        range: self.line_start(place)?..self.line_end(place)?,
                        number: hit.line_feeds,
                        weight: 1,
                    }));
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
                    let (range, judge) = (
                        range.start - self.window.file.start..range.end - self.window.file.start,
                        self.judge,
                    );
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

    pub(super) fn file_len(&self) -> u64 {
        let file = &self.in_utf8.as_deref().unwrap_or(self).window.file;
        file.end - file.start
    }

    /// The start of the line that holds `place`.
    pub(super) fn line_start(&mut self, place: u64) -> Result<u64> {
        let first = self.window.file.start;
        Ok(self.window.line_start(&mut *self.scanner.haystack.source, first + place)? - first)
    }

    /// Its end, which is before its line feed.
    pub(super) fn line_end(&mut self, place: u64) -> Result<u64> {
        let first = self.window.file.start;
        Ok(self.window.line_end(&mut *self.scanner.haystack.source, first + place)? - first)
    }

    pub(super) fn for_each_piece(
        &mut self,
        range: Range<u64>,
        take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let first = self.window.file.start;
        self.window.for_each(
            &mut *self.scanner.haystack.source,
            first + range.start..first + range.end,
            take,
        )
    }

    pub(super) fn search_line<T>(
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
            window.read(&mut *scanner.haystack.source, first + offset, out)
        };
        work(&mut LineSearch { regex: judge.regex, read, len: line.end - line.start, piece })
    }
}
