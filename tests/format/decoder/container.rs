//! Members, headers and records.

use super::cursor::Cursor;
use super::files::{self, TableMetadata};
use super::metadata::Metadata;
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
    while !input.holds_only_zeros() {
        let mut crc = crc32fast::Hasher::new();
        header(&mut input, &mut crc)?;
        match record(&mut input, &mut crc)? {
            [7, n @ ..] => unfinished(n, &mut input, &mut decoded)?,
            first => member(first, &mut input, &mut crc, &mut decoded, &mut sources)?,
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
) -> Result<()> {
    let (start, mut entries) = (decoded.text_len(), None);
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
                entries.get_or_insert_with(Vec::new).extend(table.entries(payload)?);
            }
            7 => {
                return Err(Failure::Damaged("an unfinished record is the first after its header"));
            }
            _ => return Err(Failure::TooNew),
        }
        metadata = record(input, crc)?;
    }
    if let Some(entries) = entries {
        decoded.files.extend(files::cover(entries, start..decoded.text_len())?);
    }
    Ok(())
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

fn header(input: &mut Cursor, crc: &mut crc32fast::Hasher) -> Result<()> {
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

/// Returns the record's metadata.
fn record<'a>(input: &mut Cursor<'a>, crc: &mut crc32fast::Hasher) -> Result<&'a [u8]> {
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
