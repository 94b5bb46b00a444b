//! Listing, regions, searching and counting agree on what the records of an odd file are.

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, Patterns, PlainFile, Resources, SearchBuilder, Warning};

use crate::common::{grammars, open, seeded, texts};
use crate::text::files::saved;

/// A record's name, and its letters with a space for each barrier.
type Record = (String, String);

/// Wrapped FASTA with oddities anywhere, and perhaps some FASTQ at its end.
fn odd_file(rng: &mut Rng) -> String {
    let line_end = *rng.choice(&["\n", "\r\n", "\r"]).unwrap();
    let genomes = texts::genomes(rng.u64(..), 300, 4, rng.usize(16..50), line_end);
    let mut text = String::from_utf8(genomes).unwrap();
    let oddities = [
        ">",
        ">cat",
        " ",
        "\t",
        "\n",
        "\x01",
        "é",
        "\n;GATC\n",
        "\n> twin x@y\n",
        "\n>twin\n",
        "\n>\n",
        "\n\u{feff}>marked\n",
        "\n  >indented >\n",
        "\n>a/./b\n",
        "\n>a/b\n",
        "GATC",
        "ga\ntc",
    ];
    for _ in 0..rng.usize(..10) {
        text.insert_str(
            text.floor_char_boundary(rng.usize(12..text.len())),
            rng.choice(oddities).unwrap(),
        );
    }
    // An `@` must not come to start a line of FASTA.
    text = text.replace("x@y", "x\0").replace(['@', '\0'], "x@y").replace("\n@", "\n");
    text + &"\n@read 1\nGATCNgatc\n+\n@>GATC+;;".repeat(rng.usize(..3))
}

fn records_of(text: &str) -> Vec<Record> {
    let (mut records, mut lines) = (Vec::<Record>::new(), text.split(['\r', '\n']));
    let first_word = |header: &str| {
        header.split([' ', '\t']).find(|word| !word.is_empty()).unwrap_or("").to_owned()
    };
    while let Some(line) = lines.next() {
        let marked = line.trim_start_matches(|letter: char| {
            letter == ' ' || letter == '\t' || !letter.is_ascii()
        });
        if let Some(header) = marked.strip_prefix('>') {
            records.push((first_word(header), String::new()));
        } else if let Some(header) = marked.strip_prefix('@') {
            records.push((first_word(header), lines.next().unwrap().to_owned()));
            lines.nth(1);
        } else {
            let read =
                if marked.starts_with(';') { &line[..line.len() - marked.len()] } else { line };
            let letters = read.chars().filter(|letter| !" \t".contains(*letter));
            records
                .last_mut()
                .unwrap()
                .1
                .extend(letters.map(|letter| if letter.is_ascii_graphic() { letter } else { ' ' }));
        }
    }
    records
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn all_commands_agree_on_odd_files(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let text = odd_file(rng);
        let (records, bytes) = (records_of(&text), saved(rng, &text));
        let in_record = |record: &Record| record.1.to_uppercase().matches("GATC").count() as u64;
        let search = SearchBuilder::new(["(?i)GATC"]).build().unwrap();
        let patterns = Patterns::new(["GATC"]).alphabet(Alphabet::Fasta).lenient(true);
        for packed in [slpz::compress(&bytes).unwrap(), grammars::in_pieces(seed, &bytes)] {
            let mut archive = open(&packed);
            let parts = archive.parts().unwrap();
            prop_assert_eq!(parts.len(), records.len());
            for (part, (name, letters)) in parts.iter().zip(&records) {
                let mut bases = Vec::new();
                archive.extract_bases(part, 0..u64::MAX, &mut bases).unwrap();
                prop_assert_eq!((part.name(), bases), (name.as_bytes(), letters.replace(' ', "").into_bytes()));
            }
            let by_part = archive.count_by_part(&patterns, &parts).unwrap().concat();
            prop_assert_eq!(&by_part, &Vec::from_iter(records.iter().map(in_record)));
            let total = by_part.iter().sum();
            prop_assert_eq!(archive.count(&patterns).unwrap(), [total]);

            let sites = Vec::from_iter(search.sites(archive.haystack().unwrap(), false).map(Result::unwrap));
            prop_assert_eq!(sites.len() as u64, total);
            for site in sites {
                let number = if site.is_name_repeated { format!("@{}", site.record_number) } else { String::new() };
                let (record, mut bases) = (archive.find_record([&site.record, number.as_bytes()].concat()).unwrap(), Vec::new());
                prop_assert_eq!(&record, &parts[site.record_number as usize - 1]);
                archive.extract_bases(&record, site.range, &mut bases).unwrap();
                prop_assert_eq!(bases, site.letters);
            }
            let mut plain = PlainFile::new(std::io::Cursor::new(&bytes), &Resources::new()).unwrap();
            prop_assert_eq!(&plain.find_part(format!("@{}", parts.len())).unwrap(), parts.last().unwrap());
        }
    }
}

#[test]
fn a_header_inside_a_line_starts_no_record_and_gets_a_warning() {
    let packed = slpz::compress(b">a\nACGT>cat\nGGGG\n").unwrap();
    let mut archive = open(&packed);
    assert_eq!(archive.parts().unwrap().len(), 1);
    assert!(archive.warnings().eq([Warning::HeaderInsideLine]));
    let patterns = Patterns::new(["CATGG"]).alphabet(Alphabet::Residues).lenient(true);
    assert_eq!(archive.count(&patterns).unwrap(), [1]);
    assert!(archive.warnings().eq([Warning::HeaderInsideLine]));
}

#[test]
fn text_that_only_starts_with_an_at_sign_has_no_records() {
    for text in ["@echo off\ncd x\ndir\n", "@HD\tVN:1.6\n@SQ\tSN:a\nr1\t0\n", "@"] {
        assert_eq!(open(&slpz::compress(text.as_bytes()).unwrap()).parts().unwrap(), []);
    }
}

#[test]
fn u_pairs_with_a() {
    for (text, pattern, expected) in [
        (">rna\nCCAAUCG\n", "GAUU", &["GAUU"][..]),
        (">rna\nccaaucg\n", "GA..", &["gauu"]),
        (">neither\nCAAAC\n", "GUUU", &["GUUU"]),
        (">neither\nCAAAC\n", "GTTT", &["GTTT"]),
        (">both\nUTAA\n", "TTAA", &["TTAA"]),
    ] {
        let (packed, search) = (
            slpz::compress(text.as_bytes()).unwrap(),
            SearchBuilder::new([format!("(?i){pattern}")]).build().unwrap(),
        );
        let found = Vec::from_iter(
            search.sites(open(&packed).haystack().unwrap(), true).map(Result::unwrap),
        );
        assert!(found.iter().all(|site| site.is_reverse));
        assert!(
            found
                .iter()
                .map(|site| &site.letters)
                .eq(expected.iter().map(|letters| letters.as_bytes())),
            "{text}"
        );
    }
}
