//! Reading a little of a group without joining it.

use std::io::Write;

use proptest::prelude::*;
use slpz::{FileInfo, Patterns, Query, SearchBuilder, Writer};

use crate::common::counted::Counted;
use crate::common::{naive, open, rows, seeded, texts, versions};

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_traced_read_equals_the_joined_one(seed: u64) {
        let packed = versions::archive_of(seed, &versions::arbitrary(seed));
        let (joined, mut rng) = (slpz::decompress(&packed).unwrap(), fastrand::Rng::with_seed(seed));
        // An archive that goes on being read comes to join its groups, at first only in part.
        let mut kept_open = open(&packed);
        for _ in 0..40 {
            let offset = rng.usize(..=joined.len());
            let expected = &joined[offset..joined.len().min(offset + (1 << rng.u8(..13)))];
            for archive in [&mut open(&packed), &mut kept_open] {
                let mut read = vec![0; expected.len()];
                archive.extract(offset as u64, &mut read).unwrap();
                prop_assert_eq!(&read, expected);
            }
        }
    }

    #[test]
    fn a_question_about_one_file_equals_the_naive_answer(seed: u64, lines in 0..9usize) {
        let files = versions::arbitrary(seed);
        let packed = versions::archive_of(seed, &files);
        for (part, text) in open(&packed).parts().unwrap().iter().zip(&files) {
            let fresh = || {
                let mut archive = open(&packed);
                archive.select(Some(part)).map(|()| archive).unwrap()
            };
            prop_assert_eq!(rows(fresh().stats(&Query::new(3))), naive::grams(text, 3, false));
            prop_assert_eq!(fresh().count(&Patterns::new(["AA"])).unwrap(), [naive::count(text, b"AA", false)]);
            let each = || text.split_inclusive(|&byte| byte == b'\n').map(|line| line.len() as u64);
            let (len, tail) = (text.len() as u64, each().rev().take(lines).sum::<u64>());
            prop_assert_eq!(fresh().range_of_last_lines(lines as u64).unwrap(), len - tail..len);
            prop_assert_eq!(fresh().range_of_lines(0..lines as u64).unwrap(), 0..each().take(lines).sum());
        }
    }

    #[test]
    fn a_search_of_some_files_equals_the_naive_one(seed: u64, chosen: u8) {
        let files = versions::arbitrary(seed);
        let packed = versions::archive_of(seed, &files);
        let mut archive = open(&packed);
        let all = archive.parts().unwrap().into_iter().zip(&files).zip(0..);
        let (parts, texts): (Vec<_>, Vec<_>) = all.filter(|(_, nth)| chosen >> nth & 3 == 1).map(|(file, _)| file).unzip();
        let search = SearchBuilder::new(["ACG"]).build().unwrap();
        let counts = Vec::from_iter(search.count_matches(archive.haystack_of(&parts).unwrap()).map(Result::unwrap));
        prop_assert_eq!(counts, Vec::from_iter(texts.iter().map(|text| naive::count(text, b"ACG", false))));
    }
}

const FRAME_BYTES: usize = 200_000;

/// An archive of twelve unrelated frames, and then an edited copy of each, as the files `0` to `23`.
fn one_group() -> (Counted, Vec<Vec<u8>>) {
    let mut files = Vec::from_iter((0..12).map(|seed| texts::noise(seed, FRAME_BYTES)));
    let mut rng = fastrand::Rng::with_seed(1);
    files.extend(Vec::from_iter(
        files.iter().map(|file| versions::edited(&mut rng, file.clone(), 9)),
    ));
    let mut writer = Writer::new(Vec::new()).unwrap();
    for (nth, file) in files.iter().enumerate() {
        writer.begin_file(FileInfo::new(nth.to_string())).unwrap();
        writer.write_all(file).and_then(|()| Ok(writer.flush_frame()?)).unwrap();
    }
    let packed = Counted::new(writer.finish().unwrap());
    assert_eq!(packed.open().frames().last().unwrap().source_count(), 23);
    (packed, files)
}

#[test]
fn one_file_of_a_group_takes_only_the_frames_that_its_excerpts_reach() {
    let (packed, files) = one_group();
    let touches_one_source = |what: &str| {
        let (_, bytes) = packed.take();
        assert!((FRAME_BYTES..2 * FRAME_BYTES).contains(&bytes), "{what}: {bytes}");
    };
    let selecting = |name| {
        let mut archive = packed.open();
        let part = archive.find_part(name).unwrap();
        archive.select(Some(&part)).unwrap();
        packed.take();
        archive
    };
    let mut read = vec![0; files[20].len()];
    selecting("20").extract(0, &mut read).unwrap();
    assert!(read == files[20]);
    touches_one_source("extract");

    let mut archive = packed.open();
    packed.take();
    let last_lines = archive.range_of_last_lines(3).unwrap();
    assert_eq!(last_lines.end, archive.text_len());
    touches_one_source("the last lines");

    assert_eq!(
        selecting("17").count(&Patterns::new(["a"])).unwrap(),
        [naive::count(&files[17], b"a", false)]
    );
    touches_one_source("count");
}

#[test]
fn a_long_chain_of_versions_is_joined_only_as_far_as_the_one_that_is_read() {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(1), texts::prose(1, 60_000));
    let mut writer = Writer::new(Vec::new()).unwrap();
    for _ in 0..300 {
        text = versions::edited(&mut rng, text, 3);
        writer.write_all(&text).and_then(|()| Ok(writer.flush_frame()?)).unwrap();
    }
    let mut wanted = Vec::new();
    for _ in 0..4 {
        wanted = [texts::prose(1, 20_000), texts::noise(rng.u64(..), FRAME_BYTES)].concat();
        writer.write_all(&wanted).and_then(|()| Ok(writer.flush_frame()?)).unwrap();
    }
    let packed = Counted::new(writer.finish().unwrap());
    let mut archive = packed.open();
    assert_eq!(archive.frames().last().unwrap().source_count(), 303);
    let chain_len = archive.text_len() - 4 * wanted.len() as u64;
    let mut chain = vec![0; chain_len as usize];
    packed.take();
    archive.extract(0, &mut chain).unwrap();
    let (_, fetched) = packed.take();
    assert!(chain.ends_with(&text) && fetched < 2 * FRAME_BYTES, "{fetched}");
}

#[test]
fn decompressing_by_the_index_fetches_each_frame_once_and_gives_all_text_before_a_fault() {
    let (packed, files) = one_group();
    let (mut archive, mut text) = (packed.open(), Vec::new());
    packed.take();
    archive.decompress_to(&mut text).unwrap();
    assert!(text == files.concat() && packed.take().1 < 13 * FRAME_BYTES);

    for seed in 0..40 {
        let mut packed = versions::archive_of(seed, &versions::arbitrary(seed));
        let middle = packed.len() / 2;
        for flip in [0, 1] {
            packed[middle] ^= flip;
            let (mut streamed, mut indexed) = (Vec::new(), Vec::new());
            let is_sound = slpz::Reader::new(&packed[..]).unwrap().copy_to(&mut streamed).is_ok();
            if let Ok(mut archive) = slpz::Archive::open(std::io::Cursor::new(&packed)) {
                assert_eq!(archive.decompress_to(&mut indexed).is_ok(), is_sound);
                assert!(indexed == streamed, "seed {seed}");
            }
        }
    }
}
