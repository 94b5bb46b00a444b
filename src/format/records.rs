//! Defines and writes the framing of an archive: the header of each member, and the records that describe its
//! frames and files. Checksums over the framing let a reader notice damage.

use std::io::{self, Read, Write};

use tempfile::SpooledTempFile;

use super::continuation::Continuation;
use super::directory::framing_log::FramingLog;
use super::directory::record::DirectoryRecord;
use super::files::{self, FILES_KIND, ListedFile, TableFields};
use super::frame::Frame;
use super::lineage::Lineage;
use super::metadata::{self, Fields};
use super::parity::ParitySet;
use super::payload::hash;
use super::table;
use crate::error::Result;

pub(super) const MAGIC: [u8; 6] = *b"\x89SLPZ\n";
pub(super) const VERSION: u16 = 1;
pub(crate) const HEADER_BYTES: usize = 12;
/// The bytes of a record beside its metadata: the length, its complement and the CRC.
pub(super) const RECORD_FRAME_BYTES: usize = 6;
pub(super) const END_KIND: u8 = 0;
pub(super) const UNFINISHED_KIND: u8 = 7;

/// The size in bytes of the header and the record that [`unfinished_member`] returns, which make readers skip
/// an append that is not complete.
pub(crate) const UNFINISHED_BYTES: usize = HEADER_BYTES + 2 + 9 + 4;

/// Continues `crc`, the CRC-32 of a member's framing so far, over both `slices`. Each record's checksum thus
/// covers all earlier records, so frames cannot be dropped, repeated or swapped unnoticed.
pub(super) fn chained(crc: u32, slices: [&[u8]; 2]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    slices.iter().for_each(|slice| hasher.update(slice));
    hasher.finalize()
}

/// Completes `fields` with the length and the hash of `payload`, and returns the validated frame.
pub(crate) fn frame_of(fields: Fields, payload: &[u8]) -> Result<Frame> {
    Frame::checked(Fields {
        payload_len: payload.len() as u64,
        payload_hash: hash(payload),
        ..fields
    })
}

/// Validates a frame's `fields`, checks its sources against `lineage`, which remembers the earlier frames,
/// and adds the frame to `lineage`. `metadata` is the encoded form of `fields`.
pub(crate) fn admitted(fields: Fields, metadata: &[u8], lineage: &mut Lineage) -> Result<Frame> {
    let frame = Frame::checked(fields)?;
    lineage.admit(metadata, frame.sources()).map(|()| frame)
}

/// The header and the record that mark an unfinished append: one that is still being written, or was
/// interrupted. They tell a reader to skip the next `len` bytes.
pub(crate) fn unfinished_member(len: u64) -> Vec<u8> {
    let metadata = [&[UNFINISHED_KIND][..], &len.to_le_bytes()].concat();
    framed(None, &metadata).0
}

/// Returns the bytes of a record with this `metadata`, and the member's CRC after it. `crc` is the member's
/// CRC so far. If it is `None`, the record is the member's first, and the bytes start with the member's
/// header.
fn framed(crc: Option<u32>, metadata: &[u8]) -> (Vec<u8>, u32) {
    let mut bytes = Vec::new();
    let mut append = |crc: u32, slices: [&[u8]; 2]| {
        let crc = chained(crc, slices);
        bytes.extend([slices[0], slices[1], &crc.to_le_bytes()].concat());
        crc
    };
    let crc = crc.unwrap_or_else(|| append(0, [&MAGIC, &VERSION.to_le_bytes()]));
    let len = metadata.len() as u8;
    let crc = append(crc, [&[len, !len], metadata]);
    (bytes, crc)
}

/// The size in bytes of a locator and of the end record that follows it.
pub(crate) const LOCATED_END_BYTES: usize = 2 + 10 + 4 + 2 + 1 + 4;

/// The distance that a locator states, if `end`, the last bytes of a member, are a locator and an end record.
pub(crate) fn located_distance(end: &[u8; LOCATED_END_BYTES]) -> Option<u64> {
    let (locator, end) = end.split_last_chunk::<7>()?;
    let ([10, 245, metadata @ ..], &crc) = locator.split_last_chunk()? else { return None };
    match DirectoryRecord::decode(metadata) {
        Ok((_, Some(DirectoryRecord::Locator { distance }))) => {
            (framed(Some(u32::from_le_bytes(crc)), &[END_KIND]).0 == end).then_some(distance)
        }
        _ => None,
    }
}

/// The offset in the member of a parity `set` at which its payload starts, and the length of that member.
pub(crate) fn parity_extent(set: &ParitySet) -> std::ops::Range<u64> {
    let start = (HEADER_BYTES + RECORD_FRAME_BYTES + set.metadata([0; 8]).len()) as u64;
    let end = if set.map_distance > 0 { LOCATED_END_BYTES } else { RECORD_FRAME_BYTES + 1 };
    start..start + set.payload_len() + end as u64
}

