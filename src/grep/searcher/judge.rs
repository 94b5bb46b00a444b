//! What a line counts for, and what is found in a stretch of lines.

use super::line::{LinePiece, LineSearch};
use crate::error::Result;
use crate::filetypes::extents::ReadAt;
use crate::grammar::SymbolId;
use crate::grep::matcher::Matcher;
use crate::grep::matcher::automaton::{FOUND, Marks, NOT_ASCII, POSSIBLE};

/// A line's *weight* is 0 unless it is selected, and then 1 or its number of matches.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub matcher: &'a Matcher,
    pub inverts: bool,
    /// Never together with `inverts`.
    pub counts_matches: bool,
}

/// A weight of 0 or 1, or [`MUST_READ`].
pub(super) type Verdict = u8;
pub(super) const MUST_READ: Verdict = 2;

/// By the marks of a line.
pub(super) type Verdicts = [Verdict; 8];

impl Judge<'_> {
    pub(super) fn verdict(self, marks: Marks) -> Verdict {
        let has = |mark: Marks| marks & mark != 0;
        match if has(NOT_ASCII) { has(POSSIBLE) } else { has(FOUND) } {
            true if has(NOT_ASCII) || self.counts_matches => MUST_READ,
            matches => Verdict::from(matches != self.inverts),
        }
    }

    pub(crate) fn weigh(self, line: &mut LineSearch<'_, '_>) -> Result<u64> {
        let matches = line.count(self.counts_matches)?;
        Ok(if self.inverts { u64::from(matches == 0) } else { matches })
    }

    /// The weight of a new line of `len` bytes, which `read` gives.
    pub(super) fn weigh_new(
        self,
        read: &mut ReadAt<'_>,
        len: u64,
        piece: &mut LinePiece,
    ) -> Result<u64> {
        piece.clear();
        self.weigh(&mut LineSearch { matcher: self.matcher, read, len, piece })
    }
}

/// The line feeds of a text, and the weight of the lines between its first and its last.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub line_feeds: u64,
    pub weight: u64,
}

/// A place in a text where selected lines are.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    /// The bytes and the line feeds before it.
    pub offset: u64,
    pub line_feeds: u64,
    /// Whether the line that holds the place is one.
    pub is_selected: bool,
    /// A rule that starts there, and has some between its line feeds.
    pub rule: Option<std::num::NonZero<SymbolId>>,
}

impl Hit {
    /// The same hit, if its text comes after so many bytes and line feeds.
    pub(super) fn after(self, bytes: u64, line_feeds: u64) -> Hit {
        Hit { offset: self.offset + bytes, line_feeds: self.line_feeds + line_feeds, ..self }
    }
}
