//! Encodes and decodes a *block*: some consecutive numbers of a frame, which can be decoded without the others.
//! Its tokens stand column by column, for zstd to find each column's statistics and repeats. Its extra bits stand in
//! the order of the text.

use std::hint::select_unpredictable;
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

/// Where the tokens of each column start, and after the last column their total.
fn starts_of(numbers: &[u8], column_of: &[u8; 256]) -> [usize; 257] {
    // Neighbours are counted apart, so that no count has to wait for the one before.
    let (mut counts, mut starts) = ([[0u32; 4]; 256], [0; 257]);
    numbers.iter().enumerate().for_each(|(nth, &byte)| counts[usize::from(byte)][nth % 4] += 1);
    for (counts, &column) in counts.iter().zip(column_of) {
        starts[usize::from(column) + 1] += counts.iter().sum::<u32>() as usize;
    }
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
    let token_table = |column: &Column, number| {
        let tokens = HashMap::<u64, u8>::from_iter(column.common.iter().copied().zip(0..));
        (column.prediction.for_column(number), tokens)
    };
    let tables = Vec::from_iter(columns.iter().zip(0..=u8::MAX).map(|(column, number)| {
        column.as_ref().map(|column| token_table(column, number)).unwrap_or_default()
    }));
    let (starts, mut latest) = (starts_of(numbers.markers, &column_of), Latest::new());
    let (mut next, mut tokens, mut bits) =
        (starts, vec![0; numbers.values.len()], BitWriter::default());
    for (&byte, &value) in numbers.markers.iter().zip(numbers.values) {
        let column = column_of[usize::from(byte)];
        let ((predictor, common), place) =
            (&tables[usize::from(column)], &mut next[usize::from(column)]);
        let residual = residual_of(value, latest.predict(column, *predictor));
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

/// What a decoder needs to know of one marker.
#[derive(Clone, Copy, Default)]
struct Decoding {
    column: u8,
    /// The index of the meaning of the column's token 0.
    first_common: u16,
    predictor: Predictor,
    capacity: u64,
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
    let mut next = starts_of(bytes, &columns_by_byte(markers));
    let (mut meanings, mut by_column) = (
        Vec::from_iter((0..FIRST_CLASS.into()).map(Meaning::of_class)),
        [Decoding::default(); 256],
    );
    for (ends, number) in next.windows(2).zip(0..=u8::MAX).filter(|(ends, _)| ends[0] < ends[1]) {
        let Some(Some(column)) = columns.get(usize::from(number)) else { return Err(malformed()) };
        let unused = column.common.len() as u8..FIRST_CLASS;
        if tokens[ends[0]..ends[1]].iter().fold(false, |any, token| any | unused.contains(token)) {
            return Err(malformed());
        }
        let (first_common, predictor) =
            (meanings.len() as u16, column.prediction.for_column(number));
        by_column[usize::from(number)] =
            Decoding { column: number, first_common, predictor, capacity: 0 };
        meanings.extend(column.common.iter().map(|&zigzag| Meaning::of(zigzag >> 1, zigzag, 0)));
    }
    let decodings: [Decoding; 256] = std::array::from_fn(|byte| {
        markers.get(byte as u8).map_or_else(Decoding::default, |marker| Decoding {
            capacity: marker.shape.capacity(),
            ..by_column[usize::from(marker.column)]
        })
    });
    let (mut latest, mut at, mut all_fit) = (Latest::new(), 0, true);
    let mut values = vec![0; bytes.len()];
    with_vectors!(|_| for (value, &byte) in values.iter_mut().zip(bytes) {
        let Decoding { column, first_common, predictor, capacity } = decodings[usize::from(byte)];
        let place = &mut next[usize::from(column)];
        let token = usize::from(tokens[std::mem::replace(place, *place + 1)]);
        let class = token.wrapping_sub(FIRST_CLASS.into());
        let index = select_unpredictable(class < token, class, usize::from(first_common) + token);
        let Meaning { base, extra_len } = meanings[index];
        let mut extra = peek(bits, at);
        if extra_len > 32 {
            extra = extra & u64::from(u32::MAX) | peek(bits, at + 32) << 32;
        }
        at += extra_len as usize;
        let residual = base ^ extra & ((1 << extra_len) - 1);
        *value = latest.predict(column, predictor).wrapping_add(residual);
        all_fit &= *value < capacity;
        latest.note(column, *value);
    });
    if all_fit && at.div_ceil(8) == bits.len() { Ok(values) } else { Err(malformed()) }
}
