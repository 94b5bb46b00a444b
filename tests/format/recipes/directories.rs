//! The directory, and other records that a reader may skip.

use std::io::Write;

use slpz::{FileInfo, Options, Writer};

use super::{Recipe, texts};
use crate::common::versions::appended;
use crate::decoder::Decoded;
use crate::decoder::directory::Directory;
use crate::decoder::directory::openings::TYPES;
use crate::directory_writer::skippable;
use crate::handmade::records::{member_of, stored};
use crate::tar_writer::{Entry, tar};

pub fn all() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "directory",
            text: [tar_of_every_type(), files_of_every_type().concat(), texts::prose(22, 3000)]
                .concat(),
            write: with_a_directory,
            has_its_feature: has_every_record,
        },
        Recipe {
            name: "skippable",
            text: texts::prose(23, 30),
            write: |text| {
                member_of(&[
                    skippable(200, b"a payload", b"further fields"),
                    stored(&text[..50]),
                    skippable(255, b"", b"fields without a payload"),
                    stored(&text[50..]),
                    skippable(255, b"a payload without fields", b""),
                    skippable(200, b"", b""),
                ])
            },
            has_its_feature: |archive| archive.directory.unknown_kinds == [200, 255, 255, 200],
        },
    ]
}

/// File n has an opening of type n. The compressed files are a signature and then noise.
fn files_of_every_type() -> Vec<Vec<u8>> {
    let marked = || "\u{feff}Some words\n".chars();
    let mut files = vec![
        b"Some words\n".to_vec(),
        marked().flat_map(|letter| (letter as u16).to_le_bytes()).collect(),
        marked().flat_map(|letter| (letter as u16).to_be_bytes()).collect(),
        marked().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        marked().flat_map(|letter| u32::from(letter).to_be_bytes()).collect(),
        tar(&[Entry::file(b"nested", b"A file in a nested tar\n")]),
    ];
    let signatures: [&[u8]; 14] = [
        b"\x1f\x8b\x08\0\0\0\0\0\0\x03",
        b"\xfd7zXZ\0\0\x04\xe6\xd6\xb4\x46",
        b"\x28\xb5\x2f\xfd\x04\x58",
        b"BZh91AY&SY",
        b"BZ3v1\0\0\0\x01",
        b"\x04\x22\x4d\x18\x64\x40\xa7",
        b"LZIP\x01\x0c\0",
        b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0",
        b"\x89LZO\0\r\n\x1a\n",
        b"\x1f\x9d\x90",
        b"PK\x03\x04\x14\0\0\0\x08\0",
        b"7z\xbc\xaf\x27\x1c\0\x04",
        b"Rar!\x1a\x07\x01\0",
        b"\x89SLPZ\n\x01\0\x3f\xec\xde\xcb",
    ];
    files.extend(signatures.map(|signature| [signature, &texts::noise(21, 40)].concat()));
    files
}

fn tar_of_every_type() -> Vec<u8> {
    let (files, long_name) = (files_of_every_type(), b"long/".repeat(30));
    let names = Vec::from_iter((0..TYPES).map(|file_type| format!("types/{file_type}")));
    let mut entries = vec![Entry::folder(b"types/")];
    entries.extend(names.iter().zip(&files).map(|(name, data)| Entry::file(name.as_bytes(), data)));
    entries.push(Entry { time: 1_700_000_000, ..Entry::hard_link(b"link", b"types/0") });
    // The two bytes of this file's opening differ, as only the longer look reaches its last byte.
    let late_zero = [&texts::prose(21, 400)[..2000], &[0]].concat();
    entries.push(Entry { mode: 0o4755, ..Entry::file(&long_name[..149], &late_zero) });
    tar(&entries)
}

fn with_a_directory(text: &[u8]) -> Vec<u8> {
    let options = Options::new().level(5).directory(true);
    let (tar, mut rest) = text.split_at(tar_of_every_type().len());
    let mut writer = Writer::with_options(Vec::new(), &options).unwrap();
    writer.begin_file(FileInfo::new("types.tar")).unwrap();
    for frame in tar.chunks(10_000) {
        writer.write_all(frame).unwrap();
        writer.flush_frame().unwrap();
    }
    let mut archive = appended(&writer.finish().unwrap(), &options, |writer| {
        for (file_type, file) in files_of_every_type().iter().enumerate() {
            writer.begin_file(FileInfo::new(file_type.to_string())).unwrap();
            writer.write_all(rest.split_off(..file.len()).unwrap()).unwrap();
        }
    });
    for prose in [&rest[..1000], &rest[1000..]] {
        archive = appended(&archive, &options, |writer| writer.write_all(prose).unwrap());
    }
    archive
}

fn has_every_record(archive: &Decoded) -> bool {
    let Directory { maps, locators, tars, openings, samples, .. } = &archive.directory;
    let Some(outer) = tars.iter().find(|tar| tar.range.start == 0) else { return false };
    let types_in_the_tar = outer.entries.iter().filter_map(|(_, opening)| Some((*opening)?[1]));
    let type_at = |offset| openings.iter().rfind(|entry| entry.range.start == offset);
    let second_member_start = outer.range.end;
    let appended_types = archive.files[1..=TYPES.into()]
        .iter()
        .filter_map(|file| Some(type_at(file.range.start - second_member_start)?.opening[1]));
    types_in_the_tar.take(TYPES.into()).eq(0..TYPES)
        && appended_types.eq(0..TYPES)
        && (0..3).all(|wanted| outer.entries.iter().any(|(entry, _)| entry.entry_type == wanted))
        && outer.entries.iter().any(|(entry, _)| entry.name.len() > 100)
        && tars.iter().any(|tar| tar.range.start > 0 && tar.range.end < outer.range.end)
        && archive.members[0].len() > 2
        && maps.windows(2).any(|pair| pair[1].contains(&pair[0].end))
        && *locators == archive.members.len()
        && samples.iter().any(|&payload_len| payload_len > 0)
}
