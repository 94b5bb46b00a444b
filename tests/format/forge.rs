//! Archives with right checksums around any content, so that the checks behind them are reached.

use twox_hash::XxHash3_64;

use crate::decoder::metadata::{LINKED, Metadata};
use crate::decoder::{Frame, MAGIC};

/// A member of the given records, each of them metadata and a payload. No end record is added.
pub fn member(version: u16, records: &[(&[u8], &[u8])]) -> Vec<u8> {
    let mut covered = [MAGIC, &version.to_le_bytes()].concat();
    let mut archive = [&covered[..], &crc32fast::hash(&covered).to_le_bytes()].concat();
    for (metadata, payload) in records {
        let len = u8::try_from(metadata.len()).unwrap();
        let record = [&[len, 255 - len], *metadata].concat();
        covered.extend(&record);
        archive.extend([&record[..], &crc32fast::hash(&covered).to_le_bytes(), payload].concat());
    }
    archive
}

pub const END: (&[u8], &[u8]) = (&[0], &[]);

/// Varints take their longest form, which no writer uses and every reader must accept.
pub fn metadata_bytes(metadata: &Metadata) -> Vec<u8> {
    let varints = |values: &[u64]| {
        Vec::from_iter(values.iter().flat_map(|value| [253].into_iter().chain(value.to_le_bytes())))
    };
    let option = |value: Option<Vec<u8>>| value.map_or(vec![0], |bytes| [vec![1], bytes].concat());
    let link = metadata.link.map(|link| {
        let hash = link.sources_hash.to_le_bytes().to_vec();
        [vec![LINKED], varints(&[link.sources]), hash, varints(&[link.steps, link.steps_len])]
            .concat()
    });
    [
        link.unwrap_or_default(),
        vec![metadata.kind],
        varints(&[metadata.text_len, metadata.payload_len, metadata.rules, metadata.symbols]),
        option(metadata.layout.map(|sizes| varints(&[sizes.packed, sizes.unpacked]))),
        metadata.payload_hash.to_le_bytes().to_vec(),
        option(metadata.content_hash.map(|hash| hash.to_le_bytes().to_vec())),
    ]
    .concat()
}

/// An archive of `frame` after a change. Its content hash goes, since it would hide other checks.
pub fn altered(frame: &Frame, change: impl FnOnce(&mut Metadata, &mut Vec<u8>)) -> Vec<u8> {
    let (mut metadata, mut payload) = (frame.metadata.clone(), frame.payload.clone());
    metadata.content_hash = None;
    change(&mut metadata, &mut payload);
    metadata.payload_len = payload.len() as u64;
    metadata.payload_hash = XxHash3_64::oneshot(&payload);
    member(1, &[(&metadata_bytes(&metadata), &payload), END])
}

/// A number, as a payload holds it.
pub fn number(value: u64) -> Vec<u8> {
    match value {
        ..128 => vec![value as u8],
        _ => [vec![value as u8 | 128], number(value >> 7)].concat(),
    }
}

/// A string, as a payload holds it.
pub fn string(bytes: &[u8]) -> Vec<u8> {
    [&number(bytes.len() as u64), bytes].concat()
}
