//! Counts patterns in each part on its own.

use std::io::{Read, Seek};

use super::{Part, PartKind};
use crate::container::archive::Archive;
use crate::container::asking::ask_in_parts;
use crate::error::{Error, ErrorKind, Result};
use crate::search::Patterns;
use crate::text::is_wide;
use crate::text_file::visible;
use crate::utf16::JUDGED_BYTES;

impl<R: Read + Seek> Archive<R> {
    /// For each of `parts`, the frequency of each pattern in that part alone. They must be in order
    /// and not overlap, as [`Archive::parts`] gives them. Each pattern takes one pass for all parts.
    /// In any alphabet but bytes, the start of each file is read too, and one in UTF-16 has a pass of its own.
    ///
    /// # Errors
    /// As for [`Archive::count`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) for other parts.
    pub fn count_by_part(&mut self, patterns: &Patterns, parts: &[Part]) -> Result<Vec<Vec<u64>>> {
        let (ranges, resources) = (self.ranges_of(parts)?, self.resources.clone());
        patterns.check()?;
        let are_wide =
            parts.iter().map(|part| Ok(patterns.decodes_text() && self.is_wide_file(part)?));
        let are_wide = are_wide.collect::<Result<Vec<bool>>>()?;
        let (mut counts, mut warning) = (Vec::with_capacity(parts.len()), None);
        for alike in are_wide.chunk_by(|a, b| !a && !b) {
            let (first, ranges) = (&parts[counts.len()], &ranges[counts.len()..][..alike.len()]);
            let counted = ask_in_parts(&mut self.store, ranges, |text| {
                patterns.answer_by_part(text, ranges.len(), &resources)
            });
            warning = warning.or(self.store.text_warning.take());
            self.store.text_warning.clone_from(&warning);
            counts.extend(
                counted.map_err(|error| if alike[0] { blamed_on(first, error) } else { error })?,
            );
        }
        Ok(counts)
    }

    fn is_wide_file(&mut self, part: &Part) -> Result<bool> {
        if part.kind == PartKind::FastaRecord {
            return Ok(false);
        }
        let opening = &mut [0; JUDGED_BYTES][..part.text_len().min(JUDGED_BYTES as u64) as usize];
        self.extract_whole(part.range.start, opening)?;
        Ok(is_wide(opening))
    }
}

fn blamed_on(part: &Part, error: Error) -> Error {
    match error.kind() {
        ErrorKind::InvalidInput => Error::invalid_input(format!(
            "`{}`: {error}",
            visible(&String::from_utf8_lossy(part.name()))
        )),
        _ => error,
    }
}
