//! Restores the original text of a FASTA frame, by putting the headers and line breaks of its layout back
//! into the bare text. The result is either bytes, for reading, or grammar symbols, for answering questions.

use std::ops::Range;

use super::kinds::ByteKinds;
use super::{LINE_ENDS, VERBATIM_TAG};
use crate::codec::wire::{Input, unzstd};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, SymbolId};
use crate::runtime::Budget;
use crate::text::View;

/// One item of a layout. It stands for `count` repetitions of: the next `width` bytes of bare text, and then
/// the range `literal` of `Layout::bytes`. The item starts at byte `text_start` of the frame's text, and at
/// byte `bare_start` of its bare text.
#[derive(Clone)]
struct Item {
    text_start: u64,
    bare_start: u64,
    width: u64,
    count: u64,
    literal: Range<u32>,
}

impl Item {
    fn stride(&self) -> u64 {
        self.width + self.literal.len() as u64
    }

    /// The number of bytes of bare text before byte `offset` of the frame's text. `offset` must lie in this
    /// item or at its end.
    fn bare_before(&self, offset: u64) -> u64 {
        let inside = offset - self.text_start;
        self.bare_start
            + inside / self.stride() * self.width
            + (inside % self.stride()).min(self.width)
    }
}

/// The most bytes of memory that a [`Layout`] takes, if its unpacked encoding has `layout_len` bytes.
pub(crate) fn memory_for(layout_len: u64) -> u64 {
    /// The fewest bytes that encode an item: a tag, a width and a count; or a tag, a length and one literal
    /// byte.
    const SHORTEST_ITEM: u64 = 3;
    layout_len + layout_len / SHORTEST_ITEM * size_of::<Item>() as u64
}

/// The headers and line breaks that were taken out of one frame's FASTA text, with where they belong, so that
/// any range of the original text can be restored.
pub(crate) struct Layout {
    /// The layout's unpacked encoding, followed by CR LF, so that every header or line end that the layout
    /// inserts is a range of these bytes.
    bytes: Vec<u8>,
    items: Vec<Item>,
    text_len: u64,
    bare_len: u64,
    has_line_marks: bool,
}

fn invalid() -> Error {
    Error::damaged("a FASTA layout does not fit its sequence")
}

/// Refuses `bare`, which is some of the bare text of a frame with a layout, if it holds `>`, CR or LF.
pub(crate) fn check_bare(bare: &[u8]) -> Result<()> {
    memchr::memchr3(b'>', b'\r', b'\n', bare).map_or(Ok(()), |_| Err(invalid()))
}

impl Layout {
    pub(crate) fn unpack(packed: &[u8], len: u64) -> Result<Layout> {
        let mut bytes = Vec::with_capacity(len as usize + 2);
        bytes.resize(len as usize, 0);
        unzstd(packed, &mut bytes)?;
        Layout::parse(bytes)
    }

    pub(crate) fn parse(mut bytes: Vec<u8>) -> Result<Layout> {
        let (mut input, len) = (Input::new(&bytes), bytes.len() as u32);
        let (mut items, mut text_start, mut bare_start) = (Vec::new(), 0u64, 0u64);
        while !input.rest().is_empty() {
            let (width, count, literal) = match input.bytes(1)?[0] {
                VERBATIM_TAG => {
                    let literal_len = input.sized()?.len() as u32;
                    let end = len - input.rest().len() as u32;
                    (0, 1, end - literal_len..end)
                }
                tag => {
                    let line_end = LINE_ENDS.get(usize::from(tag) - 1).ok_or_else(invalid)?;
                    (input.number()?, input.number()?, len + 2 - line_end.len() as u32..len + 2)
                }
            };
            let item_len = width
                .checked_add(literal.len() as u64)
                .and_then(|stride| stride.checked_mul(count));
            let text_end =
                item_len.filter(|&len| len > 0).and_then(|len| len.checked_add(text_start));
            items.push(Item { text_start, bare_start, width, count, literal });
            text_start = text_end.ok_or_else(invalid)?;
            bare_start += width * count;
        }
        bytes.extend(b"\r\n");
        Ok(Layout {
            bytes,
            items,
            text_len: text_start,
            bare_len: bare_start,
            has_line_marks: false,
        })
    }

