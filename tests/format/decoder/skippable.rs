//! The metadata and payloads of records that a reader may skip.

use twox_hash::XxHash3_64;

use super::cursor::Cursor;
use super::parity::Fields;
use super::{Result, log, must, unpack};

/// A record's kind, with the further fields of that kind.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Map { span: u64 },
    Locator { distance: u64 },
    TarTable { start: u64, end: u64 },
    Openings { start: u64, len: u64 },
    Sample,
    Parity(Fields),
    Unknown(u8),
}

pub struct Skippable {
    pub kind: Kind,
    pub payload_len: u64,
    payload_hash: Option<u64>,
    table_len: Option<u64>,
}

impl Skippable {
    pub fn parse(metadata: &[u8]) -> Result<Self> {
        let mut input = Cursor::over_part(metadata);
        let (kind, payload_len) = (input.byte()?, input.number()?);
        let payload_len_bytes = input.offset() - 1;
        let payload_hash = (payload_len > 0).then(|| input.little_endian(8)).transpose()?;
        let table_len = matches!(kind, 128 | 130 | 131).then(|| input.number()).transpose()?;
        let kind = match kind {
            128 => Kind::Map { span: input.number()? },
            129 => {
                must(payload_len == 0, "a locator has no payload")?;
                Kind::Locator { distance: input.little_endian(8)? }
            }
            130 => Kind::TarTable { start: input.number()?, end: input.number()? },
            131 => Kind::Openings { start: input.number()?, len: input.number()? },
            132 => {
                let (_frames, is_dna) = (input.number()?, input.number()?);
                must(is_dna <= 1, "is_dna is 0 or 1")?;
                Kind::Sample
            }
            133 => {
                let is_shortest = payload_len_bytes == log(payload_len) / 7 + 1;
                must(is_shortest, "a set's payload_len takes its shortest form")?;
                let kind = Kind::Parity(Fields::parse(input.rest, payload_len)?);
                return Ok(Self { kind, payload_len, payload_hash, table_len });
            }
            _ => {
                return Ok(Self {
                    kind: Kind::Unknown(kind),
                    payload_len,
                    payload_hash,
                    table_len,
                });
            }
        };
        must(input.is_empty(), "the fields fill the metadata")?;
        must(payload_len <= 1 << 22, "a directory record's payload_len <= 2^22")?;
        if let Some(table_len) = table_len {
            must(table_len <= 1 << 21, "table_len <= 2^21")?;
            must(table_len <= 64 * payload_len, "table_len <= 64 * payload_len")?;
        }
        Ok(Self { kind, payload_len, payload_hash, table_len })
    }

    /// Checks the payload and returns its table, which is empty for a kind without a `table_len`.
    pub fn table(&self, payload: &[u8]) -> Result<Vec<u8>> {
        let is_right = |hash| XxHash3_64::oneshot(payload) == hash;
        must(self.payload_hash.is_none_or(is_right), "payload_hash is right")?;
        let Some(table_len) = self.table_len else { return Ok(Vec::new()) };
        let mut input = Cursor::over_part(payload);
        let table = unpack(input.string()?, table_len)?;
        must(input.holds_only_zeros(), "only zeros follow a table")?;
        Ok(table)
    }
}
