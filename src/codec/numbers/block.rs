//! Encodes and decodes a *block*: some consecutive numbers of a frame, which can be decoded without the others.
//! Its tokens stand column by column, for zstd to find each column's statistics and repeats. Its extra bits stand in
//! the order of the text.

use std::io::Write;

use hashbrown::HashMap;
use zstd::stream::raw::CParameter;

use super::column::{Column, FIRST_CLASS, Latest, Predictor, class_of, residual_of};
use super::malformed;
use super::markers::Markers;
use crate::codec::bits::BitWriter;
use crate::codec::wire::{peek, unzstd};
use crate::error::Result;
use crate::runtime::machine::with_vectors;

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

/// The column of each of the numbers that have these `bytes` as their markers.
fn columns_of(bytes: &[u8], markers: &Markers) -> Vec<u8> {
    let column_of = columns_by_byte(markers);
    bytes.iter().map(|&byte| column_of[usize::from(byte)]).collect()
}

/// Where the tokens of each column start, and after the last column their total. `columns` has that of each number.
fn starts_of(columns: &[u8]) -> [usize; 257] {
    let mut starts = [0; 257];
    columns.iter().for_each(|&column| starts[usize::from(column) + 1] += 1);
    (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
    starts
}

/// Returns the tokens and the extra bits of a block of `numbers`. `columns` must have an entry for each of theirs.
pub(super) fn encode(
    numbers: Numbers<'_>,
    markers: &Markers,
    columns: &[Option<Column>],
) -> Result<[Vec<u8>; 2]> {
    let of_numbers = columns_of(numbers.markers, markers);
    let token_table = |column: &Column, number| {
        let tokens = HashMap::<u64, u8>::from_iter(column.common.iter().copied().zip(0..));
        (column.prediction.for_column(number), tokens)
    };
    let tables = Vec::from_iter(columns.iter().zip(0..=u8::MAX).map(|(column, number)| {
        column.as_ref().map(|column| token_table(column, number)).unwrap_or_default()
    }));
    let (starts, mut latest) = (starts_of(&of_numbers), Latest::new());
    let (mut next, mut tokens, mut bits) =
        (starts, vec![0; numbers.values.len()], BitWriter::default());
    for (&column, &value) in of_numbers.iter().zip(numbers.values) {
        let ((predictor, common), place) =
            (&tables[usize::from(column)], &mut next[usize::from(column)]);
        let residual = residual_of(value, latest.predict(column, predictor));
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

/// What a token says of a residual: its lowest magnitude, and the number of extra bits that add to that.
#[derive(Clone, Copy, Default)]
struct Meaning {
    /// The lowest magnitude, with all bits flipped if the residual is negative.
    base: u64,
    extra_len: u32,
}

impl Meaning {
    fn of(magnitude: u64, sign: u64, extra_len: u32) -> Meaning {
        Meaning { base: magnitude ^ (sign & 1).wrapping_neg(), extra_len }
    }

    fn of_class(class: u32) -> Meaning {
        Meaning::of(1 << (class / 2) >> 1, class.into(), (class / 2).saturating_sub(1))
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
    let of_numbers = columns_of(bytes, markers);
    let starts = starts_of(&of_numbers);
    // The meanings of all classes come first, and then those of each column's common residuals.
    let mut meanings = Vec::from_iter((0..FIRST_CLASS.into()).map(Meaning::of_class));
    let (mut indices, mut predictors) =
        (Vec::with_capacity(bytes.len()), [Predictor::default(); 256]);
    for (ends, number) in starts.windows(2).zip(0..=u8::MAX).filter(|(ends, _)| ends[0] < ends[1]) {
        let Some(Some(column)) = columns.get(usize::from(number)) else { return Err(malformed()) };
        let (tokens, unused) = (&tokens[ends[0]..ends[1]], column.common.len() as u8..FIRST_CLASS);
        if tokens.iter().fold(false, |any, token| any | unused.contains(token)) {
            return Err(malformed());
        }
        let first = meanings.len() as u16;
        let index_of =
            |token: u8| token.checked_sub(FIRST_CLASS).map_or(first + u16::from(token), u16::from);
        indices.extend(tokens.iter().copied().map(index_of));
        meanings.extend(column.common.iter().map(|&zigzag| Meaning::of(zigzag >> 1, zigzag, 0)));
        predictors[usize::from(number)] = column.prediction.for_column(number);
    }
    let capacities = std::array::from_fn(|byte| {
        markers.get(byte as u8).map_or(0, |marker| marker.shape.capacity())
    });
    let mut values = vec![0; bytes.len()];
    let bit_count = with_vectors!(|_| read_residuals(
        &of_numbers,
        starts,
        (&indices, &meanings),
        bits,
        &mut values
    ));
    let all_fit = add_predictions((bytes, &of_numbers), &predictors, &capacities, &mut values);
    if all_fit && bit_count.div_ceil(8) == bits.len() { Ok(values) } else { Err(malformed()) }
}

/// Writes the residuals of the numbers of these `columns` to `out`, and returns the number of `bits` that they take.
/// `indices` has the index in `meanings` of each token, and those of a column start at its entry in `next`.
#[inline(always)]
fn read_residuals(
    columns: &[u8],
    mut next: [usize; 257],
    (indices, meanings): (&[u16], &[Meaning]),
    bits: &[u8],
    out: &mut [u64],
) -> usize {
    let mut at = 0;
    for (residual, &column) in out.iter_mut().zip(columns) {
        let place = &mut next[usize::from(column)];
        let Meaning { base, extra_len } =
            meanings[usize::from(indices[std::mem::replace(place, *place + 1)])];
        let mut extra = peek(bits, at);
        if extra_len > 32 {
            extra = extra & u64::from(u32::MAX) | peek(bits, at + 32) << 32;
        }
        at += extra_len as usize;
        *residual = base ^ extra & ((1 << extra_len) - 1);
    }
    at
}

/// Turns the `residuals` of the numbers with these markers and columns into their values. Returns whether each is
/// below the entry of `capacities` for its marker.
fn add_predictions(
    (bytes, columns): (&[u8], &[u8]),
    predictors: &[Predictor; 256],
    capacities: &[u64; 256],
    residuals: &mut [u64],
) -> bool {
    let mut latest = Latest::new();
    residuals.iter_mut().zip(bytes).zip(columns).all(|((value, &byte), &column)| {
        *value = latest.predict(column, &predictors[usize::from(column)]).wrapping_add(*value);
        latest.note(column, *value);
        *value < capacities[usize::from(byte)]
    })
}
