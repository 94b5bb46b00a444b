//! Words, folded case, residues and FASTQ against the naive answers.

use std::collections::BTreeMap;

use proptest::prelude::*;
use regex::bytes::Regex;
use slpz::{
    Alphabet, Archive, ErrorKind, Grammar, GrammarBuilder, Order, Patterns, Query, Resources,
    Symbol,
};

use crate::common::{Rows, grammars, naive, open, rows, seeded, table, texts, versions};

/// The bytes of é, É, the no-break space and 。, so that grammars cut and break characters.
const BYTES: &[u8] = b"a \xC3\xA9A\x89-\xC2\xA0\n\xE3\x80\x82";

fn words_of(text: &[u8], alphabet: Alphabet, folds: bool) -> Vec<Vec<u8>> {
    static PATTERNS: std::sync::LazyLock<[Regex; 2]> =
        std::sync::LazyLock::new(|| [r"\w+", r"\s"].map(|pattern| Regex::new(pattern).unwrap()));
    let words: Vec<&[u8]> = match alphabet {
        Alphabet::Words => PATTERNS[0].find_iter(text).map(|word| word.as_bytes()).collect(),
        _ => PATTERNS[1].split(text).filter(|word| !word.is_empty()).collect(),
    };
    words.into_iter().map(|word| if folds { lower(word) } else { word.to_vec() }).collect()
}

/// For the letters of these tests, folding is lower case.
fn lower(text: &[u8]) -> Vec<u8> {
    text.utf8_chunks()
        .flat_map(|chunk| [chunk.valid().to_lowercase().as_bytes(), chunk.invalid()].concat())
        .collect()
}

fn word_grams(words: &[Vec<u8>], q: usize, overlapping: bool) -> Rows {
    let mut counts = BTreeMap::<&[Vec<u8>], (u64, usize)>::new();
    for (place, gram) in words.windows(q).enumerate() {
        let (count, free_from) = counts.entry(gram).or_default();
        if overlapping || place >= *free_from {
            (*count, *free_from) = (*count + 1, place + q);
        }
    }
    let mut rows =
        Vec::from_iter(counts.into_iter().map(|(gram, (count, _))| (gram.join(&b' '), count)));
    rows.sort_by_key(|row| u64::MAX - row.1);
    rows
}

fn alphabet(is_spaced: bool) -> Alphabet {
    if is_spaced { Alphabet::SpacedWords } else { Alphabet::Words }
}

/// Grammars over a few bytes often start as UTF-16 does.
fn is_wide(text: &[u8]) -> bool {
    Grammar::from_text(text).unwrap().stats(&Query::new(1).alphabet(Alphabet::Chars)).is_err()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn words_of_arbitrary_grammars_and_frames(recipe in grammars::arbitrary(BYTES), q in 1..5usize, overlapping: bool, is_spaced: bool, folds: bool, seed: u64) {
        let ((grammar, text), alphabet) = (recipe.build(), alphabet(is_spaced));
        prop_assume!(!is_wide(&text));
        let expected = word_grams(&words_of(&text, alphabet, folds), q, overlapping);
        let query = Query::new(q).alphabet(alphabet).overlapping(overlapping).ignore_case(folds);
        prop_assert_eq!(&rows(grammar.stats(&query)), &expected);
        let archive = grammars::in_pieces(seed, &text);
        prop_assert_eq!(&rows(open(&archive).stats(&query)), &expected);
        for most in [2, 9] {
            let phrases = expected.iter().take(most).map(|(gram, _)| [b"\n", &gram[..], b"  "].concat());
            let patterns = Patterns::new(phrases).alphabet(alphabet).overlapping(overlapping).ignore_case(folds);
            let counts = Vec::from_iter(expected.iter().take(most).map(|row| row.1));
            prop_assert_eq!(&grammar.count(&patterns).unwrap(), &counts);
            prop_assert_eq!(&open(&archive).count(&patterns).unwrap(), &counts);
        }
    }

    #[test]
    fn case_is_folded_in_bytes_and_characters(recipe in grammars::arbitrary(BYTES), q in 1..5usize, seed: u64) {
        let (grammar, text) = recipe.build();
        prop_assume!(!is_wide(&text));
        for (alphabet, folded) in [(Alphabet::Bytes, text.to_ascii_lowercase()), (Alphabet::Chars, lower(&text))] {
            let (query, folded) = (Query::new(q).alphabet(alphabet), Grammar::from_text(&folded).unwrap());
            let expected = rows(folded.stats(&query));
            prop_assert_eq!(&rows(grammar.stats(&query.clone().ignore_case(true))), &expected);
            prop_assert_eq!(&rows(open(&grammars::in_pieces(seed, &text)).stats(&query.ignore_case(true))), &expected);
            let count = |grammar: &Grammar, pattern: &str, folds| grammar.count(&Patterns::new([pattern]).alphabet(alphabet).ignore_case(folds)).unwrap();
            prop_assert_eq!(count(&grammar, "Aa", true), count(&folded, "aa", false));
        }
    }

    #[test]
    fn residues_of_arbitrary_grammars(recipe in grammars::arbitrary(b"Uw\n>k*"), k in 1..16usize, overlapping: bool) {
        let (grammar, text) = recipe.build();
        let as_dna = Vec::from_iter(text.iter().map(|&byte| b"Uwk".iter().position(|&letter| letter == byte).map_or(byte, |nth| b"GTA"[nth])));
        let mut expected = naive::kmers(&as_dna, k, overlapping);
        expected.iter_mut().flat_map(|row| &mut row.0).for_each(|base| *base = b"UWK"[b"GTA".iter().position(|other| other == base).unwrap()]);
        prop_assert_eq!(rows(grammar.stats(&Query::new(k).alphabet(Alphabet::Residues).overlapping(overlapping))), expected);
    }

    #[test]
    fn fastq_gives_the_counts_of_its_reads(recipe in grammars::arbitrary(b"At\nGNc"), k in 1..9usize, seed: u64, is_crlf: bool) {
        let (bases, end) = (recipe.build().1, if is_crlf { "\r\n" } else { "\n" });
        let (mut fastq, mut fasta) = (Vec::new(), Vec::new());
        for (read, nth) in bases.split(|&byte| byte == b'\n').zip(0..) {
            let qualities = texts::letters(nth, b"@+>;ACGT", read.len());
            fastq.extend([&b"@r>A"[..], read, b"+", &qualities, b""].join(end.as_bytes()));
            fasta.extend([&b">r"[..], read, b""].join(&b'\n'));
        }
        let query = Query::new(k).alphabet(Alphabet::Fasta).lenient(true).overlapping(true);
        prop_assert_eq!(rows(Grammar::from_text(&fastq).unwrap().stats(&query)), naive::kmers(&fasta, k, true));
        let mixed = grammars::in_pieces(seed, &[&fasta[..], &fastq, &fasta].concat());
        prop_assert_eq!(rows(open(&mixed).stats(&query)), naive::kmers(&fasta.repeat(3), k, true));
    }
}

