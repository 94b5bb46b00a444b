//! Any directory before a fixed tar. One that passes the test must change no answer, and no other may make a
//! wrong file come out.

use std::io::{Cursor, Read};

use slpz::{Archive, ErrorKind, Patterns, Reader, SearchBuilder};

use super::resources;
use crate::forge::{number, string};
use crate::handmade::directory::{MAP, OPENINGS, TAR_TABLE, locator, with_table};
use crate::handmade::records::{Record, file, member_of, stored, table};

pub const TAR_FILES: [(&str, &str); 3] = [("a", "first\n"), ("b", "other\n"), ("c", "")];

fn tar() -> Vec<u8> {
    let entry = |(name, text): (&str, &str)| {
        let mut entry = vec![0; 512];
        entry[..name.len()].copy_from_slice(name.as_bytes());
        entry[124..135].copy_from_slice(format!("{:011o}", text.len()).as_bytes());
        entry[148..156].fill(b' ');
        let sum: u32 = entry.iter().copied().map(u32::from).sum();
        entry[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        entry.extend(text.bytes());
        entry.resize(entry.len().next_multiple_of(512), 0);
        entry
    };
    [TAR_FILES.map(entry).concat(), vec![0; 1024]].concat()
}

/// The table that lists these `files` of a tar, each with its name, its blocks and its length.
pub fn tar_columns(files: &[(&str, u64, u64)]) -> Vec<u8> {
    let mut columns = <[Vec<u8>; 6]>::default();
    let mut last_len = 0;
    for &(name, blocks, len) in files {
        let name =
            [number(std::mem::replace(&mut last_len, name.len() as u64)), string(name.as_bytes())]
                .concat();
        let fields = [number(4 * blocks), name, vec![0], vec![0], number(len), vec![0, 0]];
        columns.iter_mut().zip(fields).for_each(|(column, field)| column.extend(field));
    }
    columns.map(|column| string(&column)).concat()
}

/// The tar as the appended file `t`, after `record`.
fn after(record: Record) -> Vec<u8> {
    let tar = tar();
    member_of(&[
        record,
        stored(&tar[..700]),
        stored(&tar[700..]),
        table(&file(b"t", tar.len() as u64)),
    ])
}

/// The tar as the appended file `t`, with this `table` of its entries.
pub fn listed_tar(table: &[u8]) -> Vec<u8> {
    after(with_table(TAR_TABLE, table, &[0, tar().len() as u64]))
}

/// The first byte makes the rest a tar table, a table of openings, the metadata of a record, or the changes
/// to the table of a map.
pub fn directory(bytes: &[u8]) {
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let archive = match mode % 4 {
        0 => listed_tar(rest),
        1 => after(with_table(OPENINGS, rest, &[0, tar().len() as u64])),
        2 => {
            let metadata = [&[128 + mode / 4 % 6, 0], &rest[..rest.len().min(200)]].concat();
            after(Record { metadata, payload: Vec::new() })
        }
        _ => with_changed_map(rest),
    };
    let is_true = Reader::with_resources(&archive[..], &resources()).unwrap().verify().is_ok();
    match ask(&archive) {
        Ok(found) => assert!(found == TAR_FILES.len() || !is_true),
        Err(error) => assert!(!is_true && error.kind() != ErrorKind::Io, "{error}"),
    }
}

/// The tar with a map, in whose table each pair of `changes` names a byte and the bits to flip in it.
fn with_changed_map(changes: &[u8]) -> Vec<u8> {
    let tar = tar();
    let records = [stored(&tar), table(&file(b"t", tar.len() as u64))];
    let member = member_of(&records);
    let (span, frame_end) = (member.len() - 7, 12 + 6 + records[0].metadata.len());
    let mut copy = [&member[..frame_end], &member[frame_end + tar.len()..span]].concat();
    for &[at, bits] in changes.as_chunks().0 {
        let at = usize::from(at) % copy.len();
        copy[at] ^= bits;
    }
    let map = with_table(MAP, &copy, &[span as u64]);
    let distance = (6 + map.metadata.len() + map.payload.len()) as u64;
    member_of(&[&records[..], &[map, locator(distance)]].concat())
}

/// Asks for each file of the tar in several ways, and returns how many were found.
fn ask(archive: &[u8]) -> slpz::Result<usize> {
    let mut archive = Archive::with_resources(Cursor::new(archive), &resources())?;
    let text_of = |name: &[u8]| {
        TAR_FILES.iter().find(|file| format!("t/{}", file.0).as_bytes() == name).unwrap().1
    };
    let files = archive.files()?;
    archive.count_by_part(&Patterns::new(["r"]), &files)?;
    let search = SearchBuilder::new(["r"]).build()?;
    for line in search.lines(archive.haystack_of(&files)?) {
        let (line, file) = line.map(|line| (line.range, &files[line.file]))?;
        assert!(file.name() == b"t" || line.end < text_of(file.name()).len() as u64);
    }
    let mut found = 0;
    for (name, expected) in TAR_FILES {
        let part = match archive.find_part(format!("t/{name}")) {
            Err(error) if error.kind() == ErrorKind::NoSuchPart => continue,
            part => part?,
        };
        let mut text = String::new();
        archive.select(Some(&part))?;
        archive.read_to_string(&mut text)?;
        archive.select(None)?;
        assert_eq!(text, expected);
        found += 1;
    }
    Ok(found)
}
