//! Tables of files.

use std::ops::Range;

use twox_hash::XxHash3_64;

use super::cursor::Cursor;
use super::{Result, must, must_exist, unpack};

pub(super) const ADD_UP: &str = "the entries add up to the member's text";

#[derive(Debug)]
pub struct Entry {
    /// Empty for text that is in no file.
    pub name: Vec<u8>,
    pub len: u64,
    pub mode: u64,
    /// After 1970, or before it if negative.
    pub seconds: i64,
    pub nanos: u64,
}

#[derive(Debug)]
pub struct File {
    pub entry: Entry,
    pub range: Range<u64>,
}

pub(super) struct TableMetadata {
    pub payload_len: u64,
    table_len: u64,
    payload_hash: u64,
}

impl TableMetadata {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut input = Cursor::over_part(&bytes[1..]);
        let (payload_len, table_len) = (input.varint()?, input.varint()?);
        let payload_hash = input.little_endian(8)?;
        must(input.is_empty(), "the fields fill the metadata")?;
        must(payload_len <= 1 << 21, "a table's payload_len <= 2^21")?;
        must(table_len <= 1 << 20, "table_len <= 2^20")?;
        must(table_len <= 64 * payload_len, "table_len <= 64 * payload_len")?;
        Ok(Self { payload_len, table_len, payload_hash })
    }

    pub fn entries(&self, payload: &[u8]) -> Result<Vec<Entry>> {
        must(XxHash3_64::oneshot(payload) == self.payload_hash, "payload_hash is right")?;
        let mut input = Cursor::over_part(payload);
        let table = unpack(input.string()?, self.table_len)?;
        must(input.holds_only_zeros(), "only zeros follow a table")?;

        let (mut input, mut entries) = (Cursor::over_part(&table), Vec::new());
        while !input.is_empty() {
            entries.push(entry(&mut input)?);
        }
        Ok(entries)
    }
}

fn entry(input: &mut Cursor) -> Result<Entry> {
    let name = input.string()?.to_vec();
    let (len, mode) = (input.number()?, input.number()?);
    let (seconds, nanos) = (input.number()?, input.number()?);
    must(name.len() <= 65_535, "a name has at most 65,535 bytes")?;
    must(mode <= 0o7777, "mode <= 0o7777")?;
    must(nanos < 1_000_000_000, "nanos < 10^9")?;
    Ok(Entry { name, len, mode, seconds: signed(seconds), nanos })
}

/// The seconds after 1970 that a `seconds` field stands for.
pub(super) fn signed(seconds: u64) -> i64 {
    let half = (seconds / 2) as i64;
    if seconds & 1 == 0 { half } else { -half - 1 }
}

/// Lays the entries of all of a member's tables over that member's range of the text, less
/// what a continuation has taken.
pub(super) fn cover(entries: Vec<Entry>, member: Range<u64>) -> Result<Vec<File>> {
    let (mut files, mut end) = (Vec::new(), member.start);
    for entry in entries {
        let start = end;
        end = must_exist(start.checked_add(entry.len), ADD_UP)?;
        files.push(File { entry, range: start..end });
    }
    must(end == member.end, ADD_UP)?;
    Ok(files)
}
