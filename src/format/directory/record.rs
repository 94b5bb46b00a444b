//! Encodes and decodes the metadata of the records that a reader may skip.

use std::ops::Range;

use crate::codec::wire::{Input, put_number};
use crate::error::{Error, Result};
use crate::format::payload::{PayloadChecks, hash};
use crate::format::table;

/// The first of the kinds of record that a reader may skip. They go on to 255.
pub(crate) const FIRST_SKIPPABLE_KIND: u8 = 128;
const MAP_KIND: u8 = 128;
const LOCATOR_KIND: u8 = 129;
const TAR_TABLE_KIND: u8 = 130;
const OPENINGS_KIND: u8 = 131;
const SAMPLE_KIND: u8 = 132;

/// The most bytes in one unpacked table of the directory. A reader holds a whole table in memory.
pub(crate) const LONGEST_TABLE: u64 = 2 << 20;

/// How errors name a payload of the directory.
pub(crate) const DIRECTORY: &str = "its directory";

/// What a tar table says of the end of its tar.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TarEnd {
    /// A later table has more of the tar's entries.
    Later,
    /// The tar has this many bytes, and no more entries.
    After(u64),
    /// The tar has turned out to have a flaw, so its tables are not to be used.
    Flawed,
}

/// The metadata of a record of the directory. Offsets in the text count from the start of the member's text.
#[derive(Clone)]
pub(crate) enum DirectoryRecord {
    /// A copy of the framing in the `span` bytes before this record.
    Map { table_len: u64, span: u64 },
    /// The latest map's record starts `distance` bytes before this one.
    Locator { distance: u64 },
    /// Some entries of the tar that starts at the offset `start`.
    TarTable { table_len: u64, start: u64, end: TarEnd },
    /// The openings of the appended files whose first bytes lie in `range`.
    Openings { table_len: u64, range: Range<u64> },
    /// A sample of the text of the given number of `frames` just before this record.
    Sample { frames: u64, is_dna: bool },
}

fn malformed() -> Error {
    Error::damaged("a record that may be skipped is malformed")
}

impl DirectoryRecord {
    /// The metadata of this record, if it has this `payload`.
    pub(crate) fn encode(&self, payload: &[u8]) -> Vec<u8> {
        let (kind, numbers) = match *self {
            DirectoryRecord::Map { table_len, span } => (MAP_KIND, vec![table_len, span]),
            DirectoryRecord::Locator { distance } => {
                return [&[LOCATOR_KIND, 0][..], &distance.to_le_bytes()].concat();
            }
            DirectoryRecord::TarTable { table_len, start, end } => {
                let end = match end {
                    TarEnd::Later => 0,
                    TarEnd::Flawed => 1,
                    TarEnd::After(len) => len,
                };
                (TAR_TABLE_KIND, vec![table_len, start, end])
            }
            DirectoryRecord::Openings { table_len, ref range } => {
                (OPENINGS_KIND, vec![table_len, range.start, range.end - range.start])
            }
            DirectoryRecord::Sample { frames, is_dna } => {
                (SAMPLE_KIND, vec![frames, is_dna.into()])
            }
        };
        let mut metadata = vec![kind];
        put_number(&mut metadata, payload.len() as u64);
        if !payload.is_empty() {
            metadata.extend(hash(payload));
        }
        numbers.into_iter().for_each(|number| put_number(&mut metadata, number));
        metadata
    }

    /// Decodes the `metadata` of a record that may be skipped. Returns what it states of its payload, and the
    /// record, or `None` if it is of a kind that this release does not know.
    pub(crate) fn decode(metadata: &[u8]) -> Result<(PayloadChecks, Option<DirectoryRecord>)> {
        let (checks, record) = read_fields(&mut Input::new(metadata)).map_err(|_| malformed())?;
        if let Some(record) = &record {
            table::check_sizes(checks.len, record.table_len(), LONGEST_TABLE, DIRECTORY)?;
        }
        Ok((checks, record))
    }

    /// The unpacked length in bytes of the table in the record's payload, or 0 if the payload is no table.
    pub(crate) fn table_len(&self) -> u64 {
        match *self {
            DirectoryRecord::Map { table_len, .. }
            | DirectoryRecord::TarTable { table_len, .. }
            | DirectoryRecord::Openings { table_len, .. } => table_len,
            DirectoryRecord::Locator { .. } | DirectoryRecord::Sample { .. } => 0,
        }
    }
}

fn read_fields(input: &mut Input<'_>) -> Result<(PayloadChecks, Option<DirectoryRecord>)> {
    let eight_bytes = |input: &mut Input<'_>| input.bytes(8).map(|bytes| bytes.as_chunks().0[0]);
    let (kind, len) = (input.bytes(1)?[0], input.number()?);
    let checks =
        PayloadChecks { len, hash: if len == 0 { hash(&[]) } else { eight_bytes(input)? } };
    let record = match kind {
        MAP_KIND => DirectoryRecord::Map { table_len: input.number()?, span: input.number()? },
        LOCATOR_KIND if len == 0 => {
            DirectoryRecord::Locator { distance: u64::from_le_bytes(eight_bytes(input)?) }
        }
        LOCATOR_KIND => return Err(malformed()),
        TAR_TABLE_KIND => {
            let (table_len, start) = (input.number()?, input.number()?);
            let end = match input.number()? {
                0 => TarEnd::Later,
                1 => TarEnd::Flawed,
                len => start.checked_add(len).map(|_| TarEnd::After(len)).ok_or_else(malformed)?,
            };
            DirectoryRecord::TarTable { table_len, start, end }
        }
        OPENINGS_KIND => {
            let (table_len, start) = (input.number()?, input.number()?);
            let end = start.checked_add(input.number()?).ok_or_else(malformed)?;
            DirectoryRecord::Openings { table_len, range: start..end }
        }
        SAMPLE_KIND => DirectoryRecord::Sample {
            frames: input.number()?,
            is_dna: input.number_up_to(1, "a flag")? == 1,
        },
        _ => return Ok((checks, None)),
    };
    if input.rest().is_empty() { Ok((checks, Some(record))) } else { Err(malformed()) }
}
