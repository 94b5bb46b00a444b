//! Puts headers and line breaks back: into bytes, or into the grammar.

use std::ops::Range;

use super::kinds::ByteKinds;
use super::{LINE_ENDS, VERBATIM_TAG};
use crate::codec::wire::{Input, unzstd};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, SymbolId};
use crate::runtime::Budget;
use crate::text::View;

/// `count` times over: `width` bytes of bare sequence, then the bytes `literal` of the layout.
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

    /// The bare bytes before `offset` of the text, which must not lie outside this item.
    fn bare_before(&self, offset: u64) -> u64 {
        let inside = offset - self.text_start;
        self.bare_start
            + inside / self.stride() * self.width
            + (inside % self.stride()).min(self.width)
    }
}

/// The most memory that a [`Layout`] of so many bytes takes.
pub(crate) fn memory_for(layout_len: u64) -> u64 {
    /// A tag, a width and a count; or a tag, a length and a byte.
    const SHORTEST_ITEM: u64 = 3;
    layout_len + layout_len / SHORTEST_ITEM * size_of::<Item>() as u64
}

/// The layout of one frame.
pub(crate) struct Layout {
    /// The layout as it was written, then the longest line end.
    bytes: Vec<u8>,
    items: Vec<Item>,
    text_len: u64,
    bare_len: u64,
    has_line_marks: bool,
}

fn invalid() -> Error {
    Error::damaged("a FASTA layout does not fit its sequence")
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

    /// This layout for a bare sequence of `bare_len` bytes, which `holds` such kinds of them.
    pub(crate) fn fitted(self, bare_len: u64, holds: ByteKinds) -> Result<Layout> {
        if self.bare_len != bare_len || holds.has_structure() {
            return Err(invalid());
        }
        Ok(Layout { has_line_marks: holds.has_line_marks(), ..self })
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.text_len
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.bytes.len() + size_of_val(&self.items[..])) as u64
    }

    fn literal(&self, item: &Item) -> &[u8] {
        &self.bytes[item.literal.start as usize..item.literal.end as usize]
    }

    /// Fills `out` with the text from `offset` on; `expand` does the same for the bare sequence.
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
                for part in [line.unwrap_or_default(), literal] {
                    let Some(filled) = out.split_off_mut(..part.len().min(out.len())) else {
                        return;
                    };
                    filled.copy_from_slice(&part[..filled.len()]);
                }
                if out.is_empty() {
                    return;
                }
                column = 0;
            }
        }
    }

    /// The items of `range`, with the lines that it cuts made items of their own.
    fn items_in(&self, range: Range<u64>) -> impl Iterator<Item = Item> {
        let mut next =
            self.items.partition_point(|item| item.text_start <= range.start).saturating_sub(1);
        let mut at = range.start;
        std::iter::from_fn(move || {
            let item = self.items.get(next).filter(|_| at < range.end)?;
            let (item_end, stride) = (item.text_start + item.count * item.stride(), item.stride());
            let (column, wanted) = ((at - item.text_start) % stride, item_end.min(range.end) - at);
            let mut part = Item {
                text_start: at,
                bare_start: item.bare_before(at),
                count: wanted / stride,
                ..item.clone()
            };
            if column > 0 || wanted < stride {
                let end = column + wanted.min(stride - column);
                let in_literal =
                    |column: u64| item.literal.start + column.saturating_sub(item.width) as u32;
                (part.count, part.literal) = (1, in_literal(column)..in_literal(end));
                part.width = end.min(item.width) - column.min(item.width);
            }
            at += part.count * part.stride();
            next += usize::from(at == item_end);
            Some(part)
        })
    }

    /// Writes symbols for `range` of the text, as far as `view` needs it. The bare sequence is the
    /// text of `bare` from `bare_start` on.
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
        // The bare text before `written` is in `out`. A line break may end a header, so breaks are
        // dropped only after one that was kept; the last before a header is put back.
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

    /// Whether the bare sequence may hold bytes that mean something at the start of a line.
    pub(crate) fn has_line_marks(&self) -> bool {
        self.has_line_marks
    }

    /// Passes the place of each `>` and `@` in `range` that is not in the bare sequence.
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

    /// The bytes that `view` lets go from between the lines.
    fn droppable_bytes(&self, view: View) -> &'static [u8] {
        match view {
            View::EveryByte => b"",
            _ if self.has_line_marks => b"",
            View::FastaRecords { without_blanks: false } => b"\r\n",
            View::FastaRecords { without_blanks: true } => b"\r\n \t",
        }
    }
}
