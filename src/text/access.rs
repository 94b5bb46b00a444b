//! Defines the two interfaces through which a text is read. Searches and lists of parts read a [`Text`] at any
//! offset, and so work alike on an archive and a plain file. Questions go through a [`Scannable`] text in
//! order, and so work alike on an archive and a grammar.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::boundary::{FileStart, ScanPlan, ScanVisitor};
use crate::error::Result;
use crate::filetypes::file_type::Opening;
use crate::filetypes::text_bytes::TextBytes;
use crate::grammar::{Grammar, GrammarSize, Segment};

/// A function that gives the bytes of memory that a question needs, in addition to the grammar itself, for a
/// grammar of a given size.
pub(crate) type MemoryBeside<'a> = dyn Fn(GrammarSize) -> u64 + 'a;

/// A text that comes in units, each of which is in memory as a whole while it is used. An archive and a
/// plain file each provide one.
pub(crate) trait Text: TextBytes {
    /// Moves on to the unit that holds the byte `offset`, and returns the unit's byte range. Units well
    /// before it may be freed.
    fn enter_unit(&mut self, offset: u64) -> Range<u64>;

    /// Lends the unit that was last [entered](Text::enter_unit) to `work`. With `in_bulk`, the unit is
    /// first prepared for reading much of its text.
    fn lend_unit(
        &mut self,
        in_bulk: bool,
        work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>,
    ) -> Result<()>;

    /// Calls `found` with the offset of each `>` and `@` in `range`, in any order, if finding them is quicker
    /// than reading the range. Returns whether all were reported; if not, the caller must read the range.
    fn find_header_marks(
        &mut self,
        _range: Range<u64>,
        _found: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<bool> {
        Ok(false)
    }
}

/// A text that can be passed to a question from start to end, segment by segment.
pub(crate) trait Scannable {
    /// The number of bytes of text that a [scan](Scannable::scan) passes on.
    fn scanned_len(&self) -> u64;

    /// The most bytes of memory that one segment of a scan takes, together with what the question needs
    /// `beside` it.
    fn most_memory(&self, beside: &MemoryBeside<'_>) -> u64;

    /// Passes the text to `visitor` in segments, in order and within its budget.
    fn scan(
        &mut self,
        plan: ScanPlan,
        beside: &MemoryBeside<'_>,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()>;

    /// Whether the latest scan would have left its question more memory if [`Scannable::be_frugal`] had been
    /// called first.
    fn could_save_memory(&self) -> bool {
        false
    }

    /// Makes later scans hold as little memory as they can, at a cost in time.
    fn be_frugal(&mut self) {}
}

/// One unit of a [`Text`], as [`Text::lend_unit`] lends it. Offsets count from the unit's start.
#[derive(Clone, Copy)]
pub(crate) struct LentUnit<'a> {
    /// A grammar whose text is the unit's, if the unit is held in that form.
    pub grammar: Option<&'a Grammar>,
    /// The text of that grammar, if it has `0` in place of some of the unit's digits.
    pub blank: Option<&'a dyn BlankText>,
    /// Fills a buffer with the unit's text from a given byte offset on.
    pub read: &'a (dyn Fn(u64, &mut [u8]) + Sync),
}

/// A text that can be read without its lifted numbers, which can be put in later.
pub(crate) trait BlankText: Sync {
    /// Fills `out` from `offset` on, with `0` for each digit of a lifted number.
    fn read_blank(&self, offset: u64, out: &mut [u8]);

    /// Writes those digits over `out`, which has the blank text from `offset` on.
    fn write_numbers(&self, offset: u64, out: &mut [u8]);
}

/// A grammar on its own is one file, and a single segment.
impl Scannable for &Grammar {
    fn scanned_len(&self) -> u64 {
        self.text_len()
    }

    fn most_memory(&self, beside: &MemoryBeside<'_>) -> u64 {
        beside(self.dimensions())
    }

    fn scan(
        &mut self,
        _: ScanPlan,
        _: &MemoryBeside<'_>,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        let len = self.text_len();
        let read = &mut |offset, out: &mut [u8]| {
            self.extract(offset, out);
            Ok(())
        };
        let opening = Opening::read(read, 0..len, false)?;
        let file =
            FileStart { opening, name: Vec::new(), len, stands_alone: true, starts_part: false };
        visitor.announce(Some(&file))?;
        if len == 0 { Ok(()) } else { visitor.show(Segment::Grammar(self), &[]) }
    }
}

/// A file that is not compressed. Its units are blocks of a fixed size.
pub(crate) struct PlainText<R> {
    input: R,
    end: u64,
    unit: Range<u64>,
    /// The text of the current unit. It is empty until the unit is first lent.
    text: Vec<u8>,
}

impl<R> PlainText<R> {
    /// The text of `input` up to the offset `end`.
    pub(crate) fn new(input: R, end: u64) -> Self {
        PlainText { input, end, unit: 0..0, text: Vec::new() }
    }
}

impl<R: Read + Seek> TextBytes for PlainText<R> {
    fn read_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        let inside =
            offset.checked_sub(self.unit.start).and_then(|start| usize::try_from(start).ok());
        match inside.and_then(|start| self.text.get(start..)?.get(..out.len())) {
            Some(held) => out.copy_from_slice(held),
            None => {
                self.input.seek(SeekFrom::Start(offset)).and_then(|_| self.input.read_exact(out))?
            }
        }
        Ok(())
    }
}

impl<R: Read + Seek> Text for PlainText<R> {
    fn enter_unit(&mut self, offset: u64) -> Range<u64> {
        const UNIT_BYTES: u64 = 2 << 20;
        self.text.clear();
        self.unit = offset..self.end.min(offset + UNIT_BYTES);
        self.unit.clone()
    }

    fn lend_unit(
        &mut self,
        _: bool,
        work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>,
    ) -> Result<()> {
        let (text, len) = (&mut self.text, (self.unit.end - self.unit.start) as usize);
        if text.is_empty() {
            text.resize(len, 0);
            self.input.seek(SeekFrom::Start(self.unit.start))?;
            self.input.read_exact(text).inspect_err(|_| text.clear())?;
        }
        work(LentUnit {
            grammar: None,
            blank: None,
            read: &|offset, out| out.copy_from_slice(&text[offset as usize..][..out.len()]),
        })
    }
}
