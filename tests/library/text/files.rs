//! Each file of a collection is read in its own encoding, and its end ends a character, a word and a record.

use std::collections::BTreeMap;
use std::io::Write;

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, FileInfo, Options, Patterns, Query, SearchBuilder, Warning, Writer};

use crate::common::{naive, open, rows, seeded};
use crate::shards;

/// `text` as an editor may have saved it. Without a mark, UTF-16 is known only by some ASCII.
pub fn saved(rng: &mut Rng, text: &str) -> Vec<u8> {
    let may_lack_mark = text.len() >= 8 && text.is_ascii();
    let marked =
        if may_lack_mark && rng.bool() { text.to_owned() } else { format!("\u{feff}{text}") };
    match rng.u8(..4) {
        0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.into(),
    }
}

fn made_of(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..most)).map(|_| *rng.choice(pieces).unwrap()).collect()
}

/// The archive of `files`, named by their numbers, in frames that end anywhere.
pub fn collection(rng: &mut Rng, files: &[Vec<u8>]) -> Vec<u8> {
    let mut writer =
        Writer::with_options(Vec::new(), &Options::new().level(rng.u32(1..4))).unwrap();
    let longest = [7, 90, 5000][rng.usize(..3)];
    for (nth, file) in files.iter().enumerate() {
        writer.begin_file(FileInfo::new(format!("f{nth}"))).unwrap();
        for piece in file.chunks(rng.usize(longest / 2..longest)) {
            writer.write_all(piece).unwrap();
            match rng.u8(..6) {
                0 => writer.end_frame().unwrap(),
                1 => writer.flush_frame().unwrap(),
                _ => {}
            }
        }
    }
    writer.finish().unwrap()
}

