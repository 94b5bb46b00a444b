use std::io::{self, Read, Write};

use proptest::prelude::*;
use slpz::{Coding, ErrorKind, Frame, Options, Reader, Resources, Writer};

use crate::common::{grammars, open, seeded, texts};

fn round_trip(text: &[u8], level: u32) -> Vec<u8> {
    let archive = slpz::compress_with(text, &Options::new().level(level)).unwrap();
    assert!(slpz::decompress(&archive).unwrap() == text, "{} bytes at level {level}", text.len());
    archive
}

fn codings(archive: &[u8]) -> Vec<Coding> {
    open(archive).frames().map(Frame::coding).collect()
}

#[test]
fn the_smallest_texts_and_every_byte() {
    let every_byte = Vec::from_iter(0..=u8::MAX);
    for level in [1, 5, 9] {
        for text in [&b""[..], b"a", b"\0", b"ab", b"aa", &every_byte, &every_byte.repeat(40)] {
            round_trip(text, level);
        }
        (0..140).for_each(|len| drop(round_trip(&vec![b'a'; len], level)));
    }
    assert_eq!(codings(&round_trip(b"", 5)), []);
    assert_eq!(codings(&round_trip(b"ab", 5)), [Coding::Stored]);
}

#[test]
fn every_kind_at_every_level_is_a_grammar() {
    for (kind, text) in texts::all_kinds() {
        for level in 1..=9 {
            let wanted = if level == 1 { Coding::Zstd } else { Coding::Modelled };
            assert_eq!(codings(&round_trip(&text, level)), [wanted], "{kind}");
        }
    }
}

#[test]
fn sizes_stay_under_their_ceilings() {
    /// The most bytes that the archive of a kind of text may have, at three levels.
    struct Ceilings {
        fastest: usize,
        default: usize,
        smallest: usize,
    }
    for (kind, text) in texts::all_kinds() {
        let Ceilings { fastest, default, smallest } = match kind {
            "prose" => Ceilings { fastest: 76_000, default: 66_500, smallest: 66_000 },
            "log" => Ceilings { fastest: 27_000, default: 21_000, smallest: 20_600 },
            "revisions" => Ceilings { fastest: 21_400, default: 18_500, smallest: 18_200 },
            "genomes" => Ceilings { fastest: 21_400, default: 18_800, smallest: 18_400 },
            "two letters" => Ceilings { fastest: 33_000, default: 28_600, smallest: 28_200 },
            "fibonacci" => Ceilings { fastest: 6_000, default: 1_000, smallest: 300 },
            "runs" => Ceilings { fastest: 300, default: 240, smallest: 240 },
            "repeated noise" => Ceilings { fastest: 57_500, default: 62_000, smallest: 62_500 },
            other => panic!("{other} has no ceilings"),
        };
        for (level, ceiling) in [(1, fastest), (5, default), (9, smallest)] {
            let size = round_trip(&text, level).len();
            assert!(size <= ceiling, "{kind} at level {level}: {size}");
        }
    }
}

#[test]
fn long_runs_and_periods() {
    for unit in [&b"\0"[..], b"ab", b"seventeen letters", &texts::noise(1, 5000)] {
        let text = unit.repeat(9_000_001 / unit.len());
        assert!(round_trip(&text, 5).len() < 1000 + 2 * unit.len());
    }
}

#[test]
fn many_spellings_of_one_pattern_are_paired_again() {
    assert!(round_trip(&texts::fibonacci(5_000_000), 5).len() < 2500);
}

#[test]
fn random_bytes_grow_by_under_a_thousandth() {
    let archive = round_trip(&texts::noise(1, 5_000_000), 5);
    assert!(
        archive.len() < 5_005_000
            && codings(&archive).iter().all(|&coding| coding == Coding::Stored)
    );
}

