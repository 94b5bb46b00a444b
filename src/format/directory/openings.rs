//! Encodes and decodes a table of openings, which has the types of appended files. A search can then tell which
//! of them are tars, and choose files by name, without decoding the start of every one.

use std::ops::Range;

use crate::codec::wire::{Input, put_number};
use crate::error::{Error, Result};
use crate::filetypes::file_type::{Opening, OpeningCodes};

/// The most entries that a writer puts in one table.
pub(crate) const MOST_PER_TABLE: usize = 1 << 14;

/// The first bytes of a file, as a range of the text that is not empty, and what they show.
pub(crate) type ListedOpening = (Range<u64>, OpeningCodes);

/// The table of `openings`, which must be in order and not overlap. It starts where the first of them does.
pub(crate) fn encode(openings: &[ListedOpening]) -> Vec<u8> {
    let (mut table, mut reached) =
        (Vec::new(), openings.first().map_or(0, |(range, _)| range.start));
    for (range, OpeningCodes(codes)) in openings {
        put_number(&mut table, range.start - std::mem::replace(&mut reached, range.end));
        put_number(&mut table, range.end - range.start);
        table.extend(codes);
    }
    table
}

/// The entries of `table`, which is about `range` of the text.
pub(crate) fn decode(table: &[u8], range: Range<u64>) -> Result<Vec<ListedOpening>> {
    let (mut input, mut reached, mut openings) = (Input::new(table), range.start, Vec::new());
    while !input.rest().is_empty() {
        let (gap, len) = (
            input.number()?,
            input.number_up_to(Opening::MOST_BYTES, "an opening's length")? as u64,
        );
        if len == 0 || gap.saturating_add(len) > range.end - reached {
            return Err(Error::damaged("a table of openings is malformed"));
        }
        reached += gap + len;
        openings.push((reached - len..reached, OpeningCodes(input.bytes(2)?.as_chunks().0[0])));
    }
    Ok(openings)
}