    /// Checks this layout against a bare text of `bare_len` bytes, which `holds` the given kinds of special
    /// byte, and notes whether that text has line marks (bytes such as `@` that matter at the start of a
    /// line). The frame is damaged if the layout needs another length, or if the bare text holds `>`, CR or
    /// LF.
    pub(crate) fn fitted(self, bare_len: u64, holds: ByteKinds) -> Result<Layout> {
        if self.bare_len != bare_len || holds.has_structure() {
            return Err(invalid());
        }
        Ok(Layout { has_line_marks: holds.has_line_marks(), ..self })
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.text_len
    }

    pub(crate) fn bare_len(&self) -> u64 {
        self.bare_len
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.bytes.len() + size_of_val(&self.items[..])) as u64
    }

    /// The range of the frame's text from the first byte of `bare`, a range of the bare text, to its last.
    pub(crate) fn text_range_of(&self, bare: Range<u64>) -> Range<u64> {
        let offset_of = |bare: u64| {
            let item = &self.items[self.items.partition_point(|item| item.bare_start <= bare) - 1];
            let inside = bare - item.bare_start;
            item.text_start + inside / item.width * item.stride() + inside % item.width
        };
        offset_of(bare.start)..offset_of(bare.end - 1) + 1
    }

    fn literal(&self, item: &Item) -> &[u8] {
        &self.bytes[item.literal.start as usize..item.literal.end as usize]
    }

    /// Fills `out` with the frame's text from byte `offset` on. `expand` must fill its buffer with the bare
    /// text from the offset that it is given.
    pub(crate) fn read(
        &self,
        offset: u64,
        mut out: &mut [u8],
        expand: impl FnOnce(u64, &mut [u8]),
    ) {
        let end = offset + out.len() as u64;
        let up_to_last = &self.items[..self.items.partition_point(|item| item.text_start < end)];
        let first = up_to_last.partition_point(|item| item.text_start <= offset).saturating_sub(1);
        let (items, Some(last)) = (&up_to_last[first..], up_to_last.last()) else { return };
        let bare_start = items[0].bare_before(offset);
        let mut bare = vec![0; (last.bare_before(end) - bare_start) as usize];
        expand(bare_start, &mut bare);

        let mut bare = &bare[..];
        for item in items {
            let inside = offset.saturating_sub(item.text_start);
            let mut column = inside % item.stride();
            for _ in inside / item.stride()..item.count {
                let line = bare
                    .split_off(..item.width.saturating_sub(column).min(bare.len() as u64) as usize);
                let literal = &self.literal(item)[column.saturating_sub(item.width) as usize..];
                for piece in [line.unwrap_or_default(), literal] {
                    let Some(filled) = out.split_off_mut(..piece.len().min(out.len())) else {
                        return;
                    };
                    filled.copy_from_slice(&piece[..filled.len()]);
                }
                if out.is_empty() {
                    return;
                }
                column = 0;
            }
        }
    }

    /// The layout items (runs of equal lines, or literal bytes such as a header) that make up exactly `range`
    /// of the frame's text. Where the range starts or ends inside a line, the piece of that line becomes an
    /// item of its own.
    fn items_in(&self, range: Range<u64>) -> impl Iterator<Item = Item> {
        let mut next =
            self.items.partition_point(|item| item.text_start <= range.start).saturating_sub(1);
        let mut at = range.start;
        std::iter::from_fn(move || {
            let item = self.items.get(next).filter(|_| at < range.end)?;
            let (item_end, stride) = (item.text_start + item.count * item.stride(), item.stride());
            let (column, wanted) = ((at - item.text_start) % stride, item_end.min(range.end) - at);
            let mut piece = Item {
                text_start: at,
                bare_start: item.bare_before(at),
                count: wanted / stride,
                ..item.clone()
            };
            if column > 0 || wanted < stride {
                let end = column + wanted.min(stride - column);
                let in_literal =
                    |column: u64| item.literal.start + column.saturating_sub(item.width) as u32;
                (piece.count, piece.literal) = (1, in_literal(column)..in_literal(end));
                piece.width = end.min(item.width) - column.min(item.width);
            }
            at += piece.count * piece.stride();
            next += usize::from(at == item_end);
            Some(piece)
        })
    }

    /// Appends symbols to `out` that spell `range` of the frame's text, leaving out the line breaks and
    /// blanks that `view` does not need. The frame's bare text is the text of the grammar `bare` from byte
    /// `bare_start` on.
    pub(crate) fn write_symbols(
        &self,
        (bare, bare_start): (&Grammar, u64),
        range: Range<u64>,
        view: View,
        out: &mut Vec<SymbolId>,
        budget: Budget,
    ) -> Result<()> {
        let droppable = self.droppable_bytes(view);
        let mut items = self.items_in(range).peekable();
        // The bare text before offset `written` is already in `out`. A line break may be the end of a header,
        // so breaks are dropped only after one has been kept (`is_past_header`). If a dropped break turns out
        // to be the last before a header, it is put back (`owes_break`).
        let mut written = items.peek().map_or(0, |first| first.bare_start);
        let (mut bare_end, mut is_past_header, mut owes_break) = (written, false, false);
        let mut write_up_to = |end: u64, owes_break: bool, literal: &[u8]| {
            bare.write_symbols(
                bare_start + std::mem::replace(&mut written, end)..bare_start + end,
                out,
            );
            let bytes = owes_break.then_some(&b'\n').into_iter().chain(literal);
            out.extend(bytes.map(|&byte| SymbolId::from(byte)));
            budget.spend_growing(2 * size_of_val(&out[..]) as u64).map(drop)
        };
        for item in items {
            let literal = self.literal(&item);
            let is_gap = literal.iter().all(|byte| droppable.contains(byte));
            let ends_line = literal
                .iter()
                .rev()
                .take_while(|byte| droppable.contains(byte))
                .any(|byte| b"\r\n".contains(byte));
            owes_break &= item.width == 0;
            bare_end = item.bare_start + item.count * item.width;
            for line in 1..=item.count {
                if is_gap && (is_past_header || literal.is_empty()) {
                    owes_break |= ends_line;
                    break;
                }
                write_up_to(
                    item.bare_start + line * item.width,
                    std::mem::take(&mut owes_break),
                    literal,
                )?;
                is_past_header = ends_line;
            }
        }
        write_up_to(bare_end, owes_break, b"")
    }

    /// Whether the bare text may hold a byte that matters at the start of a line: `@`, `+`, `;`, or a blank
    /// or non-ASCII byte that could stand before a header.
    pub(crate) fn has_line_marks(&self) -> bool {
        self.has_line_marks
    }

    /// Calls `found` with the offset in the frame's text of each `>` and `@` that the layout holds in
    /// `range`. The bare text is not searched.
    pub(crate) fn find_header_marks(
        &self,
        range: Range<u64>,
        found: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        self.items_in(range).try_for_each(|item| {
            memchr::memchr2_iter(b'>', b'@', self.literal(&item))
                .try_for_each(|at| found(item.text_start + item.width + at as u64))
        })
    }

    pub(crate) fn count_line_feeds(&self, range: Range<u64>) -> u64 {
        self.items_in(range)
            .map(|item| item.count * memchr::memchr_iter(b'\n', self.literal(&item)).count() as u64)
            .sum()
    }

    /// The bytes that may be left out between the lines of a sequence, when the text is read for `view`.
    fn droppable_bytes(&self, view: View) -> &'static [u8] {
        match view {
            View::EveryByte => b"",
            _ if self.has_line_marks => b"",
            View::FastaRecords { without_blanks: false } => b"\r\n",
            View::FastaRecords { without_blanks: true } => b"\r\n \t",
        }
    }
}
