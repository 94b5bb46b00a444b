//! The map of a sparse file, which says where its stored pieces lie between its holes, in each of the four
//! forms that GNU tar has written.

use std::ops::Range;

use super::header::{BLOCK_BYTES, number};
use super::pax::decimal;
use crate::filetypes::extents::{Extent, Extents};

/// Where the stored pieces of a sparse file belong.
#[derive(Default)]
pub(super) struct SparseMap {
    /// The length of the file in bytes, holes included. `None` if the headers have given no valid length.
    pub file_len: Option<u64>,
    /// For each piece, its offset in the file and then its length.
    numbers: Vec<u64>,
    is_broken: bool,
    /// Whether the map (the offsets and lengths of the stored pieces) stands in decimal lines before the
    /// file's data, as in pax version 1.0.
    pub is_before_data: bool,
    /// If the list of a sparse file's pieces stands in lines before its data, how many offsets and lengths
    /// that list has in all. `None` until its first line has been read.
    expected: Option<u64>,
    /// If the list of a sparse file's pieces stands in lines before its data, the unfinished line at the end
    /// of the latest 512-byte block.
    line: Vec<u8>,
}

impl SparseMap {
    fn push(&mut self, value: Option<u64>) {
        self.is_broken |= value.is_none();
        self.numbers.extend(value);
    }

    /// Adds to this map of a sparse file's pieces the pax attribute whose key is `GNU.sparse.` followed by
    /// `key`.
    pub(super) fn take_attribute(&mut self, key: &[u8], value: &[u8]) {
        match key {
            b"size" | b"realsize" => self.file_len = decimal(value),
            b"major" => (self.is_before_data, self.is_broken) = (value == b"1", value > &b"1"[..]),
            b"offset" | b"numbytes" => self.push(decimal(value)),
            b"map" => value.split(|&byte| byte == b',').for_each(|n| self.push(decimal(n))),
            _ => {}
        }
    }

    /// Reads the map of a sparse file's pieces in a `header` of the old GNU format. Returns true if a block
    /// with more of the map follows.
    pub(super) fn take_header(&mut self, header: &[u8; BLOCK_BYTES]) -> bool {
        self.file_len = number(&header[483..495]);
        self.take_fields(&header[386..483])
    }

    /// Reads a further `block` of the map of a sparse file's pieces, in the old GNU format. Returns true if
    /// yet another block follows.
    pub(super) fn take_extension(&mut self, block: &[u8; BLOCK_BYTES]) -> bool {
        self.take_fields(&block[..505])
    }

    /// Reads `fields` of the old GNU format: pairs of an offset and a length, of 12 bytes each, and then one
    /// byte that says whether another block follows. Returns true if one does.
    fn take_fields(&mut self, fields: &[u8]) -> bool {
        let (pairs, flag) = fields.as_chunks::<24>();
        let used = pairs.iter().take_while(|pair| pair[12] != 0);
        used.flat_map(|pair| pair.chunks(12)).for_each(|field| self.push(number(field)));
        flag != [0]
    }

    /// Reads a `block` of a map (the offsets and lengths of a sparse file's pieces) that stands in decimal
    /// lines before the file's data. Returns true if the map goes on in the next block.
    pub(super) fn take_lines(&mut self, block: &[u8; BLOCK_BYTES]) -> bool {
        for line in block.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(line);
            let Some(digits) = self.line.strip_suffix(b"\n") else { break };
            let value = decimal(digits);
            self.line.clear();
            match self.expected {
                None => self.expected = value.map(|pieces| pieces.saturating_mul(2)),
                Some(_) => self.push(value),
            }
            self.is_broken |= value.is_none();
            if self.is_broken || self.expected == Some(self.numbers.len() as u64) {
                return false;
            }
        }
        true
    }

    /// The extents (stored ranges and holes) of the sparse file, whose pieces are stored end to end in the
    /// range `data` of the text. `None` if the map is broken or does not fit that range.
    pub(super) fn extents(&self, data: Range<u64>) -> Option<Extents> {
        let (pieces, []) = self.numbers.as_chunks() else { return None };
        let (mut extents, mut stored, mut reached) = (Vec::new(), data.start, 0);
        for &[offset, len] in pieces {
            let stored_end = stored.checked_add(len).filter(|&end| end <= data.end)?;
            extents.push(Extent::Hole(offset.checked_sub(reached)?));
            extents.push(Extent::Stored(stored..stored_end));
            (stored, reached) = (stored_end, offset.checked_add(len)?);
        }
        // No file system has a file of 2⁶³ bytes.
        let file_len = self.file_len.filter(|&len| len < 1 << 63 && !self.is_broken)?;
        extents.push(Extent::Hole(file_len.checked_sub(reached)?));
        Some(Extents::joined(extents, data.start))
    }
}