fn tar_of(files: &[Vec<u8>]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (nth, file) in files.iter().enumerate() {
        let mut header = tar::Header::new_old();
        header.set_size(file.len() as u64);
        builder.append_data(&mut header, format!("{nth}"), &file[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

fn words_of(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn characters_and_kmers_whole_and_in_shards(seed: u64, q in 1..4usize) {
        let rng = &mut Rng::with_seed(seed);
        let pieces = [["ab", "a", " ", "é", "😀\n", "\n"], ["ACGT", "ac", "GG", "\n", "\n>h cat\n", "\n>ga"]];
        for (alphabet, pieces) in [Alphabet::Chars, Alphabet::Fasta].into_iter().zip(pieces) {
            let texts = Vec::from_iter((0..5).map(|_| made_of(rng, &pieces, 60)));
            let files = Vec::from_iter(texts.iter().map(|text| saved(rng, text)));
            let expected = match alphabet {
                Alphabet::Chars => naive::char_grams(texts.concat().as_bytes(), q, false),
                _ => naive::kmers(texts.join("\n>\n").as_bytes(), q, false),
            };
            let (packed, query) = (collection(rng, &files), Query::new(q).alphabet(alphabet).lenient(true));
            prop_assert_eq!(&rows(open(&packed).stats(&query)), &expected);
            let in_shards = shards::stats(&packed, &shards::connected(&packed, 1, alphabet), &query);
            prop_assert_eq!(in_shards.unwrap(), BTreeMap::from_iter(expected));
        }
    }

    #[test]
    fn words_in_appended_files_and_tars_by_every_question(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let mut texts = Vec::from_iter((0..6).map(|_| made_of(rng, &["hel", "lo", "hello", " ", "\n", "é"], 40)));
        // A file that fills its last block has no NUL between itself and the next header.
        for text in texts.iter_mut().filter(|_| rng.bool()) {
            text.insert_str(0, &" ".repeat(512 - text.len()));
        }
        let files = Vec::from_iter(texts.iter().map(|text| saved(rng, text)));
        let nested = [files[0].clone(), tar_of(&[files[1].clone(), tar_of(&files[2..4])]), files[4].clone(), files[5].clone()];
        let sought = ["hello", "hel", "lo", "é"];
        let in_text = |text: &String| sought.map(|word| words_of(text).filter(|other| *other == word).count() as u64);
        let by_file = Vec::from_iter(texts.iter().map(in_text));
        let totals = Vec::from_iter((0..sought.len()).map(|nth| by_file.iter().map(|counts| counts[nth]).sum::<u64>()));
        let patterns = Patterns::new(sought).alphabet(Alphabet::Words).lenient(true);
        for packed in [collection(rng, &files), collection(rng, &nested)] {
            let mut archive = open(&packed);
            prop_assert_eq!(&archive.count(&patterns).unwrap(), &totals);
            prop_assert_eq!(archive.warnings().next(), None);
            let in_shards = shards::count(&packed, &shards::connected(&packed, 1, Alphabet::Words), &patterns);
            prop_assert_eq!(&in_shards, &totals);
            let parts = archive.files().unwrap();
            prop_assert_eq!(&archive.count_by_part(&patterns, &parts).unwrap(), &by_file);
            let search = SearchBuilder::new(["hello"]).whole_words(true).build().unwrap();
            let matches = search.count_matches(archive.haystack_of(&parts).unwrap()).map(Result::unwrap);
            prop_assert!(matches.eq(by_file.iter().map(|counts| counts[0])));
        }
    }

    #[test]
    fn a_question_that_is_not_lenient_takes_the_files_as_one_text(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let texts = Vec::from_iter((0..6).map(|_| made_of(rng, &["hel", "lo", " "], 9)));
        let packed = collection(rng, &Vec::from_iter(texts.iter().map(|text| text.clone().into_bytes())));
        let expected = [words_of(&texts.concat()).filter(|word| *word == "hello").count() as u64];
        let patterns = Patterns::new(["hello"]).alphabet(Alphabet::Words);
        prop_assert_eq!(open(&packed).count(&patterns).unwrap(), expected);
        prop_assert_eq!(shards::count(&packed, &shards::connected(&packed, 1, Alphabet::Words), &patterns), expected);
    }

    #[test]
    fn a_long_list_in_each_part(seed: u64, overlapping: bool) {
        let rng = &mut Rng::with_seed(seed);
        let files = Vec::from_iter((0..7).map(|_| made_of(rng, &["a", "b", "aab", "abababab", "aaaaaaaaa"], 120).into_bytes()));
        let list = Vec::from_iter((0..40).map(|_| made_of(rng, &["a", "b", "ab", "aaaa"], 5) + "a"));
        let packed = collection(rng, &files);
        let mut archive = open(&packed);
        let parts = archive.parts().unwrap();
        let in_file = |file: &Vec<u8>| Vec::from_iter(list.iter().map(|pattern| naive::count(file, pattern.as_bytes(), overlapping)));
        let counts = archive.count_by_part(&Patterns::new(&list).overlapping(overlapping), &parts).unwrap();
        prop_assert_eq!(counts, Vec::from_iter(files.iter().map(in_file)));
    }
}

#[test]
fn a_file_among_several_that_cannot_be_read_is_named() {
    let utf32 =
        Vec::from_iter("\u{feff}word".chars().flat_map(|letter| u32::from(letter).to_le_bytes()));
    let cases = [
        (zstd::bulk::compress(b"word", 1).unwrap(), Warning::Compressed("zstd")),
        (utf32, Warning::WideEncoding("UTF-32LE")),
        (b"\xff\xfea\0\0\xd8b\0".to_vec(), Warning::BrokenUtf16),
        (b"caf\xe9 au lait".to_vec(), Warning::NotUtf8),
    ];
    for (odd, warning) in cases {
        let files = [b"word ".to_vec(), odd.clone(), b" word".to_vec(), odd];
        for (files, name) in [(&files[..], "f1"), (&[tar_of(&files)], "f0/1")] {
            let packed = collection(&mut Rng::with_seed(1), files);
            let mut archive = open(&packed);
            archive
                .count(&Patterns::new(["word"]).alphabet(Alphabet::Words).lenient(true))
                .unwrap();
            let [noticed] = archive.text_warnings() else {
                panic!("{:?}", archive.text_warnings())
            };
            assert_eq!(
                (&noticed.warning, &noticed.first_file[..], noticed.files),
                (&warning, name.as_bytes(), 2)
            );
            archive.count(&Patterns::new(["wörd"])).unwrap();
            assert_eq!(archive.text_warnings()[0].first_file, name.as_bytes());
        }
    }
}
