//! Writes a block of the static coding, whether or not its code and tokens make sense.

use crate::decoder::static_coding::KINDS;
use crate::forge::number;

/// Its kind, first number, width, and the length of its word.
pub type Range = (u64, u64, u32, i64);

/// Its kind and number.
pub type Token = (u64, u64);

/// The bits of the four streams.
#[derive(Clone, Default)]
pub struct Block {
    pub streams: [Vec<bool>; 4],
    pub tokens: u64,
}

impl Block {
    /// With a code in which each kind that occurs has one range, just wide enough.
    pub fn of(tokens: &[Token]) -> Self {
        let range_of = |kind| {
            let most = tokens.iter().filter(|token| token.0 == kind).map(|token| token.1).max()?;
            Some((kind, 0, (most + 1).next_power_of_two().ilog2(), 0))
        };
        let mut ranges = Vec::from_iter((0..KINDS).filter_map(range_of));
        let (count, places) = (ranges.len(), ranges.len().next_power_of_two());
        for (nth, range) in ranges.iter_mut().enumerate() {
            range.3 = i64::from(places.ilog2()) - i64::from(nth < places - count);
        }
        Self::with_code(&ranges, tokens)
    }

    /// The ranges are in order of kind and first number. Gaps between them become unused ranges.
    pub fn with_code(ranges: &[Range], tokens: &[Token]) -> Self {
        let mut block = Self { tokens: tokens.len() as u64, ..Self::default() };
        write_code(&mut block.streams[0], ranges);
        for (i, &(kind, n)) in tokens.iter().enumerate() {
            let holds_it = |range: &Range| range.0 == kind && (range.1..end(range)).contains(&n);
            let nth = ranges.iter().position(holds_it).unwrap();
            let (_, first, width, length) = ranges[nth];
            let (stream, word) = (&mut block.streams[i % 4], word(ranges, nth));
            stream.extend((0..length).rev().map(|place| word >> place & 1 == 1));
            write_bits(stream, n - first, width);
        }
        block
    }

    /// Every spare bit is `spare`.
    pub fn bytes(&self, spare: bool) -> Vec<u8> {
        let byte_of = |bits: &[bool]| -> u8 {
            (0..8).map(|place| u8::from(*bits.get(place).unwrap_or(&spare)) << place).sum()
        };
        let lengths = self.streams.iter().flat_map(|bits| number(bits.len().div_ceil(8) as u64));
        lengths.chain(self.streams.iter().flat_map(|bits| bits.chunks(8).map(byte_of))).collect()
    }
}

fn end(&(_, first, width, _): &Range) -> u64 {
    first + (1 << width)
}

/// Adds up the room that the words before it take, which is not how the decoder finds it.
fn word(ranges: &[Range], nth: usize) -> u64 {
    let length = ranges[nth].3;
    let before = ranges.iter().zip(0..).filter(|&(range, at)| (range.3, at) < (length, nth));
    before.map(|(range, _)| 1 << (length - range.3)).sum()
}

fn write_bits(stream: &mut Vec<bool>, value: u64, count: u32) {
    stream.extend((0..count).map(|place| value >> place & 1 == 1));
}

fn write_code(stream: &mut Vec<bool>, ranges: &[Range]) {
    let mut length = 6;
    for kind in 0..KINDS {
        let ranges = Vec::from_iter(ranges.iter().copied().filter(|range| range.0 == kind));
        stream.push(!ranges.is_empty());
        if let Some(last) = ranges.last() {
            let width = end(last).next_power_of_two().ilog2();
            write_bits(stream, width.into(), 5);
            write_ranges(stream, &ranges, 0, width, &mut length);
        }
    }
}

fn write_ranges(
    stream: &mut Vec<bool>,
    ranges: &[Range],
    first: u64,
    width: u32,
    length: &mut i64,
) {
    let inside = ranges.iter().find(|range| (first..first + (1 << width)).contains(&range.1));
    let splits = inside.is_some_and(|range| range.2 < width);
    if width > 0 {
        stream.push(splits);
    }
    if splits {
        write_ranges(stream, ranges, first, width - 1, length);
        return write_ranges(stream, ranges, first + (1 << (width - 1)), width - 1, length);
    }
    let step = match inside.map(|range| range.3 - std::mem::replace(length, range.3)) {
        None => 3,
        Some(change @ (0 | 1)) => change,
        Some(-1) => 2,
        Some(change) => 2 * change.abs() + i64::from(change < 0),
    };
    stream.extend((0..step / 2).map(|_| false).chain([true, step % 2 == 1]));
}
