//! The directories that today's encoder writes, both decoders find true.

use std::io::Write;

use fastrand::Rng;
use slpz::{FileInfo, Options, Reader, Writer};

use crate::common::versions::{self, appended};
use crate::common::{grammars, texts};
use crate::decoder::{self, Decoded};
use crate::seeking::maps_used;
use crate::tar_writer::{Entry, tar};

fn forced() -> Options {
    Options::new().level(1).directory(true)
}

/// Both decoders must accept the archive, and a reader that seeks must find a map.
#[track_caller]
fn proved(archive: &[u8], text: &[u8]) -> Decoded {
    let decoded = decoder::decode(archive).unwrap();
    assert!(decoded.text() == text);
    assert_eq!(Reader::new(archive).unwrap().verify().unwrap(), text.len() as u64);
    assert!(maps_used(archive) > 0);
    decoded
}

/// A tar of entries of many types, some of them tars again, down to `depth` more levels.
fn arbitrary_tar(rng: &mut Rng, depth: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    for nth in 0..rng.usize(1..6) {
        let name = format!("{}{nth}", "folder/".repeat([0, 1, 2, 20, 600][rng.usize(..5)]));
        let (folder, target) =
            (format!("{name}/"), "t".repeat([1, 100, 101, 5000][rng.usize(..4)]));
        let data = match rng.u8(..4) {
            0 if depth > 0 => arbitrary_tar(rng, depth - 1),
            1 => texts::noise(rng.u64(..), rng.usize(..600)),
            _ => texts::letters(rng.u64(..), b"ab \n", [0, 1, 512, 5000][rng.usize(..4)]),
        };
        let link = Entry::hard_link(name.as_bytes(), target.as_bytes());
        let entry = match rng.u8(..8) {
            0 => Entry::folder(folder.as_bytes()),
            1 => link,
            2 => Entry { type_flag: b"2346"[rng.usize(..4)], ..link },
            _ => Entry::file(name.as_bytes(), &data),
        };
        bytes.extend(Entry { mode: rng.u64(..=0o7777), time: rng.u64(..1 << 33), ..entry }.bytes());
        bytes.extend(vec![0; 512 * [0, 0, 0, 1, 2][rng.usize(..5)]]);
    }
    bytes
}

/// Appends the `files` in tiny frames and members of any level.
fn archive_of(rng: &mut Rng, files: &[Vec<u8>]) -> Vec<u8> {
    let mut archive = slpz::compress(b"").unwrap();
    for member in files.chunks(rng.usize(1..4)) {
        archive = appended(&archive, &forced().level(rng.u32(1..7)), |writer| {
            for file in member {
                writer.begin_file(FileInfo::new(rng.u8(..).to_string())).unwrap();
                for piece in file.chunks(rng.usize(300..20_000)) {
                    writer.write_all(piece).unwrap();
                    match rng.u8(..4) {
                        0 => writer.end_frame().unwrap(),
                        1 => writer.flush_frame().unwrap(),
                        _ => {}
                    }
                }
            }
        });
    }
    archive
}

#[test]
fn tars_and_versions_as_written_and_joined() {
    let mut listed_tars = 0;
    for seed in 0..40 {
        let (mut rng, mut files) = (Rng::with_seed(seed), versions::arbitrary(seed));
        files.truncate(4);
        files.extend([arbitrary_tar(&mut rng, 2), arbitrary_tar(&mut rng, 2)]);
        let mut cut_short = arbitrary_tar(&mut rng, 1);
        cut_short.truncate(rng.usize(..cut_short.len()));
        files.push(cut_short);
        rng.shuffle(&mut files);
        let (archive, text) = (archive_of(&mut rng, &files), files.concat());
        listed_tars += proved(&archive, &text).directory.tars.len();
        proved(&archive.repeat(2), &text.repeat(2));
    }
    assert!(listed_tars > 40, "{listed_tars}");
}

#[test]
fn a_tar_that_is_cut_in_the_padding_of_a_long_name_is_not_listed() {
    let entries = [Entry::file(b"f", &[b'x'; 5120]), Entry::file(&[b'n'; 200], b"")];
    let text = &tar(&entries)[..512 + 5120 + 800];
    let decoded = proved(&slpz::compress_with(text, &forced()).unwrap(), text);
    assert!(decoded.directory.tars.is_empty());
}

#[test]
fn a_tar_whose_names_fill_several_tables() {
    let names = Vec::from_iter((0..700).map(|seed| texts::letters(seed, b"ab", 4000)));
    let text = tar(&Vec::from_iter(names.iter().map(|name| Entry::file(name, b"x"))));
    let decoded = proved(&slpz::compress_with(&text, &forced()).unwrap(), &text);
    assert_eq!(decoded.directory.tars[0].entries.len(), names.len());
}

#[test]
fn tars_nested_more_than_16_deep() {
    let text = (0..20).fold(b"x".to_vec(), |inner, _| tar(&[Entry::file(b"t", &inner)]));
    let decoded = proved(&slpz::compress_with(&text, &forced()).unwrap(), &text);
    assert!(decoded.directory.tars.len() > 1);
}

#[test]
fn a_tar_that_runs_on_through_an_imported_grammar_is_not_listed() {
    let text = tar(&[Entry::file(b"f", &[b'x'; 5120]), Entry::file(b"g", b"aababaababaab")]);
    let mut writer = Writer::with_options(Vec::new(), &forced()).unwrap();
    let second_data = 512 + 5120 + 512;
    writer.write_all(&text[..second_data]).unwrap();
    writer.write_grammar(&grammars::figure_1()).unwrap();
    writer.write_all(&text[second_data + 13..]).unwrap();
    assert!(proved(&writer.finish().unwrap(), &text).directory.tars.is_empty());
}
