//! The reader that "Locators" describes, which finds an archive's frames through its maps.

use std::collections::BTreeMap;
use std::ops::Range;

use super::container::{header, record};
use super::cursor::Cursor;
use super::directory::framing::LONGEST_FRAMING_PAYLOAD;
use super::files::TableMetadata;
use super::metadata::Metadata;
use super::skippable::{Kind, Skippable};
use super::{Failure, Result, must, must_exist};

#[derive(Debug, Default)]
pub struct Found {
    /// Each frame's metadata, and the place of its payload in the archive.
    pub frames: Vec<(Vec<u8>, Range<usize>)>,
    /// How many maps were parsed in place of the bytes that they cover.
    pub maps_used: usize,
}

struct Map {
    covered: Range<usize>,
    table: Vec<u8>,
}

/// Finds the frames of an archive without reading their payloads.
pub fn find_frames(archive: &[u8]) -> Result<Found> {
    let (mut maps, mut end) = (BTreeMap::new(), archive.len());
    while let Some(map) = located_map(&archive[..end]) {
        end = map.covered.start;
        maps.insert(end, map);
    }
    let mut walk = Walk { input: Cursor::over_archive(archive), table: Cursor::over_part(&[]) };
    let offset = |walk: &Walk| walk.input.offset() as usize;
    let mut found = Found::default();
    while !walk.table.is_empty() || !walk.input.holds_only_zeros() {
        if let Some(map) = maps.get(&offset(&walk)) {
            walk.table = Cursor::over_part(&map.table);
            found.maps_used += 1;
        }
        let mut crc = crc32fast::Hasher::new();
        walk.framing(|input| header(input, &mut crc))?;
        loop {
            let metadata = walk.framing(|input| record(input, &mut crc))?;
            let start = offset(&walk);
            walk.pass_payload(metadata)?;
            match metadata[0] {
                0 | 7 => break,
                1..=5 | 9 => found.frames.push((metadata.to_vec(), start..offset(&walk))),
                _ => {}
            }
        }
    }
    Ok(found)
}

/// The map that a locator at the end of `bytes` leads to. The bytes may be text that only looks
/// like an archive, so a map that cannot be read is no fault.
fn located_map(bytes: &[u8]) -> Option<Map> {
    let (front, tail) = bytes.split_last_chunk::<23>()?;
    let mut fields = Cursor::over_part(tail.strip_prefix(&[10, 245, 129, 0])?);
    let (distance, locator_crc) = (fields.little_endian(8).ok()?, fields.little_endian(4).ok()?);
    let mut crc = crc32fast::Hasher::new_with_initial(locator_crc as u32);
    if record(&mut fields, &mut crc).ok()? != [0] {
        return None;
    }
    // The CRC of the map's record runs on from earlier records, so only the walk can check it.
    let offset = front.len().checked_sub(distance.try_into().ok()?)?;
    let mut input = Cursor::over_part(&front[offset..]);
    let len = input.bytes(2).ok()?[0];
    let map = Skippable::parse(input.bytes(len.into()).ok()?).ok()?;
    let Kind::Map { span } = map.kind else { return None };
    input.bytes(4).ok()?;
    let table = map.table(input.bytes(map.payload_len).ok()?).ok()?;
    Some(Map { covered: offset.checked_sub(span.try_into().ok()?)?..offset, table })
}

struct Walk<'a> {
    input: Cursor<'a>,
    /// The rest of the table that stands in for `input`; empty outside the bytes that a map covers.
    table: Cursor<'a>,
}

impl<'a> Walk<'a> {
    /// Reads a piece of the framing, from the table if there is one.
    fn framing<T>(&mut self, read: impl FnOnce(&mut Cursor<'a>) -> Result<T>) -> Result<T> {
        if self.table.is_empty() {
            return read(&mut self.input);
        }
        let start = self.table.offset();
        let piece = read(&mut self.table)?;
        self.input.bytes(self.table.offset() - start)?;
        Ok(piece)
    }

    /// Passes over the payload or the ignored bytes that follow a record.
    fn pass_payload(&mut self, metadata: &[u8]) -> Result<()> {
        let len = match must_exist(metadata.first(), "a record has a kind")? {
            0 => return must(metadata.len() == 1, "an end record has L = 1"),
            1..=5 | 9 => Metadata::parse(metadata)?.payload_len,
            6 => match TableMetadata::parse(metadata)?.payload_len {
                len @ ..=LONGEST_FRAMING_PAYLOAD => {
                    return self.framing(|input| input.bytes(len)).map(drop);
                }
                len => len,
            },
            7 => Cursor::over_part(&metadata[1..]).little_endian(8)?,
            8 => 0,
            10..128 => return Err(Failure::TooNew),
            128.. => Skippable::parse(metadata)?.payload_len,
        };
        self.input.bytes(len).map(drop)
    }
}
