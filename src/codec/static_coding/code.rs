//! Holds, writes and reads the prefix code that turns one block's symbols into bits. Each symbol is written
//! as a kind and a number, and the numbers of each kind are halved repeatedly into ranges. A code word
//! selects a range, and plain bits then select the number within it. This one mechanism can give a frequent
//! byte or rule a word of its own, and let a million rare rules share a single word.

use super::token::{KINDS, Kind};
use crate::codec::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};

/// The most bits in a code word. The decoder's table has an entry for every string of this many bits, and
/// must stay in the CPU cache.
pub(super) const LONGEST_WORD: u32 = 11;

/// The size in bits of the field that gives how many bits the numbers of one kind of token (coded symbol)
/// have, before their range is halved into smaller ranges with a code word each.
const WIDTH_BITS: u32 = 5;

/// The length of each code word is written as its difference from the previous word's length. The first
/// word's length is written as its difference from this many bits.
const FIRST_LENGTH: u8 = 6;
/// A block describes its prefix code by one delta for each range of numbers. This delta marks a range without
/// a code word. The other deltas stand for the differences 0, +1, −1, +2, −2 and so on in word length,
/// numbered from 0 and skipping this value. `formats/slpz.md` calls a delta `step`.
const UNUSED: u32 = 3;

/// The `1 << width` numbers from `first` on, for one kind of token (coded symbol). They share one code word,
/// and `width` plain bits after it select the number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NumberRange {
    pub kind: Kind,
    pub first: u32,
    pub width: u8,
    /// The length of the range's code word in bits, or `None` if the block uses no number in the range.
    pub word_len: Option<u8>,
}

/// A prefix code, as the ranges of numbers that each share a code word, in order of token kind and then
/// number. The ranges of one kind are the leaves of one tree of halvings. The word lengths of all ranges
/// together make a complete prefix code.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct PrefixCode(pub Vec<NumberRange>);

impl PrefixCode {
    /// Yields each range of numbers that has a code word, with the word's length in bits and the word itself.
    /// The word's bits are reversed, so that the bit which is read first is the lowest.
    pub(super) fn words(&self) -> impl Iterator<Item = (NumberRange, u8, u32)> {
        let used = || self.0.iter().filter_map(|&range| Some((range, range.word_len?)));
        let mut next_words = [0u32; LONGEST_WORD as usize + 2];
        used().for_each(|(_, len)| next_words[usize::from(len) + 1] += 1);
        (1..next_words.len())
            .for_each(|len| next_words[len] = 2 * (next_words[len - 1] + next_words[len]));
        used().map(move |(range, len)| {
            let word = next_words[usize::from(len)];
            next_words[usize::from(len)] += 1;
            (range, len, word.reverse_bits().unbounded_shr(32 - u32::from(len)))
        })
    }

    pub(super) fn write(&self, out: &mut BitWriter) {
        let (mut rest, mut last_len) = (&self.0[..], FIRST_LENGTH);
        for kind in 0..KINDS as Kind {
            let ranges;
            (ranges, rest) = rest.split_at(rest.partition_point(|range| range.kind == kind));
            out.put(u64::from(!ranges.is_empty()), 1);
            let Some(last) = ranges.last() else { continue };
            let whole_width = (u64::from(last.first) + (1 << last.width)).ilog2();
            out.put(whole_width.into(), WIDTH_BITS);
            for range in ranges {
                let halvings =
                    whole_width.min(range.first.trailing_zeros()) - u32::from(range.width);
                out.put((1 << halvings) - 1, halvings + u32::from(range.width > 0));
                let delta = range.word_len.map_or(UNUSED, |len| {
                    let delta = delta_between(std::mem::replace(&mut last_len, len), len);
                    delta + u32::from(delta >= UNUSED)
                });
                out.put_unary(delta / 2);
                out.put((delta % 2).into(), 1);
            }
        }
    }

    /// Reads and validates the description of a prefix code. The result leaves out the ranges that have no
    /// code word.
    pub(super) fn read(input: &mut BitReader<'_>) -> Result<PrefixCode> {
        let invalid = || Error::damaged("a block's prefix code is invalid");
        let (mut ranges, mut last_len, mut room) = (Vec::new(), FIRST_LENGTH, 1u32 << LONGEST_WORD);
        for kind in 0..KINDS as Kind {
            if input.take(1) == 0 {
                continue;
            }
            let (whole_width, mut first) = (input.take(WIDTH_BITS), 0u32);
            while first >> whole_width == 0 {
                let mut width = whole_width.min(first.trailing_zeros()) as u8;
                while width > 0 && input.take(1) == 1 {
                    width -= 1;
                }
                let delta = 2 * input.take_unary() + input.take(1);
                if delta != UNUSED {
                    last_len = apply_delta(last_len, delta - u32::from(delta > UNUSED))
                        .ok_or_else(invalid)?;
                    room = room.checked_sub(1 << LONGEST_WORD >> last_len).ok_or_else(invalid)?;
                    ranges.push(NumberRange { kind, first, width, word_len: Some(last_len) });
                }
                first += 1 << width;
            }
        }
        if room == 0 { Ok(PrefixCode(ranges)) } else { Err(invalid()) }
    }
}

fn delta_between(from: u8, to: u8) -> u32 {
    2 * u32::from(from.abs_diff(to)) - u32::from(to > from)
}

/// The reverse of [`delta_between`]: the word length that `delta` leads to from the length `from`. Returns
/// `None` if that length would be negative or over [`LONGEST_WORD`].
fn apply_delta(from: u8, delta: u32) -> Option<u8> {
    let (from, distance) = (u32::from(from), delta.div_ceil(2));
    let to = if delta % 2 == 1 { from + distance } else { from.checked_sub(distance)? };
    (to <= LONGEST_WORD).then_some(to as u8)
}
