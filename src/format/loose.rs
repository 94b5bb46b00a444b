//! Parses a record on its own, wherever it is found, for a reader that has to find its way through damage.

use super::continuation::{CONTINUATION_KIND, Continuation};
use super::directory::record::{DirectoryRecord, FIRST_SKIPPABLE_KIND};
use super::files::{self, FILES_KIND, ListedFile, TableFields};
use super::frame::{Coding, Frame};
use super::metadata::{self, Fields, LINKED_KIND, NUMBERS_KIND};
use super::parity::{PARITY_KIND, ParitySet};
use super::payload::PayloadChecks;
use super::records::{END_KIND, MAGIC, RECORD_FRAME_BYTES, UNFINISHED_KIND, VERSION, chained};
use crate::error::{Error, Result};

pub(crate) const LONGEST_RECORD: usize = RECORD_FRAME_BYTES + u8::MAX as usize;

/// The CRC that the first record of every member continues.
pub(crate) fn header_crc() -> u32 {
    chained(0, [&MAGIC, &VERSION.to_le_bytes()])
}

/// The bytes with which every member starts.
pub(crate) fn header() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &header_crc().to_le_bytes()].concat()
}

/// Fails if `bytes` start with the sound header of a later version of the format.
pub(crate) fn refuse_later_version(bytes: &[u8]) -> Result<()> {
    let Some(&[low, high, a, b, c, d]) = bytes.strip_prefix(&MAGIC).and_then(<[u8]>::first_chunk)
    else {
        return Ok(());
    };
    match u16::from_le_bytes([low, high]) {
        version
            if version > VERSION
                && chained(0, [&MAGIC, &[low, high]]).to_le_bytes() == [a, b, c, d] =>
        {
            Err(Error::too_new(format_args!("format version {version}")))
        }
        _ => Ok(()),
    }
}

/// What a record's metadata mean.
pub(crate) enum Meaning {
    End,
    /// An unfinished append, with the number of bytes that it hides.
    Unfinished(u64),
    Frame(Frame),
    /// A table of files, with its unpacked length in bytes.
    Files(PayloadChecks, u64),
    Continuation(Continuation),
    Parity(PayloadChecks, ParitySet),
    /// Any other record that may be skipped. It is `None` if its kind is unknown.
    Skippable(PayloadChecks, Option<DirectoryRecord>),
}

impl Meaning {
    /// Decodes `metadata`, and checks all that can be checked without the records around it.
    pub(crate) fn of(metadata: &[u8]) -> Result<Meaning> {
        Ok(match *metadata {
            [END_KIND] => Meaning::End,
            [UNFINISHED_KIND, ref len @ ..] if len.len() == 8 => {
                Meaning::Unfinished(u64::from_le_bytes(len.as_chunks().0[0]))
            }
            [] | [END_KIND | UNFINISHED_KIND, ..] => return Err(malformed()),
            [FILES_KIND, ref fields @ ..] => {
                let fields: TableFields = metadata::decode(fields)?;
                fields.check()?;
                Meaning::Files(
                    PayloadChecks { len: fields.payload_len, hash: fields.payload_hash },
                    fields.table_len,
                )
            }
            [CONTINUATION_KIND, ..] => Meaning::Continuation(Continuation::decode(metadata)?),
            [PARITY_KIND, ..] => ParitySet::of_metadata(metadata)
                .map(|(checks, set)| Meaning::Parity(checks, set))?,
            [FIRST_SKIPPABLE_KIND..=u8::MAX, ..] => DirectoryRecord::decode(metadata)
                .map(|(checks, record)| Meaning::Skippable(checks, record))?,
            [kind, ..] => {
                if !matches!(kind, LINKED_KIND | NUMBERS_KIND) {
                    Coding::of_kind(kind)?;
                }
                Meaning::Frame(Frame::checked(Fields::decode(metadata)?)?)
            }
        })
    }

    /// What the record states of its payload, if it has one.
    pub(crate) fn payload(&self) -> Option<PayloadChecks> {
        let checks = match self {
            Meaning::Frame(frame) => frame.checks(),
            Meaning::Files(checks, _)
            | Meaning::Parity(checks, _)
            | Meaning::Skippable(checks, _) => *checks,
            Meaning::End | Meaning::Unfinished(_) | Meaning::Continuation(_) => return None,
        };
        Some(checks).filter(|checks| checks.len > 0)
    }

    /// How an error names the record's payload.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Meaning::Frame(_) => "a frame",
            Meaning::Files(..) | Meaning::Continuation(_) => "a table of files",
            Meaning::Parity(..) => "its parity",
            Meaning::Skippable(_, Some(_)) => super::directory::record::DIRECTORY,
            Meaning::Skippable(_, None) | Meaning::End | Meaning::Unfinished(_) => {
                "a record of a later release"
            }
        }
    }
}

pub(super) fn malformed() -> Error {
    Error::damaged("a record is malformed")
}

/// The error for bytes after a member that do not start another.
pub(crate) fn junk() -> Error {
    Error::damaged("junk follows its end")
}

/// The entries of a table of files with this `payload`.
pub(crate) fn files_in(payload: &[u8], table_len: u64) -> Result<Vec<ListedFile>> {
    let mut all = Vec::new();
    files::unpack(payload, table_len, |file| {
        all.push(file);
        Ok(())
    })?;
    Ok(all)
}

/// Bytes that have the shape of a record: a length, its complement, that many bytes of metadata, and a CRC.
#[derive(Clone, Copy)]
pub(crate) struct Shaped<'a>(pub &'a [u8]);

impl<'a> Shaped<'a> {
    /// The record at the start of `bytes`, if they have that shape.
    pub(crate) fn at_start_of(bytes: &'a [u8]) -> Option<Shaped<'a>> {
        let &[len, complement] = bytes.first_chunk()?;
        bytes
            .get(..RECORD_FRAME_BYTES + usize::from(len))
            .filter(|_| len == !complement)
            .map(Shaped)
    }

    pub(crate) fn metadata(self) -> &'a [u8] {
        &self.0[2..self.0.len() - 4]
    }

    /// The CRC that the record states, which the next record continues.
    pub(crate) fn crc(self) -> u32 {
        self.0.last_chunk().map_or(0, |&crc| u32::from_le_bytes(crc))
    }

    /// Whether the record's CRC is right if it continues `crc`.
    pub(crate) fn continues(self, crc: u32) -> bool {
        chained(crc, [&self.0[..2], self.metadata()]) == self.crc()
    }
}

/// The record that continues `crc` and differs from the start of `bytes` in just one byte, if there is one. Some
/// 10,000 are tried, so the CRC of 32 bits picks a wrong one about once in 400,000 times.
pub(crate) fn with_one_byte_mended(bytes: &[u8], crc: u32) -> Option<Vec<u8>> {
    let mut bytes = bytes.to_vec();
    for at in 0..Shaped::at_start_of(&bytes).map_or(2, |record| record.0.len()).min(bytes.len()) {
        let own = bytes[at];
        for byte in 0..=u8::MAX {
            bytes[at] = byte;
            if let Some(record) = Shaped::at_start_of(&bytes).filter(|record| record.continues(crc))
            {
                return Some(record.0.to_vec());
            }
        }
        bytes[at] = own;
    }
    None
}
