//! Records that a reader may skip, with any content.

use super::records::{Record, hash, packed};
use crate::forge::{number, string};

pub const MAP: u8 = 128;
pub const TAR_TABLE: u8 = 130;
pub const OPENINGS: u8 = 131;

/// A record of this `kind`, whose metadata end with `fields`.
pub fn skippable(kind: u8, payload: &[u8], fields: &[u8]) -> Record {
    let hash = if payload.is_empty() { &[][..] } else { &hash(payload) };
    Record {
        metadata: [&[kind][..], &number(payload.len() as u64), hash, fields].concat(),
        payload: payload.to_vec(),
    }
}

/// A record whose payload holds `table`, and which has these `numbers` after the table's length.
pub fn with_table(kind: u8, table: &[u8], numbers: &[u64]) -> Record {
    let mut payload = string(&packed(table));
    payload.resize(payload.len().max(table.len().div_ceil(64)), 0);
    let fields = [table.len() as u64].into_iter().chain(numbers.iter().copied()).flat_map(number);
    skippable(kind, &payload, &Vec::from_iter(fields))
}

pub fn locator(distance: u64) -> Record {
    skippable(129, &[], &distance.to_le_bytes())
}
