//! Texts read however they were saved, and the warnings about them.

use std::io::Write;

use proptest::prelude::*;
use slpz::{Alphabet, ErrorKind, Options, Patterns, Query, Warning, Writer};

use crate::common::{grammars, naive, open, rows, seeded, texts};

fn lenient(alphabet: Alphabet, q: usize) -> Query {
    Query::new(q).alphabet(alphabet).lenient(true)
}

/// The k-mers of `fasta` without its blanks and comments, or `None` if it holds broken FASTQ.
fn lenient_kmers(fasta: &[u8], k: usize) -> Option<crate::common::Rows> {
    let solid = Vec::from_iter(fasta.iter().copied().filter(|byte| !b" \t".contains(byte)));
    let lines = Vec::from_iter(
        solid.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.starts_with(b";")),
    );
    // These texts have no `+`, without which no record is whole.
    let is_fastq = lines.iter().any(|line| line.starts_with(b"@"));
    // As in samtools, a `>` is a letter unless it starts its line.
    let as_letter = |(at, &byte): (usize, &u8)| if at > 0 && byte == b'>' { b'N' } else { byte };
    let lines = Vec::from_iter(
        lines.iter().map(|line| Vec::from_iter(line.iter().enumerate().map(as_letter))),
    );
    (!is_fastq).then(|| naive::kmers(&lines.join(&b'\n'), k, false))
}

/// Wrapped FASTA with `oddities` put in at random, and perhaps at the start of a line.
fn spoiled(seed: u64, oddities: &[&str]) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut text = texts::genomes(
        seed,
        400,
        4,
        rng.usize(16..40),
        ["\n", " \n", "\r", "\t\r\n"][rng.usize(..4)],
    );
    for _ in 0..rng.usize(..12) {
        let mut at = rng.usize(..text.len());
        if rng.bool() {
            at =
                text[..at].iter().rposition(|byte| b"\r\n".contains(byte)).map_or(0, |end| end + 1);
        }
        // In place of as many bytes, a line keeps its width and stays in its item of the layout.
        let oddity = oddities[rng.usize(..oddities.len())];
        text.splice(
            at..(at + usize::from(rng.bool()) * oddity.len()).min(text.len()),
            oddity.bytes(),
        );
    }
    text
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn kmers_of_arbitrary_grammars(recipe in grammars::arbitrary(b"At \n;>c\t\r@"), k in 1..8usize) {
        let (grammar, text) = recipe.build();
        prop_assert_eq!(grammar.stats(&lenient(Alphabet::Fasta, k)).ok().map(|stats| rows(Ok(stats))), lenient_kmers(&text, k));
    }

    #[test]
    fn kmers_do_not_depend_on_the_layout(seed: u64, k in 1..20usize, odd in 5..10usize) {
        let text = spoiled(seed, &[" ", "\n", "\t ", ">", "\r\n\r\n", "N", ";", "; a>b\n", "@"][..odd]);
        let plain = slpz::compress_with(&text, &Options::new().fasta_layout(false)).unwrap();
        let strict = |archive: &[u8]| open(archive).stats(&Query::new(k).alphabet(Alphabet::Fasta)).ok().map(|stats| rows(Ok(stats)));
        for archive in [slpz::compress(&text).unwrap(), grammars::in_pieces(seed, &text)] {
            prop_assert_eq!(&slpz::decompress(&archive).unwrap(), &text);
            let stats = open(&archive).stats(&lenient(Alphabet::Fasta, k));
            prop_assert_eq!(stats.ok().map(|stats| rows(Ok(stats))), lenient_kmers(&text, k));
            prop_assert_eq!(strict(&archive), strict(&plain));
        }
    }

    #[test]
    fn utf_16_cut_anywhere(recipe in grammars::arbitrary(b"\0\x01\x02\x03\x04"), q in 1..5usize, big: bool, seed: u64) {
        let letters = ['a', '😀', '\u{0a0a}', '\u{feff}', '\n'];
        let text = String::from_iter(recipe.build().1.iter().map(|&nth| letters[usize::from(nth)]));
        let order = if big { u16::to_be_bytes } else { u16::to_le_bytes };
        let saved = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(order));
        let archive = grammars::in_pieces(seed, &saved);
        prop_assert_eq!(rows(open(&archive).stats(&lenient(Alphabet::Chars, q))), naive::char_grams(text.as_bytes(), q, false));
        let count = open(&archive).count(&Patterns::new(["a😀"]).alphabet(Alphabet::Chars).lenient(true));
        prop_assert_eq!(count.unwrap(), [naive::count(text.as_bytes(), "a😀".as_bytes(), false)]);
    }
}

#[test]
fn broken_utf_16_is_refused() {
    for broken in
        [&b"a"[..], b"\x00\xd8", b"\x00\xd8a\0", b"\x00\xdca\0", b"\x00\xd8\x00\xd8\x00\xdc"]
    {
        let archive = slpz::compress(&[b"\xff\xfeh\0i\0", broken].concat()).unwrap();
        let error = open(&archive).stats(&lenient(Alphabet::Chars, 1)).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains("UTF-16"));
    }
}

#[test]
fn warnings_are_those_of_the_opening_and_of_the_latest_question() {
    let padded = [slpz::compress(b">r\nACGU\xe9").unwrap(), vec![0; 3]].concat();
    let mut archive = open(&padded);
    let mut warnings_of = |alphabet| {
        archive.stats(&Query::new(1).alphabet(alphabet)).unwrap();
        Vec::from_iter(archive.warnings())
    };
    let [Warning::TrailingZeros(3), Warning::NotDna { percent: 25, looks_like: "RNA", .. }] =
        warnings_of(Alphabet::Fasta)[..]
    else {
        panic!()
    };
    assert_eq!(warnings_of(Alphabet::Chars), [Warning::TrailingZeros(3), Warning::NotUtf8]);

    let mut writer = Writer::new(Vec::new()).unwrap();
    for part in zstd::bulk::compress(b"text", 1).unwrap().chunks(3) {
        writer.write_all(part).unwrap();
        writer.end_frame().unwrap();
    }
    assert!(writer.warnings().eq([Warning::Compressed("zstd")]));
}
