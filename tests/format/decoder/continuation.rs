//! Continuations, which add to the file that was listed last.

use super::cursor::Cursor;
use super::files::{ADD_UP, File, signed};
use super::{Result, must, must_exist};

#[derive(Debug)]
pub struct Continuation {
    name_crc: u64,
    pub offset: u64,
    pub len: u64,
    seconds: i64,
}

impl Continuation {
    pub(super) fn parse(metadata: &[u8]) -> Result<Self> {
        let mut input = Cursor::over_part(&metadata[1..]);
        let name_crc = input.little_endian(4)?;
        let (offset, len, seconds) = (input.number()?, input.number()?, signed(input.number()?));
        must(input.is_empty(), "the fields fill the metadata")?;
        must(offset.checked_add(len).is_some(), "offset + len < 2^64")?;
        Ok(Self { name_crc, offset, len, seconds })
    }

    /// Lengthens the archive's `latest` file, and returns its new end in the archive's text. The
    /// continuation's member starts at `member_start` in that text.
    pub(super) fn extend(&self, latest: Option<&mut File>, member_start: u64) -> Result<u64> {
        let File { entry, range } = must_exist(latest, "an entry comes before a continuation")?;
        must(!entry.name.is_empty(), "a continued file has a name")?;
        must(u64::from(crc32fast::hash(&entry.name)) == self.name_crc, "name_crc is right")?;
        must(entry.len == self.offset, "a continued file has offset bytes so far")?;
        must(range.end == member_start, "a continued file ends where the member starts")?;
        range.end = must_exist(range.end.checked_add(self.len), ADD_UP)?;
        (entry.len, entry.seconds, entry.nanos) = (self.offset + self.len, self.seconds, 0);
        Ok(range.end)
    }
}
