//! Members, headers and records.

use super::cursor::Cursor;
use super::metadata::Metadata;
use super::{Decoded, Failure, Frame, LONGEST_TEXT, Result, must, must_exist};

pub const MAGIC: &[u8] = b"\x89SLPZ\n";

/// Decodes a whole archive, or stops at the first fault in it.
pub fn decode(archive: &[u8]) -> Result<Decoded> {
    if !is_an_archive(archive) {
        return Err(Failure::NotAnArchive);
    }
    let (mut input, mut room) = (Cursor::over_archive(archive), LONGEST_TEXT);
    let mut members = Vec::new();
    while input.rest.iter().any(|&byte| byte != 0) {
        members.push(member(&mut input, &mut room)?);
    }
    Ok(Decoded { members })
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

/// `room` is how much more text this decoder will hold.
fn member(input: &mut Cursor, room: &mut u64) -> Result<Vec<Frame>> {
    let mut crc = crc32fast::Hasher::new();
    header(input, &mut crc)?;
    let mut frames = Vec::new();
    loop {
        let metadata = record(input, &mut crc)?;
        match must_exist(metadata.first(), "a record has a kind")? {
            0 => return must(metadata.len() == 1, "an end record has L = 1").map(|()| frames),
            1..=4 => {
                let metadata = Metadata::parse(metadata)?;
                let payload = input.bytes(metadata.payload_len)?;
                let frame = Frame::decode(metadata, payload, *room)?;
                *room -= frame.text.len() as u64;
                frames.push(frame);
            }
            _ => return Err(Failure::TooNew),
        }
    }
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
