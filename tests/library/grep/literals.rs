//! Long lists of patterns find just what their regular expression finds.

use fastrand::Rng;
use proptest::prelude::*;
use regex::bytes::Regex;
use slpz::{Case, SearchBuilder};

use crate::common::{grammars, open, seeded};

/// The Kelvin sign and the long s fold to letters of fewer bytes.
const LETTERS: [&str; 11] = ["a", "A", "b", "k", "\u{212a}", "s", "ſ", "é", "É", " ", "."];

fn string(rng: &mut Rng, len: std::ops::Range<usize>) -> String {
    (0..rng.usize(len)).map(|_| *rng.choice(&LETTERS).unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn lists_match_as_their_alternation(seed: u64, is_fixed: bool, folds: bool, bounds in 0..4usize) {
        let rng = &mut Rng::with_seed(seed);
        let shortest = rng.usize(..4);
        let mut list = Vec::from_iter((0..150).map(|_| string(rng, shortest..7)));
        // These never match, and make the list long enough for the engine of plain strings.
        list.extend((0..50).map(|nth| format!("{nth:099}")));
        let lines = Vec::from_iter((0..40).map(|_| {
            let mut line = if rng.bool() { list[rng.usize(..150)].clone() } else { string(rng, 0..30) }.into_bytes();
            line.extend(&b"\xc3\r"[rng.usize(..=2)..]);
            line
        }));
        let text = [lines.join(&b'\n'), b"\n".to_vec()].concat().repeat(rng.usize(1..4).pow(5));
        let any = Vec::from_iter(list.iter().map(|one| if is_fixed { regex::escape(one) } else { one.clone() })).join("|");
        let (before, after) = [("", ""), (r"\b{start-half}", r"\b{end-half}"), ("^", "$"), ("^(?R)", "$")][bounds];
        let oracle = Regex::new(&format!("(?m{}){before}(?:{any}){after}", if folds { "i" } else { "" })).unwrap();
        let search = SearchBuilder::new(&list)
            .fixed_strings(is_fixed)
            .case(if folds { Case::Insensitive } else { Case::Sensitive })
            .whole_words(bounds == 1)
            .whole_lines(bounds >= 2)
            .crlf(bounds == 3)
            .build()
            .unwrap();
        let by_line = Vec::from_iter(lines.iter().map(|line| Vec::from_iter(oracle.find_iter(line).map(|found| found.range()))));
        let copies = (memchr::memchr_iter(b'\n', &text).count() / lines.len()) as u64;
        for packed in [slpz::compress(&text).unwrap(), grammars::in_pieces(seed, &text)] {
            let mut archive = open(&packed);
            let counted = search.count_lines(archive.haystack().unwrap()).next().unwrap().unwrap();
            prop_assert_eq!(counted, copies * by_line.iter().filter(|found| !found.is_empty()).count() as u64);
            let counted = search.count_matches(archive.haystack().unwrap()).next().unwrap().unwrap();
            prop_assert_eq!(counted, copies * by_line.concat().len() as u64);
            let mut selected = search.lines(archive.haystack().unwrap());
            while let Some(line) = selected.next().transpose().unwrap().filter(|line| line.number <= 40) {
                let first = selected.next_match(&line, None).unwrap();
                let found = std::iter::successors(first, |last| selected.next_match(&line, Some(last.clone())).unwrap());
                let inside = found.map(|found| (found.start - line.range.start) as usize..(found.end - line.range.start) as usize);
                prop_assert_eq!(&Vec::from_iter(inside), &by_line[line.number as usize - 1]);
            }
        }
    }
}

#[test]
fn a_hundred_thousand_strings_with_any_flag() {
    let ids = Vec::from_iter(
        (0..100_000u64)
            .map(|nth| format!("{:040x}", u128::from(nth).pow(3) * 0x9E37_79B9_7F4A_7C15)),
    );
    let text = format!("{}\nx {} y\nz{}\n", ids[7], ids[99_999].to_uppercase(), ids[500]);
    let packed = slpz::compress(text.as_bytes()).unwrap();
    let plain = SearchBuilder::new(&ids);
    let folded = plain.clone().case(Case::Insensitive);
    for (builder, expected) in [
        (plain, 2),
        (folded.clone(), 3),
        (folded.clone().whole_words(true), 2),
        (folded.whole_lines(true), 1),
    ] {
        let search = builder.build().unwrap();
        assert_eq!(
            search.count_lines(open(&packed).haystack().unwrap()).next().unwrap().unwrap(),
            expected
        );
    }
}
