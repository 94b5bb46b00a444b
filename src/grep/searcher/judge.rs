//! Decides whether a search selects a line, and how much the line adds to a count. It also defines the types
//! in which a search reports its totals and the places of selected lines.

use super::line::{LinePiece, LineSearch};
use crate::error::Result;
use crate::filetypes::extents::ReadAt;
use crate::grammar::SymbolId;
use crate::grep::matcher::Matcher;
use crate::grep::matcher::automaton::{FOUND, Marks, NOT_ASCII, POSSIBLE};

/// Decides the *weight* of a line, which is what the line adds to a count. A line that is not selected weighs
/// 0. A selected line weighs 1, or its number of matches if `counts_matches` is set.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub matcher: &'a Matcher,
    pub inverts: bool,
    /// Whether a line weighs its number of matches rather than 1. This is never set together with `inverts`.
    pub counts_matches: bool,
}

/// What the automaton alone can tell of a line: that it adds 0 or 1 to the count, or [`MUST_READ`] if the
/// line's text must be searched to find what it adds.
pub(super) type Verdict = u8;
pub(super) const MUST_READ: Verdict = 2;

/// What a line adds to the count (0, 1 or [`MUST_READ`]), indexed by the line's marks: the flags, such as "a
/// pattern has matched", that the automaton set while reading it.
pub(super) type Verdicts = [Verdict; 8];

impl Judge<'_> {
    /// Whether a selected line would be selected in any longer line that holds it, too.
    pub(super) fn ignores_context(&self) -> bool {
        !self.inverts && !self.matcher.looks_around()
    }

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

    /// Searches a line of `len` bytes, which `read` supplies, and returns what it adds to the count. `piece`
    /// is a buffer, and is first cleared of any earlier line.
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

/// The number of line feeds in some text, and the number of selected lines (or of their matches, if those are
/// counted) between its first and last line feeds.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub line_feeds: u64,
    pub weight: u64,
}

/// A place in a searched range of text or in a rule that leads to selected lines: it lies in a selected line,
/// or a rule that contains selected lines starts there, or both.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    /// The place of a search result, in bytes from the start of the range or rule that was searched.
    pub offset: u64,
    /// The number of line feeds in the `offset` bytes before a search result, from which its line's number
    /// follows.
    pub line_feeds: u64,
    /// Whether the line that holds the byte at `offset` is selected.
    pub is_selected: bool,
    /// The rule that starts at `offset`, if it has selected lines between its first and last line feeds.
    pub rule: Option<std::num::NonZero<SymbolId>>,
}

impl Hit {
    /// Returns this hit moved later by `bytes` bytes and `line_feeds` line feeds, which is the text that
    /// comes before the searched range or the rule in which the hit (the place of some selected lines) was
    /// found.
    pub(super) fn after(self, bytes: u64, line_feeds: u64) -> Hit {
        Hit { offset: self.offset + bytes, line_feeds: self.line_feeds + line_feeds, ..self }
    }
}
