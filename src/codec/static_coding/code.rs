//! A block's prefix code. The numbers of each kind are halved again and again into ranges; a code
//! word names a range, and plain bits the number in it. So one mechanism gives a frequent byte or
//! rule a word of its own, and a million rare ranks one between them.

use super::bits::{BitReader, BitWriter};
use super::token::{KINDS, Kind};
use crate::error::{Error, Result};

/// A decoder's table has an entry for each string of so many bits, and must stay in the cache.
pub(super) const LONGEST_WORD: u32 = 11;

/// The bits that give the width of all of a kind's numbers.
const WIDTH_BITS: u32 = 5;

/// A word's length is told as a step from the one before, and the first as a step from this.
const FIRST_LENGTH: u8 = 6;
/// Of the steps 0, +1, −1, +2, −2 and so on, those from this index on make way for an unused range.
const UNUSED: u32 = 3;

/// The `1 << width` numbers of one kind from `first` on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NumberRange {
    pub kind: Kind,
    pub first: u32,
    pub width: u8,
    /// `None` if no token lies in the range.
    pub word_len: Option<u8>,
}

/// Ranges in order of kind and number. Those of a kind are the leaves of one tree of halvings, and
/// the lengths of their words make a complete prefix code.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct PrefixCode(pub Vec<NumberRange>);

impl PrefixCode {
    /// Each used range with its word's length and its word, in the order that the bits are read.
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
                let step = range.word_len.map_or(UNUSED, |len| {
                    let step = step_between(std::mem::replace(&mut last_len, len), len);
                    step + u32::from(step >= UNUSED)
                });
                out.put_unary(step / 2);
                out.put((step % 2).into(), 1);
            }
        }
    }

    /// Leaves out the unused ranges.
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
                let step = 2 * input.take_unary() + input.take(1);
                if step != UNUSED {
                    last_len =
                        stepped(last_len, step - u32::from(step > UNUSED)).ok_or_else(invalid)?;
                    room = room.checked_sub(1 << LONGEST_WORD >> last_len).ok_or_else(invalid)?;
                    ranges.push(NumberRange { kind, first, width, word_len: Some(last_len) });
                }
                first += 1 << width;
            }
        }
        if room == 0 { Ok(PrefixCode(ranges)) } else { Err(invalid()) }
    }
}

fn step_between(from: u8, to: u8) -> u32 {
    2 * u32::from(from.abs_diff(to)) - u32::from(to > from)
}

/// The reverse of [`step_between`], if a word can have that length.
fn stepped(from: u8, step: u32) -> Option<u8> {
    let (from, distance) = (u32::from(from), step.div_ceil(2));
    let to = if step % 2 == 1 { from + distance } else { from.checked_sub(distance)? };
    (to <= LONGEST_WORD).then_some(to as u8)
}
