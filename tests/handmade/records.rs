//! Stored frames, tables of files and unfinished appends, and members of any records.

use twox_hash::XxHash3_64;

use crate::forge::{member, number, string};

#[derive(Clone, Debug)]
pub struct Record {
    pub metadata: Vec<u8>,
    pub payload: Vec<u8>,
}

pub fn member_of(records: &[Record]) -> Vec<u8> {
    let records = records.iter().map(|record| (&record.metadata[..], &record.payload[..]));
    member(1, &Vec::from_iter(records.chain([(&[0][..], &[][..])])))
}

/// In their longest form.
pub fn varints(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| [253].into_iter().chain(value.to_le_bytes())).collect()
}

pub fn hash(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

pub fn packed(bytes: &[u8]) -> Vec<u8> {
    zstd::bulk::compress(bytes, 1).unwrap()
}

pub fn stored(text: &[u8]) -> Record {
    let sizes = varints(&[text.len() as u64, text.len() as u64, 0, 0]);
    Record {
        metadata: [&[1][..], &sizes, &[0], &hash(text), &[0]].concat(),
        payload: text.to_vec(),
    }
}

/// An entry of a table, with these `len`, `mode`, `seconds` and `nanos`.
pub fn entry(name: &[u8], numbers: [u64; 4]) -> Vec<u8> {
    [string(name), numbers.map(number).concat()].concat()
}

pub fn file(name: &[u8], len: u64) -> Vec<u8> {
    entry(name, [len, 0o644, 0, 0])
}

/// A table of these entries, with the zeros that its limit asks for.
pub fn table(entries: &[u8]) -> Record {
    let mut payload = string(&packed(entries));
    payload.resize(payload.len().max(entries.len().div_ceil(64)), 0);
    table_of_payload(payload, entries.len() as u64)
}

pub fn table_of_payload(payload: Vec<u8>, table_len: u64) -> Record {
    let sizes = varints(&[payload.len() as u64, table_len]);
    Record { metadata: [&[6][..], &sizes, &hash(&payload)].concat(), payload }
}

/// A header and a record that says to ignore `n` bytes, without those bytes.
pub fn unfinished(n: u64) -> Vec<u8> {
    member(1, &[(&[&[7][..], &n.to_le_bytes()].concat(), &[])])
}
