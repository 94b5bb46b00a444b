//! Puts headers and line breaks back: into bytes, or into the grammar.

use std::ops::Range;

use super::{LINE_ENDS, STRUCTURAL_BYTES, VERBATIM_TAG};
use crate::codec::wire::{Input, unzstd};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, GrammarBuilder, SymbolId};
use crate::resources::Budget;
use crate::text::View;

/// `count` times over: `width` bytes of bare sequence, then the bytes `literal` of the layout.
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

/// A valid layout for one grammar of bare sequence.
pub(crate) struct Layout {
    /// The layout as it was written, then the longest line end.
    bytes: Vec<u8>,
    items: Vec<Item>,
    text_len: u64,
}

impl Layout {
    pub(crate) fn unpack(packed: &[u8], len: u64, bare: &Grammar) -> Result<Layout> {
        let mut bytes = Vec::with_capacity(len as usize + 2);
        bytes.resize(len as usize, 0);
        unzstd(packed, &mut bytes)?;
        Layout::parse(bytes, bare)
    }

    pub(crate) fn parse(mut bytes: Vec<u8>, bare: &Grammar) -> Result<Layout> {
        let invalid = || Error::damaged("a FASTA layout does not fit its sequence");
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
        if bare_start != bare.text_len() || holds_any(bare, STRUCTURAL_BYTES) {
            return Err(invalid());
        }
        bytes.extend(b"\r\n");
        Ok(Layout { bytes, items, text_len: text_start })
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

    /// A grammar of the text, as far as `view` needs it: `bare`'s rules under a new start sequence.
    pub(crate) fn restore(&self, bare: &Grammar, view: View, budget: Budget) -> Result<Grammar> {
        let too_large =
            |cause| Error::invalid_input(format!("putting the line breaks back {cause}"));
        budget.spend(GrammarBuilder::memory_for(bare.dimensions()))?;
        let mut builder = GrammarBuilder::new();
        _ = builder.adopt(bare).map_err(too_large)?;
        let droppable = droppable_bytes(bare, view);
        let mut start: Vec<SymbolId> = Vec::new();
        // The bare text before `written` is in `start`. A line break may end a header, so breaks are
        // dropped only after one that was kept; the last before a header is put back.
        let (mut written, mut is_past_header, mut owes_break) = (0, false, false);
        let mut write_up_to = |end: u64, owes_break: bool, literal: &[u8]| {
            bare.cover(std::mem::replace(&mut written, end)..end)
                .into_iter()
                .for_each(|symbols| start.extend(symbols));
            let bytes = owes_break.then_some(&b'\n').into_iter().chain(literal);
            start.extend(bytes.map(|&byte| SymbolId::from(byte)));
            // Finishing copies the start sequence.
            budget.spend(builder.memory_with(&start) + size_of_val(&start[..]) as u64).map(drop)
        };
        for item in &self.items {
            let literal = self.literal(item);
            let is_gap = literal.iter().all(|byte| droppable.contains(byte));
            let ends_line = literal
                .iter()
                .rev()
                .take_while(|byte| droppable.contains(byte))
                .any(|byte| b"\r\n".contains(byte));
            owes_break &= item.width == 0;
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
        write_up_to(bare.text_len(), owes_break, b"")?;
        builder.finish_with(&start).map_err(too_large)
    }
}

/// The bytes that `view` lets go from between the lines of `bare`.
fn droppable_bytes(bare: &Grammar, view: View) -> &'static [u8] {
    match view {
        View::EveryByte => b"",
        // These mean something at the start of a line.
        _ if holds_any(bare, *b"@+;") => b"",
        View::FastaRecords { without_blanks: false } => b"\r\n",
        View::FastaRecords { without_blanks: true } => b"\r\n \t",
    }
}

fn holds_any(grammar: &Grammar, bytes: [u8; 3]) -> bool {
    let [a, b, c] = bytes.map(SymbolId::from);
    grammar
        .rules()
        .symbols()
        .iter()
        .fold(false, |any, &symbol| any | (symbol == a) | (symbol == b) | (symbol == c))
}
