//! Reads the text of the lines that `grep` prints, in pieces that do not split a UTF-8 character.

use std::ops::Range;

use slpz::{Line, Lines};

use crate::args::Grep;
use crate::report::failure::{Naming, Outcome};

const PIECE_BYTES: u64 = 64 << 10;

/// A file counts as binary if it has a NUL within this many bytes of its start, or in a line that would be
/// printed.
const JUDGED_BYTES: u64 = 64 << 10;

/// The lines that a search yields, with access to their text one piece at a time.
pub struct LineText<'a> {
    lines: Lines<'a>,
    /// The name of the input, for error messages.
    name: &'a str,
    inverts: bool,
    piece: Vec<u8>,
    /// The range of bytes of the current file that `piece` holds.
    held: Range<u64>,
}

impl<'a> LineText<'a> {
    pub fn new(lines: Lines<'a>, name: &'a str, args: &Grep) -> Self {
        LineText { lines, name, inverts: args.matching.invert_match, piece: Vec::new(), held: 0..0 }
    }

    pub fn next(&mut self) -> Outcome<Option<Line>> {
        self.held = 0..0;
        self.lines.next().transpose().of(self.name)
    }

    pub fn skip_file(&mut self) {
        self.lines.skip_file();
    }

    pub fn file_len(&self) -> u64 {
        self.lines.file_len()
    }

    /// The byte range of the first match in `line`, or of the next match after `last`. `None` if there are no
    /// more.
    pub fn next_match(
        &mut self,
        line: &Line,
        last: Option<Range<u64>>,
    ) -> Outcome<Option<Range<u64>>> {
        if line.is_selected == self.inverts {
            Ok(None)
        } else {
            self.lines.next_match(line, last).of(self.name)
        }
    }

    /// The first bytes of `range`: all of them, or at most [`PIECE_BYTES`] that end between two characters.
    /// `range` must lie in the current file and must not be empty.
    fn front_of(&mut self, range: Range<u64>) -> Outcome<&[u8]> {
        if range.start < self.held.start || self.held.end < range.end {
            self.piece.clear();
            self.lines
                .write(
                    range.start..range.end.min(range.start.saturating_add(PIECE_BYTES)),
                    &mut self.piece,
                )
                .of(self.name)?;
            if (self.piece.len() as u64) < range.end - range.start {
                let last_start =
                    self.piece.iter().rev().take(4).position(|byte| byte & 0xC0 != 0x80);
                self.piece
                    .truncate(self.piece.len() - last_start.map_or(0, |from_end| from_end + 1));
            }
            self.held = range.start..range.start + self.piece.len() as u64;
        }
        Ok(&self.piece[(range.start - self.held.start) as usize
            ..(range.end.min(self.held.end) - self.held.start) as usize])
    }

    pub fn for_each_piece(
        &mut self,
        mut range: Range<u64>,
        mut take: impl FnMut(&[u8]) -> Outcome,
    ) -> Outcome {
        while !range.is_empty() {
            let piece = self.front_of(range.clone())?;
            range.start += piece.len() as u64;
            take(piece)?;
        }
        Ok(())
    }

    /// The offset of a NUL byte that shows the current file to be binary, if there is one in `line`. If
    /// `line` is the first to be printed of its file (`is_first`), the file's first [`JUDGED_BYTES`] are
    /// checked before it.
    pub fn nul_for(&mut self, line: &Line, is_first: bool) -> Outcome<Option<u64>> {
        let opening = 0..if is_first { self.file_len().min(JUDGED_BYTES) } else { 0 };
        for mut range in [opening, line.range.clone()] {
            while !range.is_empty() {
                let piece = self.front_of(range.clone())?;
                if let Some(found) = memchr::memchr(0, piece) {
                    return Ok(Some(range.start + found as u64));
                }
                range.start += piece.len() as u64;
            }
        }
        Ok(None)
    }

    /// Whether `range` ends in a carriage return.
    pub fn ends_in_return(&mut self, range: &Range<u64>) -> Outcome<bool> {
        Ok(!range.is_empty() && self.front_of(range.end - 1..range.end)? == b"\r")
    }
}
