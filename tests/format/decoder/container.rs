//! Members, headers and records.

use super::cursor::Cursor;
use super::directory::framing::{Framing, LONGEST_FRAMING_PAYLOAD};
use super::directory::{Claims, Record};
use super::files::{self, TableMetadata};
use super::metadata::Metadata;
use super::skippable::Skippable;
use super::sources::Sources;
use super::{Decoded, Failure, Frame, LONGEST_TEXT, Result, must, must_exist};

pub const MAGIC: &[u8] = b"\x89SLPZ\n";

/// Decodes a whole archive, or stops at the first fault in it.
pub fn decode(archive: &[u8]) -> Result<Decoded> {
    if !is_an_archive(archive) {
        return Err(Failure::NotAnArchive);
    }
    let mut input = Cursor::over_archive(archive);
    let (mut decoded, mut sources) = (Decoded::default(), Sources::default());
    let mut framing = Framing::new(archive);
    while !input.holds_only_zeros() {
        let (start, mut crc) = (input.offset(), crc32fast::Hasher::new());
        header(&mut input, &mut crc)?;
        framing.add_header(start..input.offset());
        match framing_record(&mut input, &mut crc, &mut framing)? {
            [7, n @ ..] => unfinished(n, &mut input, &mut decoded)?,
            first => member(first, &mut input, &mut crc, &mut decoded, &mut sources, &mut framing)?,
        }
    }
    Ok(decoded)
}

fn starts_as_the_magic_number_does(bytes: &[u8]) -> bool {
    bytes.iter().zip(MAGIC).all(|(found, wanted)| found == wanted)
}

fn is_an_archive(bytes: &[u8]) -> bool {
    let crc_fits_the_magic_number = bytes.get(..12).is_some_and(|header| {
        crc32fast::hash(&[MAGIC, &header[6..8]].concat()).to_le_bytes() == header[8..]
    });
    !bytes.is_empty() && (starts_as_the_magic_number_does(bytes) || crc_fits_the_magic_number)
}

/// The rest of a member, given the metadata of its first record.
fn member<'a>(
    mut metadata: &'a [u8],
    input: &mut Cursor<'a>,
    crc: &mut crc32fast::Hasher,
    decoded: &mut Decoded,
    sources: &mut Sources,
    framing: &mut Framing,
) -> Result<()> {
    let (start, mut entries, mut claims) = (decoded.text_len(), None, Claims::default());
    decoded.members.push(Vec::new());
    loop {
        match must_exist(metadata.first(), "a record has a kind")? {
            0 => break must(metadata.len() == 1, "an end record has L = 1")?,
            1..=5 => {
                let frame = frame(metadata, input, decoded, sources)?;
                decoded.members.last_mut().unwrap().push(frame);
            }
            6 => {
                let table = TableMetadata::parse(metadata)?;
                let payload = input.bytes(table.payload_len)?;
                if table.payload_len <= LONGEST_FRAMING_PAYLOAD {
                    framing.add(input.offset() - table.payload_len..input.offset());
                }
                entries.get_or_insert_with(Vec::new).extend(table.entries(payload)?);
            }
            7 => {
                return Err(Failure::Damaged("an unfinished record is the first after its header"));
            }
            8..128 => return Err(Failure::TooNew),
            128.. => {
                let (record, frames) =
                    (skippable(metadata, input)?, decoded.members.last().unwrap());
                decoded.directory.add(record, framing, frames, &mut claims)?;
            }
        }
        metadata = framing_record(input, crc, framing)?;
    }
    if let Some(entries) = entries {
        decoded.files.extend(files::cover(entries, start..decoded.text_len())?);
    }
    decoded.directory.end_member(claims, decoded.members.last().unwrap())
}

/// `input` stands just after the record.
fn skippable(metadata: &[u8], input: &mut Cursor) -> Result<Record> {
    let offset = input.offset() - (2 + metadata.len() as u64 + 4);
    let record @ Skippable { kind, payload_len, .. } = Skippable::parse(metadata)?;
    Ok(Record { kind, offset, payload_len, table: record.table(input.bytes(payload_len)?)? })
}

fn frame(
    metadata_bytes: &[u8],
    input: &mut Cursor,
    earlier: &Decoded,
    sources: &mut Sources,
) -> Result<Frame> {
    let metadata = Metadata::parse(metadata_bytes)?;
    let b = sources.admit(metadata_bytes, &metadata)?;
    let payload = input.bytes(metadata.payload_len)?;
    let t = earlier.frames().skip(b).flat_map(|source| &source.bare_text).copied().collect();
    Frame::decode(metadata, metadata_bytes, payload, t, LONGEST_TEXT - earlier.text_len())
}

/// `n` is the record's metadata after its kind.
fn unfinished(n: &[u8], input: &mut Cursor, decoded: &mut Decoded) -> Result<()> {
    must(!decoded.members.is_empty(), "an archive starts with a member")?;
    let n = u64::from_le_bytes(must_exist(n.try_into().ok(), "an unfinished record has L = 9")?);
    input.bytes(n)?;
    decoded.ignored.push(n);
    Ok(())
}

pub(super) fn header(input: &mut Cursor, crc: &mut crc32fast::Hasher) -> Result<()> {
    must(starts_as_the_magic_number_does(input.rest), "a member starts with the magic number")?;
    let covered = input.bytes(8)?;
    crc.update(covered);
    check_crc(input, crc)?;
    match u16::from_le_bytes([covered[6], covered[7]]) {
        0 => Err(Failure::Damaged("versions start at 1")),
        1 => Ok(()),
        _ => Err(Failure::TooNew),
    }
}

/// Reads a record as [`record`] does, and adds it to the framing.
fn framing_record<'a>(
    input: &mut Cursor<'a>,
    crc: &mut crc32fast::Hasher,
    framing: &mut Framing,
) -> Result<&'a [u8]> {
    let start = input.offset();
    let metadata = record(input, crc)?;
    framing.add(start..input.offset());
    Ok(metadata)
}

/// Returns the record's metadata.
pub(super) fn record<'a>(input: &mut Cursor<'a>, crc: &mut crc32fast::Hasher) -> Result<&'a [u8]> {
    let lengths = input.bytes(2)?;
    must(lengths[1] == 255 - lengths[0], "L is followed by 255 - L")?;
    let metadata = input.bytes(lengths[0].into())?;
    crc.update(lengths);
    crc.update(metadata);
    check_crc(input, crc)?;
    Ok(metadata)
}

fn check_crc(input: &mut Cursor, crc: &crc32fast::Hasher) -> Result<()> {
    must(input.little_endian(4)? == u64::from(crc.clone().finalize()), "a CRC is right")
}
