//! Members, headers and records.

use super::continuation::Continuation;
use super::cursor::Cursor;
use super::directory::framing::{Framing, LONGEST_FRAMING_PAYLOAD};
use super::directory::{Claims, Record};
use super::files::{self, TableMetadata};
use super::metadata::Metadata;
use super::parity::Set;
use super::skippable::{Kind, Skippable};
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
            first @ [133, ..] => {
                let before = &archive[..start as usize];
                parity_member(first, before, &mut input, &mut crc, &mut decoded, &mut framing)?
            }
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
    // Where the member's entries start in the text, if a continuation comes before them.
    let mut continued_to = None;
    decoded.members.push(Vec::new());
    loop {
        match must_exist(metadata.first(), "a record has a kind")? {
            0 => break must(metadata.len() == 1, "an end record has L = 1")?,
            1..=5 | 9 => {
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
            8 => {
                let continuation = Continuation::parse(metadata)?;
                let is_first = entries.get_or_insert_with(Vec::new).is_empty();
                must(is_first && continued_to.is_none(), "a continuation is the first entry")?;
                continued_to = Some(continuation.extend(decoded.files.last_mut(), start)?);
                decoded.continuations.push((decoded.members.len() - 1, continuation));
            }
            10..128 => return Err(Failure::TooNew),
            128.. => {
                let (record, frames) =
                    (skippable(metadata, input)?, decoded.members.last().unwrap());
                decoded.directory.add(record, framing, frames, &mut claims)?;
            }
        }
        metadata = framing_record(input, crc, framing)?;
    }
    if let Some(entries) = entries {
        let rest = continued_to.unwrap_or(start)..decoded.text_len();
        decoded.files.extend(files::cover(entries, rest)?);
    }
    decoded.directory.end_member(claims, decoded.members.last().unwrap())
}

/// The rest of a parity set's member, given its first record's metadata and the bytes `before` it.
fn parity_member(
    metadata: &[u8],
    before: &[u8],
    input: &mut Cursor,
    crc: &mut crc32fast::Hasher,
    decoded: &mut Decoded,
    framing: &mut Framing,
) -> Result<()> {
    let (record, offset) = (Skippable::parse(metadata)?, before.len() as u64);
    let Kind::Parity(fields) = record.kind else { unreachable!("the kind is 133") };
    must(fields.span <= offset, "a set's span is in the archive")?;
    let payload = input.bytes(record.payload_len)?;
    record.table(payload)?;
    fields.check(&before[(offset - fields.span) as usize..], payload)?;
    if fields.map_distance > 0 {
        let locator = framing_record(input, crc, framing)?;
        must(locator.first() == Some(&129), "a set with a map_distance has a locator")?;
        must(locator.len() == 10, "a set's locator has 16 bytes")?;
        decoded.directory.add(skippable(locator, input)?, framing, &[], &mut Claims::default())?;
        let map = decoded.directory.maps.last().expect("the locator has found it");
        must(fields.map_distance == offset - map.end, "map_distance leads to the locator's map")?;
    }
    must(framing_record(input, crc, framing)? == [0], "a set's member holds nothing else")?;
    decoded.parity_sets.push(Set { fields, member: decoded.members.len(), offset });
    decoded.members.push(Vec::new());
    Ok(())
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
    let room = LONGEST_TEXT - earlier.text_len();
    Frame::decode(metadata, metadata_bytes, payload, t, &mut sources.chain, room)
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
