//! What disks, networks and mistakes do to a file.

use std::io::Read;

use memchr::memmem;
use slpz::{ErrorKind, Reader, Resources};

use crate::common::texts;
use crate::forge::Frame;
use crate::{IGNORED, collections, refusals, samples};

fn kinds(archive: &[u8]) -> [ErrorKind; 3] {
    refusals(archive).map(|error| error.kind())
}

#[test]
fn every_flipped_bit_is_damage_unless_it_is_ignored() {
    let joined = [samples()[0].1.clone(), samples()[5].1.clone()].concat();
    for (name, mut archive) in
        samples().into_iter().chain(collections()).chain([("joined", joined)])
    {
        let text = slpz::decompress(&archive).unwrap();
        let ignored = memmem::find(&archive, IGNORED).map_or(0..0, |at| at..at + IGNORED.len());
        for bit in 0..8 * archive.len() {
            archive[bit / 8] ^= 1 << (bit % 8);
            if ignored.contains(&(bit / 8)) {
                assert_eq!(slpz::decompress(&archive).unwrap(), text, "{name}, bit {bit}");
            } else {
                assert_eq!(kinds(&archive), [ErrorKind::Damaged; 3], "{name}, bit {bit}");
            }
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

/// Where the headers after the first start.
fn later_headers(archive: &[u8]) -> Vec<usize> {
    memmem::find_iter(archive, &archive[..12]).skip(1).collect()
}

#[test]
fn a_collection_is_cut_short_anywhere_but_before_a_header() {
    for (name, archive) in collections() {
        let (text, headers) = (slpz::decompress(&archive).unwrap(), later_headers(&archive));
        for len in 1..archive.len() {
            if headers.contains(&len) {
                let front = slpz::decompress(&archive[..len]).unwrap();
                assert!(
                    front.len() < text.len() && text.starts_with(&front),
                    "{name}, {len} bytes"
                );
            } else {
                assert_eq!(
                    kinds(&archive[..len]),
                    [ErrorKind::Truncated; 3],
                    "{name}, {len} bytes"
                );
            }
        }
    }
}

#[test]
fn a_linked_frame_cannot_be_parted_from_its_sources() {
    let stranger = &samples()[0].1[..];
    for (name, archive) in &collections()[..3] {
        let (sources, linked) = archive.split_at(later_headers(archive)[0]);
        let parted: [&[&[u8]]; 4] =
            [&[linked], &[linked, sources], &[stranger, linked], &[sources, stranger, linked]];
        for error in parted.iter().flat_map(|members| refusals(&members.concat())) {
            let says_why = error.to_string().contains("parted");
            assert!(error.kind() == ErrorKind::Damaged && says_why, "{name}: {error}");
        }
    }
}

#[test]
fn trailing_junk_is_damage() {
    for (_, archive) in samples().into_iter().chain(collections()) {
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
