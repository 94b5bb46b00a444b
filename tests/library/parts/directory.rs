//! An archive with a directory answers as one without does, and reads less for it.

use std::io::{Read, Write};

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, FileInfo, Options, Patterns, Query, Reader, SearchBuilder, Writer};

use crate::common::counted::Counted;
use crate::common::{grammars, naive, open, rows, seeded, tars, texts, versions};

/// Tars and other files in tiny frames, in one member or several.
fn collection(seed: u64, directory: bool) -> Vec<u8> {
    let (mut rng, mut archive) = (Rng::with_seed(seed), slpz::compress(b"").unwrap());
    for _ in 0..rng.usize(1..3) {
        archive =
            versions::appended(&archive, &Options::new().level(1).directory(directory), |writer| {
                for nth in 0..rng.usize(1..4) {
                    if nth > 0 || rng.bool() {
                        writer.begin_file(FileInfo::new(format!("v{nth}"))).unwrap();
                    }
                    let text = if rng.u8(..4) == 0 {
                        texts::prose(1, rng.usize(..6000))
                    } else {
                        tars::arbitrary(&mut rng, 2)
                    };
                    for piece in text.chunks(rng.usize(100..30_000)) {
                        writer.write_all(piece).unwrap();
                        match rng.u8(..60) {
                            0 => writer.write_grammar(&grammars::fibonacci(5)).unwrap(),
                            1..30 => writer.flush_frame().unwrap(),
                            _ => {}
                        }
                    }
                }
            });
    }
    archive
}

/// All that the library says of the files in `packed`.
fn answers(packed: &[u8]) -> Vec<String> {
    let (mut archive, mut said) = (open(packed), Vec::new());
    let summary = |part: &slpz::Part| {
        (
            part.name().to_vec(),
            part.range(),
            part.file().cloned(),
            part.is_hard_link(),
            part.file_type(),
        )
    };
    let files = archive.files().unwrap();
    said.push(format!(
        "{:?} {:?}",
        Vec::from_iter(files.iter().map(summary)),
        archive.text_warnings()
    ));
    for file in &files {
        let found = archive.find_part(file.name()).map_err(|error| error.to_string());
        said.push(format!("{:?}", found.as_ref().map(summary)));
        archive.select(Some(file)).unwrap();
        said.push(format!("{:?}", archive.read_to_end(&mut Vec::new()).unwrap()));
        archive.select(None).unwrap();
    }
    let search = SearchBuilder::new(["th"]).build().unwrap();
    said.push(format!("{:?}", Vec::from_iter(search.lines(archive.haystack_of(&files).unwrap()))));
    for alphabet in [Alphabet::Bytes, Alphabet::Chars, Alphabet::Words] {
        let counted = rows(archive.stats(&Query::new(1).alphabet(alphabet).lenient(true)));
        said.push(format!("{counted:?} {:?}", archive.text_warnings()));
        let counts =
            archive.count_by_part(&Patterns::new(["the"]).alphabet(alphabet).lenient(true), &files);
        said.push(format!("{counts:?} {:?}", archive.text_warnings()));
    }
    said
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_directory_changes_no_answer_and_is_proved_true(seed: u64) {
        let [with, without] = [true, false].map(|directory| collection(seed, directory));
        for read_ahead in [false, true] {
            let verified = Reader::new(&with[..]).unwrap().read_ahead(read_ahead).verify();
            prop_assert_eq!(verified.unwrap(), open(&without).text_len());
        }
        for (with, without) in answers(&with).into_iter().zip(answers(&without)) {
            prop_assert_eq!(with, without);
        }
    }
}

/// Thirty files that do not compress, of about 200 kB each.
fn large_files() -> Vec<(String, Vec<u8>)> {
    (0..30).map(|nth| (format!("src/{nth}.c"), texts::noise(nth, 200_000 + nth as usize))).collect()
}

fn large_tar() -> Vec<u8> {
    tars::tar_of(&Vec::from_iter(large_files().iter().map(|(name, text)| (&name[..], &text[..]))))
}

/// The bytes that are read to list the thirty files of `packed`.
fn bytes_to_list(packed: Vec<u8>) -> usize {
    let packed = Counted::new(packed);
    assert_eq!(packed.open().files().unwrap().len(), 30);
    packed.take().1
}

#[test]
fn a_large_archive_gets_a_directory_and_is_listed_without_its_frames() {
    const FEW_BYTES: usize = 300_000;
    assert!(bytes_to_list(slpz::compress(&large_tar()).unwrap()) < FEW_BYTES);

    let mut writer = Writer::new(Vec::new()).unwrap();
    for (name, text) in large_files() {
        writer.begin_file(FileInfo::new(name)).unwrap();
        writer.write_all(&text).unwrap();
    }
    assert!(bytes_to_list(writer.finish().unwrap()) < FEW_BYTES);

    let without = slpz::compress_with(&large_tar(), &Options::new().directory(false)).unwrap();
    let repacked = open(&without).repack(Vec::new(), &Options::new()).unwrap();
    assert!(bytes_to_list(without) > 10 * FEW_BYTES && bytes_to_list(repacked) < FEW_BYTES);
}

