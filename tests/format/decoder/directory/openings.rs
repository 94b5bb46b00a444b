//! Tables of openings. The page leaves out the rules of recognition, so any listed type will do.

use std::ops::Range;

use super::checksummed_text;
use crate::decoder::cursor::Cursor;
use crate::decoder::{Frame, Result, must, must_exist};

/// The number of types of file that an opening can name.
pub const TYPES: u8 = 20;

/// The types that an opening's two bytes name.
pub type Opening = [u8; 2];

#[derive(Debug)]
pub struct Entry {
    /// In the member's text.
    pub range: Range<u64>,
    pub opening: Opening,
}

/// The tables of openings of one member.
#[derive(Default)]
pub(super) struct OpeningTables {
    ranges: Vec<Range<u64>>,
    entries: Vec<Entry>,
}

impl OpeningTables {
    pub fn add(&mut self, start: u64, len: u64, table: &[u8], t: u64) -> Result<()> {
        must(start >= t, "a table of openings comes before its text")?;
        let is_in_order = self.ranges.last().is_none_or(|previous| start >= previous.end);
        must(is_in_order, "a table of openings starts after the previous one")?;
        let end = must_exist(start.checked_add(len), "a table is about its member's text")?;
        self.ranges.push(start..end);

        let (mut input, mut at) = (Cursor::over_part(table), start);
        while !input.is_empty() {
            let (gap, n) = (input.number()?, input.number()?);
            must((1..=4096).contains(&n), "n is from 1 to 4,096")?;
            must(gap <= end - at && n <= end - at - gap, "an entry lies in its table's range")?;
            at += gap + n;
            self.entries.push(Entry { range: at - n..at, opening: opening(&mut input)? });
        }
        Ok(())
    }

    pub fn finish(self, frames: &[Frame]) -> Result<Vec<Entry>> {
        for range in &self.ranges {
            checksummed_text(frames, &(range.end..range.end))?;
        }
        for entry in &self.entries {
            checksummed_text(frames, &entry.range)?;
        }
        Ok(self.entries)
    }
}

pub(super) fn opening(input: &mut Cursor) -> Result<Opening> {
    let types = [input.byte()? >> 3, input.byte()? >> 3];
    must(types.iter().all(|&file_type| file_type < TYPES), "an opening has a listed type")?;
    Ok(types)
}
