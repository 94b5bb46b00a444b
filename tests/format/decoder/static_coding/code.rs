//! A block's code: its ranges, and the words that name them.

use std::collections::BTreeMap;

use super::KINDS;
use crate::decoder::stream::Stream;
use crate::decoder::{Result, must};

const LONGEST_WORD: i64 = 11;

struct Range {
    kind: u64,
    first: u64,
    width: u64,
    length: i64,
}

/// Ranges by the length and value of their words.
pub struct Code(BTreeMap<(i64, u64), Range>);

impl Code {
    pub fn read(stream: &mut Stream) -> Result<Self> {
        let mut ranges = Vec::new();
        for kind in 0..KINDS {
            if stream.bits(1)? == 1 {
                let width = stream.bits(5)?;
                read_ranges(stream, kind, 0, width, &mut ranges)?;
            }
        }
        let sum: u64 = ranges.iter().map(|range| 1 << (LONGEST_WORD - range.length)).sum();
        must(sum == 1 << LONGEST_WORD, "the sum of 2^-length is 1")?;

        ranges.sort_by_key(|range| range.length);
        let (mut words, mut word, mut length) = (BTreeMap::new(), 0, 0);
        for range in ranges {
            (word, length) = (word << (range.length - length), range.length);
            words.insert((length, word), range);
            word += 1;
        }
        Ok(Self(words))
    }

    /// The next token's kind and number. The code is complete, so any bits come to a word.
    pub fn token(&self, stream: &mut Stream) -> Result<(u64, u64)> {
        let (mut length, mut word) = (0, 0);
        loop {
            if let Some(range) = self.0.get(&(length, word)) {
                return Ok((range.kind, range.first + stream.bits(range.width)?));
            }
            (length, word) = (length + 1, word << 1 | stream.bits(1)?);
        }
    }
}

fn read_ranges(
    stream: &mut Stream,
    kind: u64,
    first: u64,
    width: u64,
    ranges: &mut Vec<Range>,
) -> Result<()> {
    if width > 0 && stream.bits(1)? == 1 {
        read_ranges(stream, kind, first, width - 1, ranges)?;
        return read_ranges(stream, kind, first + (1 << (width - 1)), width - 1, ranges);
    }
    let mut zeros = 0;
    while stream.bits(1)? == 0 {
        zeros += 1;
    }
    let step = 2 * zeros + stream.bits(1)? as i64;
    if step != 3 {
        let length = ranges.last().map_or(6, |range| range.length) + change(step);
        must((0..=LONGEST_WORD).contains(&length), "a length is from 0 to 11")?;
        ranges.push(Range { kind, first, width, length });
    }
    Ok(())
}

fn change(step: i64) -> i64 {
    match step {
        0 => 0,
        1 => 1,
        2 => -1,
        _ if step % 2 == 0 => step / 2,
        _ => -(step / 2),
    }
}
