use std::io::{Read, Seek, SeekFrom};

use proptest::prelude::*;
use slpz::ErrorKind;

use crate::common::{grammars, open, seeded, texts};

fn clipped(text: &[u8], offset: usize, len: usize) -> &[u8] {
    &text[offset.min(text.len())..(offset + len).min(text.len())]
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_range_of_any_archive(recipe in grammars::arbitrary(b"abc"), ranges in prop::collection::vec((0..3000usize, 0..300usize), 30), seed: u64) {
        let (grammar, text) = recipe.build();
        let fasta = texts::ragged_fasta(seed);
        let archives = [grammars::in_pieces(seed, &text), slpz::compress(&fasta).unwrap()];
        let mut archives = [(open(&archives[0]), &text), (open(&archives[1]), &fasta)];
        for (offset, len) in ranges {
            let mut out = vec![0; len];
            let at = offset % (text.len() + 2);
            let got = grammar.extract(at as u64, &mut out);
            prop_assert_eq!(&out[..got], clipped(&text, at, len));
            for (archive, text) in &mut archives {
                let at = offset % (text.len() + 2);
                let got = archive.extract(at as u64, &mut out).unwrap();
                prop_assert_eq!(&out[..got], clipped(text, at, len));
            }
        }
    }
}

#[test]
fn long_and_short_reads_of_every_kind_of_text() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (kind, text) in texts::all_kinds() {
        let archive = slpz::compress(&text).unwrap();
        let mut archive = open(&archive);
        for round in 0..200 {
            let (offset, len) = (
                rng.usize(..text.len()),
                if round % 50 == 49 { text.len() } else { rng.usize(..200) },
            );
            let mut out = Vec::new();
            archive.seek(SeekFrom::Start(offset as u64)).unwrap();
            (&mut archive).take(len as u64).read_to_end(&mut out).unwrap();
            assert!(out == clipped(&text, offset, len), "{kind}: {offset} + {len}");
        }
    }
}

#[test]
fn seeking_works_as_in_a_file() {
    let archive = slpz::compress(b"0123456789").unwrap();
    let (mut archive, mut two) = (open(&archive), [0; 2]);
    assert_eq!(archive.seek(SeekFrom::End(-3)).unwrap(), 7);
    archive.read_exact(&mut two).unwrap();
    assert_eq!((&two, archive.seek(SeekFrom::Current(-5)).unwrap()), (b"78", 4));
    assert!(archive.seek(SeekFrom::Current(-5)).is_err());
    assert_eq!(archive.seek(SeekFrom::Start(u64::MAX)).unwrap(), u64::MAX);
    assert_eq!(archive.read(&mut two).unwrap(), 0);
}

#[test]
fn only_the_frames_that_hold_a_range_are_read() {
    let (first, second) = (texts::prose(1, 5000), texts::prose(2, 5000));
    let mut joined = [slpz::compress(&first).unwrap(), slpz::compress(&second).unwrap()].concat();
    joined[200] ^= 1;
    let (mut archive, mut out) = (open(&joined), [0; 10]);
    archive.extract(5000, &mut out).unwrap();
    assert_eq!(out, second[..10]);
    assert_eq!(archive.extract(4999, &mut out).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn a_question_reads_a_part_that_starts_inside_a_later_frame() {
    let joined = [&b">a\nAAAA\n>b\nAC"[..], b"CA\n>c\nACCCA\n>d\nA"]
        .map(|text| slpz::compress(text).unwrap());
    let joined = joined.concat();
    let mut archive = open(&joined);
    let part = archive.find_part("c").unwrap();
    archive.select(Some(&part)).unwrap();
    assert_eq!(archive.count(&slpz::Patterns::new(["A", "C"])).unwrap(), [2, 3]);
}

#[test]
fn a_reader_and_an_archive_name_themselves_when_debugged() {
    let packed = slpz::compress(b"text").unwrap();
    assert!(format!("{:?}", slpz::Reader::new(&packed[..]).unwrap()).starts_with("Reader"));
    assert!(format!("{:?}", open(&packed)).contains("text_len: 4"));
}