/// Says of an `error` that it arose in the temporary file that parity is computed in.
pub(crate) fn temporary_file_failed(error: io::Error) -> io::Error {
    let what = "cannot keep the parity in a temporary file (TMPDIR names the folder)";
    io::Error::new(error.kind(), format!("{what}: {error}"))
}

/// Writes members.
pub(crate) struct RecordWriter<W> {
    pub out: W,
    /// The CRC of the member's framing so far, or `None` until the header is written.
    crc: Option<u32>,
    pub lineage: Lineage,
    pub log: FramingLog,
    /// A copy of the bytes that the next parity set is to cover, if there is to be one.
    pub unprotected: Option<SpooledTempFile>,
}

impl<W: Write> RecordWriter<W> {
    pub(crate) fn new(out: W) -> Self {
        RecordWriter {
            out,
            crc: None,
            lineage: Lineage::default(),
            log: FramingLog::default(),
            unprotected: None,
        }
    }

    pub(crate) fn write_frame(&mut self, frame: &Frame, payload: &[u8]) -> Result<()> {
        let fields = &frame.fields;
        let metadata = fields.encode()?;
        admitted(fields.clone(), &metadata, &mut self.lineage)?;
        self.write_record(&metadata)?;
        self.write_bytes(payload, false)
    }

    pub(crate) fn write_directory(
        &mut self,
        record: &DirectoryRecord,
        payload: &[u8],
    ) -> Result<()> {
        self.write_record(&record.encode(payload))?;
        self.write_bytes(payload, false)
    }

    pub(crate) fn write_continuation(&mut self, continuation: &Continuation) -> Result<()> {
        self.write_record(&continuation.encode())
    }

    pub(crate) fn write_files(&mut self, mut files: &[ListedFile]) -> Result<()> {
        while !files.is_empty() {
            let (payload, table_len) = files::pack(&mut files)?;
            let fields = TableFields {
                payload_len: payload.len() as u64,
                table_len,
                payload_hash: hash(&payload),
            };
            self.write_record(&metadata::encode(&(FILES_KIND, fields))?)?;
            self.write_bytes(&payload, payload.len() as u64 <= files::LONGEST_IN_FRAMING)?;
        }
        Ok(())
    }

    /// Writes a map of the latest members if `is_wanted`, and then a locator if the archive has any
    /// map. The end record must follow. An empty member gets neither.
    pub(crate) fn write_map(&mut self, is_wanted: bool) -> Result<()> {
        if self.crc.is_none() {
            return Ok(());
        }
        if is_wanted && let Some((span, copy)) = self.log.next_map() {
            let table_len = copy.len() as u64;
            self.log.note_map(span, table_len)?;
            self.write_directory(&DirectoryRecord::Map { table_len, span }, &table::pack(&copy)?)?;
        }
        let locator =
            self.log.distance_to_map().map(|distance| DirectoryRecord::Locator { distance });
        locator.map_or(Ok(()), |locator| self.write_directory(&locator, &[]))
    }

    pub(crate) fn write_end(&mut self) -> Result<()> {
        self.write_record(&[END_KIND]).map(|()| self.crc = None)
    }

    /// Whether a member has been begun and not ended.
    pub(crate) fn is_in_member(&self) -> bool {
        self.crc.is_some()
    }

    /// Writes the whole member of a parity `set`, given its `payload` and the hash of that.
    pub(crate) fn write_parity(
        &mut self,
        set: &ParitySet,
        mut payload: impl Read,
        payload_hash: [u8; 8],
    ) -> Result<()> {
        self.write_record(&set.metadata(payload_hash))?;
        self.log.pass(io::copy(&mut payload, &mut self.out)?);
        if set.map_distance > 0 {
            let distance = set.map_distance + parity_extent(set).start + set.payload_len();
            self.write_directory(&DirectoryRecord::Locator { distance }, &[])?;
        }
        self.write_end()
    }

    fn write_record(&mut self, metadata: &[u8]) -> Result<()> {
        let (bytes, crc) = framed(self.crc, metadata);
        if self.crc.replace(crc).is_none() {
            self.log.begin_member();
        }
        self.write_bytes(&bytes, true)
    }

    fn write_bytes(&mut self, bytes: &[u8], is_framing: bool) -> Result<()> {
        match is_framing {
            true => self.log.add(bytes),
            false => self.log.pass(bytes.len() as u64),
        }
        self.unprotected
            .iter_mut()
            .try_for_each(|copy| copy.write_all(bytes).map_err(temporary_file_failed))?;
        Ok(self.out.write_all(bytes)?)
    }
}
