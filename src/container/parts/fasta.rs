//! The records of a text that is FASTA.

use std::io::{Read, Seek};

use super::{PartKind, PartList};
use crate::container::archive::Archive;
use crate::container::files::FileInfo;
use crate::error::Result;
use crate::search::LONGEST_RECORD_NAME;

/// The start of a text by which its kind is judged.
pub(super) const OPENING_BYTES: usize = 4096;

/// A header's first read takes so much. Only a longer name needs a second.
const USUAL_NAME_BYTES: usize = 128;

/// Where the first header starts, if only a byte order mark, blank lines and comments come before it.
pub(super) fn first_header(opening: &[u8]) -> Option<u64> {
    let mut rest = opening.strip_prefix("\u{feff}".as_bytes()).unwrap_or(opening);
    loop {
        rest = rest.trim_ascii_start();
        match rest.first()? {
            b'>' => return Some((opening.len() - rest.len()) as u64),
            b';' => rest = &rest[memchr::memchr2(b'\n', b'\r', rest)?..],
            _ => return None,
        }
    }
}

/// `first` is where the first header starts.
pub(super) fn list<R: Read + Seek>(
    archive: &mut Archive<R>,
    first: u64,
    parts: &mut PartList,
) -> Result<()> {
    let (range, mut marks, budget) = (archive.range(), Vec::new(), parts.budget);
    let (units, whole_budget) =
        (archive.store.units_of(range.start + first..range.end), archive.resources.budget()?);
    archive.store.for_each_unit(&units, whole_budget, None, |content, unit, _, _| {
        content.find_headers(unit.range.clone(), &mut |place| {
            marks.push(unit.text_start + place - range.start);
            budget
                .spend_growing(marks.len() as u64 * FileInfo::new("").memory_in_a_list())
                .map(drop)
        })
    })?;
    marks.sort_unstable();
    let mut line = Vec::new();
    for mark in marks {
        let (from, mut wanted) = (mark.saturating_sub(1), USUAL_NAME_BYTES);
        let name = loop {
            line.resize(wanted, 0);
            let len = archive.extract(from, &mut line)?;
            let header = &line[(mark - from) as usize + 1..len];
            let word = header.split(u8::is_ascii_whitespace).next().unwrap_or_default();
            if word.len() < header.len() || len < wanted || wanted > LONGEST_RECORD_NAME {
                break word[..word.len().min(LONGEST_RECORD_NAME)].to_vec();
            }
            wanted = LONGEST_RECORD_NAME + 2;
        };
        if mark == first || matches!(line[0], b'\n' | b'\r') {
            if let Some(last) = parts.all.last_mut() {
                last.range.end = range.start + mark;
            }
            parts.push(
                PartKind::FastaRecord,
                FileInfo::as_named(name, 0, 0),
                range.start + mark..range.end,
            )?;
        }
    }
    Ok(())
}
