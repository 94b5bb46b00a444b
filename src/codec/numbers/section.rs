//! Encodes and decodes the section of a payload that holds a frame's numbers: any new markers, the columns, and
//! the blocks.

use std::ops::Range;

use super::block::{self, MOST_IN_BLOCK, Numbers};
use super::column::Column;
use super::markers::Markers;
use super::{fit, malformed};
use crate::codec::wire::{Input, put_number};
use crate::error::Result;
use crate::runtime::parallel;

/// Where a block lies.
pub(crate) struct BlockPlace {
    /// The bytes of the template that the block takes. `None` for the last block, which takes all that is left.
    pub template_len: Option<u64>,
    pub count: usize,
    /// The ranges of the section that hold the block's tokens and its extra bits.
    pub streams: [Range<usize>; 2],
}

/// A section whose blocks have not been decoded.
pub(crate) struct NumberSection {
    pub columns: Vec<Option<Column>>,
    pub blocks: Vec<BlockPlace>,
}

/// Encodes `numbers`, whose `markers` go on from the `earlier` ones. `starts` has the offset in the template of the first number of
/// each block but the first.
pub(crate) fn encode(
    numbers: Numbers<'_>,
    starts: &[u64],
    [earlier, markers]: [&Markers; 2],
) -> Result<Vec<u8>> {
    let (mut out, columns) = (Vec::new(), fit::columns_for(numbers, markers));
    markers.encode_since(earlier, &mut out);
    put_number(&mut out, columns.iter().flatten().count() as u64);
    for (column, number) in columns.iter().zip(0..=u8::MAX) {
        column.iter().for_each(|column| column.encode(number, &mut out));
    }
    let blocks = numbers.markers.chunks(MOST_IN_BLOCK).zip(numbers.values.chunks(MOST_IN_BLOCK));
    let coded = parallel::map(blocks, |(bytes, values)| {
        block::encode(Numbers { markers: bytes, values }, markers, &columns)
    });
    let (mut start, mut ends) = (0, starts.iter());
    for streams in coded {
        let [tokens, bits] = streams?;
        put_number(&mut out, tokens.len() as u64);
        if let Some(&end) = ends.next() {
            put_number(&mut out, bits.len() as u64);
            put_number(&mut out, end - std::mem::replace(&mut start, end));
        }
        out.extend([tokens, bits].concat());
    }
    Ok(out)
}

/// Decodes the description of `count` numbers in `bytes`, and adds its new markers to `markers`.
pub(crate) fn decode(bytes: &[u8], mut count: u64, markers: &mut Markers) -> Result<NumberSection> {
    let mut input = Input::new(bytes);
    markers.decode_more(&mut input)?;
    let mut columns = Vec::new();
    for _ in 0..input.number()? {
        let (number, column) = Column::decode(&mut input)?;
        if !(columns.len()..markers.keys().len()).contains(&number.into()) {
            return Err(malformed());
        }
        columns.resize(number.into(), None);
        columns.push(Some(column));
    }
    let mut blocks = Vec::new();
    while count > 0 {
        let (in_block, tokens_len) = (count.min(MOST_IN_BLOCK as u64), input.number()?);
        count -= in_block;
        let (bits_len, template_len) =
            if count > 0 { (Some(input.number()?), Some(input.number()?)) } else { (None, None) };
        let mut take = |len: Option<u64>| {
            let (from, rest) = (bytes.len() - input.rest().len(), input.rest().len() as u64);
            input.bytes(len.unwrap_or(rest)).map(|taken| from..from + taken.len())
        };
        blocks.push(BlockPlace {
            template_len,
            count: in_block as usize,
            streams: [take(Some(tokens_len))?, take(bits_len)?],
        });
    }
    if input.rest().is_empty() { Ok(NumberSection { columns, blocks }) } else { Err(malformed()) }
}