#[test]
fn a_small_archive_gets_no_directory() {
    let write = |options: &Options| {
        let first =
            slpz::compress_with(&tars::arbitrary(&mut Rng::with_seed(1), 1), options).unwrap();
        (0..40).fold(first, |archive, seed| {
            versions::appended(&archive, options, |writer| {
                writer.begin_file(FileInfo::new("noise")).unwrap();
                writer.write_all(&texts::noise(seed, 20_000)).unwrap();
            })
        })
    };
    assert!(write(&Options::new()) == write(&Options::new().directory(false)));
}

#[test]
fn every_file_of_a_listed_tar_is_checked_for_warnings() {
    let names = Vec::from_iter((0..1500).map(|nth| format!("{nth}")));
    let mut files = Vec::from_iter(names.iter().map(|name| (&name[..], &b"text"[..])));
    files[1400].1 = b"\x1f\x8b\x08\0 packed";
    let packed =
        slpz::compress_with(&tars::tar_of(&files), &Options::new().directory(true)).unwrap();
    let mut archive = open(&packed);
    assert_eq!(archive.count(&Patterns::new(["text"])).unwrap(), [1499]);
    let [noticed] = archive.text_warnings() else { panic!("{:?}", archive.text_warnings()) };
    assert_eq!(
        (&noticed.warning, &noticed.first_file[..]),
        (&slpz::Warning::Compressed("gzip"), &b"1400"[..])
    );
}

#[test]
fn a_tar_with_more_entries_than_one_table_holds() {
    let names = Vec::from_iter(
        (0..900).map(|seed| String::from_utf8(texts::letters(seed, b"ab", 3000)).unwrap()),
    );
    let tar = tars::tar_of(&Vec::from_iter(names.iter().map(|name| (&name[..], &b"x"[..]))));
    let packed = slpz::compress_with(&tar, &Options::new().level(1).directory(true)).unwrap();
    assert_eq!(Reader::new(&packed[..]).unwrap().verify().unwrap(), tar.len() as u64);
    assert!(
        open(&packed)
            .parts()
            .unwrap()
            .iter()
            .map(slpz::Part::name)
            .eq(names.iter().map(String::as_bytes))
    );
}

#[test]
fn files_are_ruled_out_together_only_where_their_edges_do_not_matter() {
    let filler = b"the same line again\n".repeat(400);
    let mut texts = vec![filler.clone(); 300];
    (texts[70], texts[200]) = ([b"rare", &filler[..]].concat(), [&filler[..], b"rare"].concat());
    // The text has the word across two files, and no file has it.
    (texts[130], texts[131]) = ([&filler[..], b"ra"].concat(), [b"re", &filler[..]].concat());
    (texts[69], texts[201]) = ([&filler[..], b"x"].concat(), [b"x", &filler[..]].concat());
    let mut writer = Writer::new(Vec::new()).unwrap();
    for text in &texts {
        writer.begin_file(FileInfo::new("file")).unwrap();
        writer.write_all(text).unwrap();
    }
    let packed = writer.finish().unwrap();
    let mut archive = open(&packed);
    let files = archive.files().unwrap();
    for (pattern, expected) in
        [("rare", &[70, 200][..]), ("^rare", &[70, 200]), (r"rare\b", &[200]), ("absent", &[])]
    {
        let search = SearchBuilder::new([pattern]).build().unwrap();
        let found = Vec::from_iter(
            search.lines(archive.haystack_of(&files).unwrap()).map(|line| line.unwrap().file),
        );
        assert_eq!(found, expected, "{pattern}");
    }
}

#[test]
fn a_thousand_parts_are_counted_apart_on_any_number_of_threads() {
    let texts =
        Vec::from_iter((0..1000).map(|seed| texts::letters(seed % 90, b"ab", seed as usize % 300)));
    let mut writer = Writer::new(Vec::new()).unwrap();
    for text in &texts {
        writer.begin_file(FileInfo::new("file")).unwrap();
        writer.write_all(text).unwrap();
    }
    let packed = writer.finish().unwrap();
    let expected = Vec::from_iter(texts.iter().map(|text| [naive::count(text, b"aba", false)]));
    for threads in [1, 3] {
        let resources = slpz::Resources::new().threads(threads);
        let mut archive =
            slpz::Archive::with_resources(slpz::Ranged::new(&packed), &resources).unwrap();
        let parts = archive.parts().unwrap();
        assert_eq!(archive.count_by_part(&Patterns::new(["aba"]), &parts).unwrap(), expected);
    }
}
