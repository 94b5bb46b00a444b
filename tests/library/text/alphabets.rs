use proptest::prelude::*;
use slpz::{Alphabet, ErrorKind, Grammar, Options, Patterns, Query};

use crate::common::{grammars, naive, open, rows, seeded, table, texts};

fn chars(q: usize) -> Query {
    Query::new(q).alphabet(Alphabet::Chars)
}

fn fasta(k: usize) -> Query {
    Query::new(k).alphabet(Alphabet::Fasta)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn characters_cut_anywhere(recipe in grammars::arbitrary(b"\x81\xe3a\xc3\xf0\x9f\xed\xa0\xff"), q in 1..7usize, overlapping: bool, seed: u64) {
        let (grammar, text) = recipe.build();
        let expected = naive::char_grams(&text, q, overlapping);
        prop_assert_eq!(&rows(grammar.stats(&chars(q).overlapping(overlapping))), &expected);
        prop_assert_eq!(&rows(open(&grammars::in_pieces(seed, &text)).stats(&chars(q).overlapping(overlapping))), &expected);
    }

    #[test]
    fn kmers_of_arbitrary_grammars(recipe in grammars::arbitrary(b"At\n>cN\rG"), k in 1..12usize, overlapping: bool) {
        let (grammar, text) = recipe.build();
        prop_assert_eq!(rows(grammar.stats(&fasta(k).overlapping(overlapping))), naive::kmers(&text, k, overlapping));
        prop_assert_eq!(rows(grammar.stats(&fasta(k).overlapping(true).canonical(true))), naive::canonical_kmers(&text, k));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn how_fasta_is_stored_changes_no_answer(seed: u64, k in prop_oneof![1..9usize, 9..34usize], overlapping: bool) {
        let text = texts::ragged_fasta(seed);
        let plain = slpz::compress_with(&text, &Options::new().fasta_layout(false)).unwrap();
        for archive in [slpz::compress(&text).unwrap(), grammars::in_pieces(seed, &text), plain] {
            prop_assert_eq!(&slpz::decompress(&archive).unwrap(), &text);
            let mut archive = open(&archive);
            prop_assert_eq!(rows(archive.stats(&fasta(k).overlapping(overlapping))), naive::kmers(&text, k, overlapping));
            prop_assert_eq!(rows(archive.stats(&fasta(k).overlapping(true).canonical(true))), naive::canonical_kmers(&text, k));
            prop_assert_eq!(rows(archive.stats(&Query::new(k).overlapping(overlapping))), naive::grams(&text, k, overlapping));
            prop_assert_eq!(rows(archive.stats(&chars(k))), naive::char_grams(&text, k, false));
            prop_assert_eq!(archive.count(&Patterns::new(["A\n"])).unwrap(), [naive::count(&text, b"A\n", false)]);

            let in_dna = |pattern: &[u8], overlapping| -> u64 {
                naive::stretches(&text).iter().map(|stretch| naive::count(stretch, pattern, overlapping)).sum()
            };
            let patterns = Patterns::new(["aAa", "ACGT"]).alphabet(slpz::Alphabet::Fasta);
            let counts = archive.count(&patterns.clone().overlapping(overlapping)).unwrap();
            prop_assert_eq!(counts, [in_dna(b"AAA", overlapping), in_dna(b"ACGT", overlapping)]);
            let counts = archive.count(&patterns.overlapping(true).canonical(true)).unwrap();
            prop_assert_eq!(counts, [in_dna(b"AAA", true) + in_dna(b"TTT", true), in_dna(b"ACGT", true)]);

            let mut whole = vec![0; text.len() + 1];
            let len = archive.grammar().unwrap().extract(0, &mut whole);
            prop_assert_eq!(&whole[..len], &text[..]);
        }
    }
}

#[test]
fn the_ragged_files_of_these_tests_do_use_the_fasta_layout() {
    let has_layout = |&seed: &u64| {
        open(&slpz::compress(&texts::ragged_fasta(seed)).unwrap())
            .frames()
            .any(slpz::Frame::is_fasta)
    };
    assert!((0..50).filter(has_layout).count() >= 40);
}

#[test]
fn an_invalid_byte_is_a_character_of_its_own() {
    let grammar =
        Grammar::from_text(&["é".as_bytes(), b"\xe3\x81", "é".as_bytes(), b"\xc3"].concat())
            .unwrap();
    let expected = [("é".into(), 2), (vec![0x81], 1), (vec![0xC3], 1), (vec![0xE3], 1)];
    assert_eq!(rows(grammar.stats(&chars(1))), expected);
}

#[test]
fn a_pattern_of_characters_cuts_none() {
    let grammar = Grammar::from_text(&["éé".as_bytes(), b"\xa9"].concat()).unwrap();
    let patterns = Patterns::new([&b"\xa9"[..], "é".as_bytes()]);
    assert_eq!(grammar.count(&patterns).unwrap(), [3, 2]);
    assert_eq!(grammar.count(&patterns.alphabet(Alphabet::Chars)).unwrap(), [1, 2]);
}

#[test]
fn kmers_join_lines_but_not_records() {
    let grammar = Grammar::from_text(b">ACGT one\r\nAC\r\ngT\r\n>two\r\nACNGT").unwrap();
    assert_eq!(rows(grammar.stats(&fasta(2))), table(&[("AC", 2), ("GT", 2), ("CG", 1)]));
}

#[test]
fn texts_that_would_give_nonsense_are_refused() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for text in [
        utf16("\u{feff}日本語", u16::to_le_bytes),
        utf16("\u{feff}hi", u16::to_be_bytes),
        utf16(&"no mark ".repeat(200), u16::to_le_bytes),
        utf16(&"文法による圧縮は、展開せずに数えられます。\n".repeat(40), u16::to_le_bytes),
        utf16(&"сжатие грамматикой ".repeat(40), u16::to_be_bytes),
    ] {
        for query in [chars(2), fasta(2)] {
            let error = open(&grammars::in_pieces(1, &text)).stats(&query).unwrap_err();
            assert!(
                error.kind() == ErrorKind::InvalidInput && error.to_string().contains("UTF-16")
            );
        }
    }
    let reads = Grammar::from_text(b"\xef\xbb\xbf@read\nACGT\n+\nCCCC\n").unwrap();
    assert!(reads.stats(&fasta(2)).unwrap_err().to_string().contains("FASTQ"));
    for query in [fasta(2).canonical(true), Query::new(2).overlapping(true).canonical(true)] {
        assert_eq!(grammars::figure_1().stats(&query).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn utf_16_without_a_mark_is_known_in_any_script() {
    for typed in ["नमस्ते\nदुनिया\n", "ਪੰਜਾਬੀ ਭਾਸ਼ਾ\n", "привет", "правило=\"привет\"", "日本語\n文法\n"]
    {
        for (name, bytes) in [("LE", u16::to_le_bytes as fn(_) -> _), ("BE", u16::to_be_bytes)] {
            let file = Vec::from_iter(typed.encode_utf16().flat_map(bytes));
            let patterns = Patterns::from_lines(&file).unwrap();
            assert!(patterns.iter().eq(typed.lines().map(str::as_bytes)), "{typed}, {name}");
            let error = Grammar::from_text(&file).unwrap().stats(&chars(1)).unwrap_err();
            assert!(error.to_string().contains(&format!("-f UTF-16{name}")), "{typed}, {name}");
        }
    }
}

#[test]
fn short_lines_and_records_that_end_in_nul_are_not_utf_16() {
    let numbers = String::from_iter((10_000..10_500).map(|number| format!("{number}\0")));
    let commits = "a subject\n\0the next subject\n\0".repeat(40);
    let short =
        ["hello\0", "yes\0no\0", "./a\0./b\0./ccc\0./dd\0", "A=é\0B=c \0LANG=C\0", "a\nb\nc\nd\n"];
    for text in short.into_iter().chain([&numbers[..], &commits]) {
        let stats = Grammar::from_text(text.as_bytes()).unwrap().stats(&chars(1));
        assert_eq!(stats.unwrap().total(), text.chars().count() as u64, "{text:?}");
    }
}
