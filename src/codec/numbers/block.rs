//! Encodes and decodes a *block*: some consecutive numbers of a frame, which can be decoded without the others.
//! Its tokens stand column by column, for zstd to find each column's statistics and repeats. Its extra bits stand in
//! the order of the text.

use std::io::Write;

use hashbrown::HashMap;
use zstd::stream::raw::CParameter;

use super::column::{Column, FIRST_CLASS, Latest, class_of, residual_of};
use super::malformed;
use super::markers::Markers;
use crate::codec::bits::BitWriter;
use crate::codec::wire::{peek, unzstd};
use crate::error::Result;

/// The most numbers in a block.
pub(crate) const MOST_IN_BLOCK: usize = 1 << 16;

/// Some lifted numbers, in the order of the text.
#[derive(Clone, Copy)]
pub(crate) struct Numbers<'a> {
    pub markers: &'a [u8],
    pub values: &'a [u64],
}

/// The column of each marker's byte, as a table for hot loops.
pub(super) fn columns_by_byte(markers: &Markers) -> [u8; 256] {
    std::array::from_fn(|byte| markers.get(byte as u8).map_or(0, |marker| marker.column))
}

/// Where the tokens of each column start, and after the last column their total.
fn starts_of(numbers: &[u8], column_of: &[u8; 256]) -> [usize; 257] {
    let mut starts = [0; 257];
    numbers.iter().for_each(|&byte| starts[usize::from(column_of[usize::from(byte)]) + 1] += 1);
    (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
    starts
}

/// Returns the tokens and the extra bits of a block of `numbers`. `columns` must have an entry for each of theirs.
pub(super) fn encode(
    numbers: Numbers<'_>,
    markers: &Markers,
    columns: &[Option<Column>],
) -> Result<[Vec<u8>; 2]> {
    let column_of = columns_by_byte(markers);
    let token_table = |column: &Column| {
        (column.prediction, HashMap::<u64, u8>::from_iter(column.common.iter().copied().zip(0..)))
    };
    let tables = Vec::from_iter(
        columns.iter().map(|column| column.as_ref().map(token_table).unwrap_or_default()),
    );
    let (starts, mut latest) = (starts_of(numbers.markers, &column_of), Latest::new());
    let (mut next, mut tokens, mut bits) =
        (starts, vec![0; numbers.values.len()], BitWriter::default());
    for (&byte, &value) in numbers.markers.iter().zip(numbers.values) {
        let column = column_of[usize::from(byte)];
        let ((prediction, common), place) =
            (&tables[usize::from(column)], &mut next[usize::from(column)]);
        let residual = residual_of(value, latest.predict(column, *prediction));
        latest.note(column, value);
        tokens[*place] = common.get(&residual).copied().unwrap_or_else(|| {
            let (token, len, extra) = class_of(residual);
            bits.put(extra & u64::from(u32::MAX), len.min(32));
            bits.put(extra >> 32, len.saturating_sub(32));
            token
        });
        *place += 1;
    }
    let packed = pack(&tokens, &starts)?;
    Ok([if packed.len() < tokens.len() { packed } else { tokens }, bits.finish()])
}

/// Compresses `tokens`, with a code of its own for each column that has enough of them. The columns have these `starts`.
fn pack(tokens: &[u8], starts: &[usize]) -> Result<Vec<u8>> {
    const LEVEL: i32 = 7;
    /// A shorter match among tokens is mostly chance, and costs more than it saves.
    const SHORTEST_MATCH: u32 = 7;
    const FEWEST_WITH_OWN_CODE: usize = 256;
    let (mut encoder, mut done) = (zstd::Encoder::new(Vec::new(), LEVEL)?, 0);
    encoder.set_pledged_src_size(Some(tokens.len() as u64))?;
    encoder.set_parameter(CParameter::MinMatch(SHORTEST_MATCH))?;
    for ends in starts.windows(2).filter(|ends| ends[1] - ends[0] >= FEWEST_WITH_OWN_CODE) {
        for end in ends {
            encoder.write_all(&tokens[std::mem::replace(&mut done, *end)..*end])?;
            encoder.flush()?;
        }
    }
    encoder.write_all(&tokens[done..])?;
    Ok(encoder.finish()?)
}

/// What a token says of a residual: its lowest value, the number of extra bits that add to that, and -1 if it is negative.
#[derive(Clone, Copy)]
struct Meaning {
    base: u64,
    extra_len: u32,
    sign: i8,
}

impl Meaning {
    #[inline(always)]
    fn of(token: u8, column: &Column) -> Option<Meaning> {
        match token.checked_sub(FIRST_CLASS) {
            None => column.common.get(usize::from(token)).map(|&residual| Meaning {
                base: residual >> 1,
                extra_len: 0,
                sign: -(residual as i8 & 1),
            }),
            Some(class) => {
                let len = u32::from(class / 2);
                Some(Meaning {
                    base: 1 << len >> 1,
                    extra_len: len.saturating_sub(1),
                    sign: -(class as i8 & 1),
                })
            }
        }
    }
}

/// Decodes the values of the numbers that have these `bytes` as their markers, from a block's `tokens` and `bits`.
pub(crate) fn decode(
    bytes: &[u8],
    [packed, bits]: [&[u8]; 2],
    markers: &Markers,
    columns: &[Option<Column>],
) -> Result<Vec<u64>> {
    let mut tokens = vec![0; bytes.len()];
    match packed.len() == tokens.len() {
        true => tokens.copy_from_slice(packed),
        false => unzstd(packed, &mut tokens)?,
    }
    let column_of = columns_by_byte(markers);
    let mut capacities = [0; 256];
    for &byte in markers.bytes() {
        capacities[usize::from(byte)] =
            markers.get(byte).map_or(0, |marker| marker.shape.capacity());
    }
    let (mut next, mut latest, mut at) = (starts_of(bytes, &column_of), Latest::new(), 0);
    let mut values = Vec::with_capacity(bytes.len());
    for &byte in bytes {
        let number = column_of[usize::from(byte)];
        let Some(Some(column)) = columns.get(usize::from(number)) else { return Err(malformed()) };
        let place = &mut next[usize::from(number)];
        let Some(Meaning { base, extra_len, sign }) = Meaning::of(tokens[*place], column) else {
            return Err(malformed());
        };
        *place += 1;
        let mut extra = peek(bits, at);
        if extra_len > 32 {
            extra = extra & u64::from(u32::MAX) | peek(bits, at + 32) << 32;
        }
        at += extra_len as usize;
        let residual = (base | extra & ((1 << extra_len) - 1)) ^ i64::from(sign) as u64;
        let value = latest.predict(number, column.prediction).wrapping_add(residual);
        if value >= capacities[usize::from(byte)] {
            return Err(malformed());
        }
        latest.note(number, value);
        values.push(value);
    }
    if at.div_ceil(8) == bits.len() { Ok(values) } else { Err(malformed()) }
}