#[test]
fn words_of_parts_and_of_a_long_text_in_several_passes() {
    for seed in 0..30 {
        let files = versions::arbitrary(seed);
        let packed = versions::archive_of(seed, &files);
        let (mut archive, query) = (open(&packed), Query::new(2).alphabet(Alphabet::Words));
        let parts = archive.parts().unwrap();
        let phrase = word_grams(&words_of(&files.concat(), Alphabet::Words, false), 2, false)
            .first()
            .map_or(b"a".to_vec(), |row| row.0.clone());
        let by_part =
            archive.count_by_part(&Patterns::new([&phrase]).alphabet(Alphabet::Words), &parts);
        for (nth, file) in files.iter().enumerate().filter(|(_, file)| !is_wide(file)) {
            let expected = word_grams(&words_of(file, Alphabet::Words, false), 2, false);
            archive.select(Some(&parts[nth])).unwrap();
            assert_eq!(rows(archive.stats(&query)), expected);
            assert_eq!(
                by_part.as_ref().unwrap()[nth],
                [expected.iter().find(|row| row.0 == phrase).map_or(0, |row| row.1)]
            );
        }
    }
    let text =
        [texts::prose(1, 500_000), texts::letters(2, b"abcdefghijklmnop   ", 1_500_000)].concat();
    let (packed, words) = (
        slpz::compress_with(&text, &slpz::Options::new().level(1)).unwrap(),
        words_of(&text, Alphabet::Words, false),
    );
    for q in [1, 3, 6] {
        let mut expected = word_grams(&words, q, false);
        let mut archive = Archive::with_resources(
            std::io::Cursor::new(&packed),
            &Resources::new().memory(200 << 20),
        )
        .unwrap();
        let query = Query::new(q).alphabet(Alphabet::Words);
        assert!(rows(archive.stats(&query.clone().top(500))) == expected[..500]);
        expected.sort();
        assert!(rows(archive.stats(&query.order(Order::Gram))) == expected);
    }
}

fn doubled(text: &str, doublings: u32) -> Grammar {
    let mut builder = GrammarBuilder::new();
    let first = builder.rule(&Vec::from_iter(text.bytes().map(Symbol::Byte))).unwrap();
    let last = (0..doublings).fold(first, |rule, _| builder.rule(&[rule, rule]).unwrap());
    builder.finish(&[last]).unwrap()
}

#[test]
fn an_enormous_text_is_not_expanded_whatever_parts_its_words() {
    for text in ["to be,", "to、be。"] {
        let counted = rows(doubled(text, 58).stats(&Query::new(2).alphabet(Alphabet::Words)));
        assert_eq!(counted, table(&[("to be", 1 << 58), ("be to", (1 << 58) - 1)]));
    }
}

#[test]
fn a_word_past_the_limit_is_refused_by_name() {
    let query = Query::new(1).alphabet(Alphabet::Words);
    assert_eq!(doubled("ab", 19).stats(&query).unwrap().total(), 1);
    for doublings in [20, 60] {
        let error = doubled("ab", doublings).stats(&query).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput
                && error.to_string().contains("starts `abababab"),
            "{error}"
        );
    }
    let no_word = doubled("ab", 1).count(&Patterns::new(["a", "--"]).alphabet(Alphabet::Words));
    assert_eq!(no_word.unwrap_err().to_string(), "pattern 2 has no word");
}

#[test]
fn folding_is_unicodes_simple_one() {
    let grammar =
        Grammar::from_text("ΟΔΟΣ οδος Straße STRASSE STRAẞE \u{212A} k İ i".as_bytes()).unwrap();
    let expected = [("k", 2), ("straße", 2), ("οδοσ", 2), ("i", 1), ("strasse", 1), ("İ", 1)];
    assert_eq!(
        rows(grammar.stats(&Query::new(1).alphabet(Alphabet::Words).ignore_case(true))),
        table(&expected)
    );
}
