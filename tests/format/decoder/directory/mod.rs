//! Checks that an archive's directory is true.

pub mod framing;
pub mod openings;
mod tar;
pub mod tar_tables;

use std::ops::Range;

use super::skippable::Kind;
use super::{Failure, Frame, Result, must, must_exist};
use framing::Framing;
use openings::OpeningTables;
use tar_tables::TarTables;

/// What the skippable records hold, so that tests can tell which features they reached.
#[derive(Debug, Default)]
pub struct Directory {
    /// The bytes of the archive that each map covers. The map's record starts at their end.
    pub maps: Vec<Range<u64>>,
    pub locators: usize,
    pub tars: Vec<tar_tables::Tar>,
    pub openings: Vec<openings::Entry>,
    /// The `payload_len` of each sample.
    pub samples: Vec<u64>,
    pub unknown_kinds: Vec<u8>,
}

/// What a member's tables say of its text, which can be checked only at the member's end.
#[derive(Default)]
pub(super) struct Claims {
    tars: TarTables,
    openings: OpeningTables,
}

/// A skippable record whose metadata and payload are sound in themselves.
pub(super) struct Record {
    pub kind: Kind,
    /// Where the record starts in the archive.
    pub offset: u64,
    pub payload_len: u64,
    pub table: Vec<u8>,
}

impl Directory {
    /// `frames` are those of the member before the record.
    pub(super) fn add(
        &mut self,
        Record { kind, offset, payload_len, table }: Record,
        framing: &Framing,
        frames: &[Frame],
        claims: &mut Claims,
    ) -> Result<()> {
        let t = frames.iter().map(|frame| frame.metadata.text_len).sum();
        match kind {
            Kind::Map { span } => {
                let start = must_exist(offset.checked_sub(span), "a map's span is in the archive")?;
                must(table == framing.of(start..offset)?, "a map's table is the framing")?;
                self.maps.push(start..offset);
            }
            Kind::Locator { distance } => {
                let map = must_exist(self.maps.last(), "a map comes before a locator")?;
                must(distance == offset - map.end, "distance leads to the latest map")?;
                self.locators += 1;
            }
            Kind::TarTable { start, end } => claims.tars.add(start, end, &table, t)?,
            Kind::Openings { start, len } => claims.openings.add(start, len, &table, t)?,
            Kind::Sample => self.samples.push(payload_len),
            Kind::Parity(_) => return Err(Failure::Damaged("a set is its member's first record")),
            Kind::Unknown(kind) => self.unknown_kinds.push(kind),
        }
        Ok(())
    }

    pub(super) fn end_member(&mut self, claims: Claims, frames: &[Frame]) -> Result<()> {
        self.tars.extend(claims.tars.finish(frames)?);
        self.openings.extend(claims.openings.finish(frames)?);
        Ok(())
    }
}

/// A range of a member's text, which must lie in that text and have checksums.
fn checksummed_text(frames: &[Frame], range: &Range<u64>) -> Result<Vec<u8>> {
    let (mut text, mut start) = (Vec::new(), 0);
    for Frame { metadata, metadata_bytes, text: frame_text, .. } in frames {
        let end = start + metadata.text_len;
        let (from, to) = (range.start.max(start), range.end.min(end));
        if from < to {
            let has_a_checksum = metadata_bytes[0] == 1 || metadata.content_hash.is_some();
            must(has_a_checksum, "text that a table is about has a checksum")?;
            text.extend(&frame_text[(from - start) as usize..(to - start) as usize]);
        }
        start = end;
    }
    must(range.end <= start, "a table is about its member's text")?;
    Ok(text)
}
