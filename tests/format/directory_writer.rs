//! Records that a reader may skip, whether or not they make sense.

use slpz::{GrammarBuilder, Symbol};

use crate::common::grammars::archive_of;
use crate::forge::{metadata_bytes, number, string};
use crate::fresh_archives::only_frame;
use crate::handmade::records::{Record, hash, packed};

pub const MAP: u8 = 128;
pub const LOCATOR: u8 = 129;
pub const TAR_TABLE: u8 = 130;
pub const OPENINGS: u8 = 131;
pub const SAMPLE: u8 = 132;

/// `rest` is the metadata that belongs to the kind.
pub fn skippable(kind: u8, payload: &[u8], rest: &[u8]) -> Record {
    let hash = if payload.is_empty() { &[][..] } else { &hash(payload) };
    let metadata = [&[kind][..], &number(payload.len() as u64), hash, rest].concat();
    Record { metadata, payload: payload.to_vec() }
}

pub fn numbers(values: &[u64]) -> Vec<u8> {
    values.iter().copied().flat_map(number).collect()
}

/// A record with this table and the zeros that its limit asks for. `fields` follow `table_len`.
pub fn with_table(kind: u8, table: &[u8], fields: &[u64]) -> Record {
    let mut payload = string(&packed(table));
    payload.resize(payload.len().max(table.len().div_ceil(64)), 0);
    skippable(kind, &payload, &[number(table.len() as u64), numbers(fields)].concat())
}

pub fn map(table: &[u8], span: usize) -> Record {
    with_table(MAP, table, &[span as u64])
}

pub fn locator(distance: u64) -> Record {
    skippable(LOCATOR, &[], &distance.to_le_bytes())
}

/// The bytes that a record and its payload take in an archive.
pub fn size(record: &Record) -> u64 {
    (2 + record.metadata.len() + 4 + record.payload.len()) as u64
}

/// A frame with a grammar for `text`, with or without a `content_hash`.
pub fn grammar_frame(text: &[u8], has_a_content_hash: bool) -> Record {
    let mut builder = GrammarBuilder::new();
    let body = Vec::from_iter(text.iter().copied().map(Symbol::Byte));
    let start = [builder.rule(&body).unwrap()];
    let archive = archive_of(&builder.finish(&start).unwrap(), 1);
    let mut frame = only_frame(&archive, text);
    frame.metadata.content_hash = has_a_content_hash.then(|| u64::from_le_bytes(hash(text)));
    Record { metadata: metadata_bytes(&frame.metadata), payload: frame.payload }
}
