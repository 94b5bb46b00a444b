//! An archive's framing, which its maps must repeat.

use std::ops::Range;

use crate::decoder::{Result, must};

/// The longest payload of a table of files that is part of the framing, in bytes.
pub const LONGEST_FRAMING_PAYLOAD: u64 = 4096;

/// The framing of as much of an archive as has been read.
pub struct Framing<'a> {
    archive: &'a [u8],
    header_offsets: Vec<u64>,
    pieces: Vec<Range<u64>>,
}

impl<'a> Framing<'a> {
    pub fn new(archive: &'a [u8]) -> Self {
        Self { archive, header_offsets: Vec::new(), pieces: Vec::new() }
    }

    pub fn add_header(&mut self, header: Range<u64>) {
        self.header_offsets.push(header.start);
        self.add(header);
    }

    pub fn add(&mut self, piece: Range<u64>) {
        self.pieces.push(piece);
    }

    /// The framing of the bytes that a map covers.
    pub fn of(&self, covered: Range<u64>) -> Result<Vec<u8>> {
        must(self.header_offsets.contains(&covered.start), "a map's span starts with a header")?;
        let inside = self.pieces.iter().filter(|piece| covered.contains(&piece.start));
        let bytes =
            inside.flat_map(|piece| &self.archive[piece.start as usize..piece.end as usize]);
        Ok(bytes.copied().collect())
    }
}
