//! Some bases of a FASTA record.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use super::{Part, PartKind};
use crate::container::archive::Archive;
use crate::error::{Error, Result};

/// Reads start at the first size, since most regions are short, and double up to the second.
const FIRST_READ: usize = 1 << 12;
const LARGEST_READ: usize = 2 << 20;

impl<R: Read + Seek> Archive<R> {
    /// Writes the letters of `record`'s sequence in `bases`, counted from 0, and returns how many
    /// there were. As in samtools, a letter is any printing ASCII after the header. It reads the record
    /// up to the end of `bases`, so lines may be of any length.
    ///
    /// # Errors
    /// As for [`Archive::extract`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) for a part that
    /// is no record of this archive's.
    pub fn extract_bases(
        &mut self,
        record: &Part,
        bases: Range<u64>,
        mut out: impl Write,
    ) -> Result<u64> {
        if record.kind != PartKind::FastaRecord || record.range.end > self.whole_len {
            return Err(Error::invalid_input("the part is not a record of FASTA"));
        }
        let (mut at, mut passed, mut in_header, mut text) =
            (record.range.start, 0, true, Vec::new());
        let mut wanted = FIRST_READ;
        while at < record.range.end && passed < bases.end {
            text.resize((record.range.end - at).min(wanted as u64) as usize, 0);
            let len = self.extract_from_unit(at, &mut text)?;
            text.truncate(len);
            (at, wanted) = (at + len as u64, LARGEST_READ.min(2 * wanted));
            if in_header {
                let line_end = memchr::memchr2(b'\n', b'\r', &text);
                in_header = line_end.is_none();
                text.drain(..line_end.unwrap_or(len));
            }
            let letters = text.iter().filter(|byte| byte.is_ascii_graphic()).count() as u64;
            if passed + letters > bases.start {
                text.retain(u8::is_ascii_graphic);
                let inside = |place: u64| place.saturating_sub(passed).min(letters) as usize;
                out.write_all(
                    text.get(inside(bases.start)..inside(bases.end)).unwrap_or_default(),
                )?;
            }
            passed += letters;
        }
        Ok(passed.min(bases.end).saturating_sub(bases.start))
    }
}