#[test]
fn short_repeats_far_apart_in_noise_are_not_taken_for_noise() {
    let records = texts::noise(1, 64 * 8000);
    let mut shuffled = Vec::from_iter(records.chunks(64));
    let mut text = Vec::new();
    for seed in 0..4 {
        fastrand::Rng::with_seed(seed).shuffle(&mut shuffled);
        text.extend(
            shuffled
                .iter()
                .flat_map(|record| record.iter())
                .chain(&texts::noise(seed + 9, 300_000)),
        );
    }
    assert!(round_trip(&text, 5).len() < text.len() * 3 / 4);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn arbitrary_grammars_in_either_coding(recipe in grammars::arbitrary(b"ab\xff\0"), level in 1..3u32) {
        let (grammar, text) = recipe.build();
        prop_assert_eq!(slpz::decompress(&grammars::archive_of(&grammar, level)).unwrap(), text);
    }

    #[test]
    fn texts_made_of_their_own_excerpts(copies in prop::collection::vec((any::<u32>(), 0..9000usize, 0..40usize), 0..20), level in 1..=9u32) {
        let mut text = b"seed".to_vec();
        for (place, len, fresh) in copies {
            let from = place as usize % text.len();
            (from..from + len).for_each(|at| text.push(text[at]));
            text.extend(texts::letters(place.into(), b"abcdefgh\n", fresh * fresh));
        }
        round_trip(&text, level);
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_how_the_text_arrives() {
    let text = [
        texts::revisions(1, 300_000, 6),
        texts::log(1, 9000),
        texts::genomes(1, 400_000, 6, 60, "\r\n"),
    ]
    .concat();
    for level in [1, 5, 8] {
        let with_threads =
            |threads| Options::new().level(level).resources(Resources::new().threads(threads));
        let archive = slpz::compress_with(&text, &with_threads(1)).unwrap();

        let mut writer = Writer::with_options(Vec::new(), &with_threads(5)).unwrap();
        text.chunks(77_777)
            .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
        assert!(writer.finish().unwrap() == archive);

        let mut writer = Writer::with_options(Vec::new(), &with_threads(2)).unwrap();
        writer.write_all(&text[..9]).unwrap();
        assert_eq!(writer.copy_from(&text[9..]).unwrap(), text.len() as u64 - 9);
        assert!(writer.finish().unwrap() == archive);

        let (mut reader, mut back) = (Reader::new(&archive[..]).unwrap(), vec![0; 12_345]);
        reader.read_exact(&mut back).unwrap();
        assert_eq!(reader.copy_to(&mut back).unwrap(), text.len() as u64 - 12_345);
        assert!(back == text);
    }
}

#[test]
fn frames_are_bounded_by_new_content() {
    let tight = Resources::new().memory(Resources::LEAST_MEMORY);
    let frames_of = |text: &[u8]| {
        let archive = slpz::compress_with(text, &Options::new().resources(tight.clone())).unwrap();
        let mut back = Vec::new();
        Reader::with_resources(&archive[..], &tight).unwrap().read_to_end(&mut back).unwrap();
        assert!(back == text);
        codings(&archive).len()
    };
    assert_eq!(frames_of(&texts::prose(1, 300_000).repeat(100)), 1);
    assert!(frames_of(&texts::prose(1, 5_000_000)) > 1);
}

#[test]
fn wrapped_fasta_is_detected_and_pays() {
    let text = texts::genomes(1, 100_000, 8, 61, "\n");
    let (wrapped, plain) = (
        round_trip(&text, 5),
        slpz::compress_with(&text, &Options::new().fasta_layout(false)).unwrap(),
    );
    assert!(
        open(&wrapped).frames().all(Frame::is_fasta) && !open(&plain).frames().any(Frame::is_fasta)
    );
    assert!(wrapped.len() * 2 < plain.len());
}

#[test]
fn a_writer_that_failed_never_finishes_its_archive() {
    struct FailsOnce(bool);
    impl Write for FailsOnce {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if std::mem::take(&mut self.0) {
                Err(io::Error::other("full"))
            } else {
                Ok(bytes.len())
            }
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut writer = Writer::new(FailsOnce(true)).unwrap();
    writer.write_all(b"lost").unwrap();
    assert_eq!(writer.end_frame().unwrap_err().kind(), ErrorKind::Io);
    assert!(writer.finish().is_err());
    for level in [0, 10] {
        assert_eq!(
            slpz::compress_with(b"", &Options::new().level(level)).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
}

#[test]
#[ignore = "needs a folder of files, named by SLPZ_CORPUS"]
fn every_file_of_the_corpus() {
    let folder = std::env::var_os("SLPZ_CORPUS").expect("SLPZ_CORPUS names no folder");
    let files: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect();
    assert!(!files.is_empty());
    files
        .iter()
        .for_each(|path| drop(round_trip(&std::fs::read(path).unwrap(), Options::DEFAULT_LEVEL)));
}
