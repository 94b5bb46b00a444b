//! What disks, networks and mistakes do to a file.

use std::io::Read;

use slpz::{ErrorKind, Reader, Resources};

use crate::common::texts;
use crate::forge::Frame;
use crate::{refusals, samples};

fn kinds(archive: &[u8]) -> [ErrorKind; 3] {
    refusals(archive).map(|error| error.kind())
}

#[test]
fn every_flipped_bit_is_damage() {
    let joined = [samples()[0].1.clone(), samples()[5].1.clone()].concat();
    for (name, mut archive) in samples().into_iter().chain([("joined", joined)]) {
        for bit in 0..8 * archive.len() {
            archive[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(kinds(&archive), [ErrorKind::Damaged; 3], "{name}, bit {bit}");
            archive[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn every_truncation_is_cut_short_also_after_a_whole_member() {
    for (name, archive) in samples() {
        for len in 1..archive.len() {
            assert_eq!(kinds(&archive[..len]), [ErrorKind::Truncated; 3], "{name}, {len} bytes");
            assert_eq!(kinds(&[&archive, &archive[..len]].concat()), [ErrorKind::Truncated; 3]);
        }
    }
}

#[test]
fn trailing_junk_is_damage() {
    for (_, archive) in samples() {
        for junk in
            [&b"\n"[..], b"\0\0\0\0\0\0\0\0\0\0\0\0\0x", b"\x1f\x8b and more of a gzip file"]
        {
            assert_eq!(kinds(&[&archive, junk].concat()), [ErrorKind::Damaged; 3]);
        }
    }
}

#[test]
fn other_files_are_not_archives_and_known_ones_are_named() {
    let files: [(&[u8], &str); 7] = [
        (b"", "empty"),
        (b"x", "archive"),
        (b"plain text of some length", "archive"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x03\0\0", "gzip"),
        (b"\xfd7zXZ\0\0\x04", "xz"),
        (&zstd::bulk::compress(b"text", 3).unwrap(), "zstd"),
        (b"BZh91AY&SY", "bzip2"),
    ];
    for (file, word) in files {
        for error in refusals(file) {
            assert!(
                error.kind() == ErrorKind::NotAnArchive && error.to_string().contains(word),
                "{error}"
            );
        }
    }
}

#[test]
fn a_frame_cannot_be_dropped_or_repeated() {
    let archive = &samples()[6].1;
    let first_frame = 12..12 + 2 + usize::from(archive[12]) + 4 + b"one".len();
    let dropped = [&archive[..first_frame.start], &archive[first_frame.end..]].concat();
    let repeated = [&archive[..first_frame.end], &archive[first_frame.start..]].concat();
    assert_eq!([kinds(&dropped), kinds(&repeated)], [[ErrorKind::Damaged; 3]; 2]);
}

#[test]
fn decoding_ahead_gives_all_text_before_a_fault() {
    let text = texts::prose(1, 200_000);
    let sound = slpz::compress(&text).unwrap();
    let resources = Resources::new().threads(2);
    let reader = |archive| Reader::with_resources(archive, &resources).unwrap().read_ahead(true);
    let (mut flipped, mut bad_header) = (sound.clone(), sound.clone());
    flipped[sound.len() / 2] ^= 1;
    bad_header[15] ^= 1;
    let forged = Frame { text_len: 1, ..Frame::first_of(&sound) }.archive();
    let archives = [&flipped[..], &bad_header, &forged, &sound[..999]]
        .map(|bad| [&sound, &sound, bad].concat());
    for archive in &archives {
        let mut out = Vec::new();
        let error = reader(&archive[..]).copy_to(&mut out).unwrap_err();
        assert!(out == text.repeat(2));
        assert_eq!(kinds(archive), [error.kind(); 3]);
    }
}

#[test]
fn a_reader_does_not_read_on_past_damage() {
    let mut archive = samples()[6].1.clone();
    let at = archive.windows(3).position(|bytes| bytes == b"one").unwrap();
    archive[at] ^= 1;
    let mut reader = Reader::new(&archive[..]).unwrap();
    for _ in 0..3 {
        assert_eq!(
            slpz::Error::from(reader.read(&mut [0; 9]).unwrap_err()).kind(),
            ErrorKind::Damaged
        );
    }
}
