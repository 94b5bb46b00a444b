use std::collections::HashMap;

use proptest::prelude::*;
use slpz::{ErrorKind, GrammarBuilder, Patterns, Resources, Symbol};

use crate::common::{grammars, naive, open, seeded, texts};

proptest! {
    #![proptest_config(seeded(800))]

    #[test]
    fn patterns_of_any_length(
        recipe in grammars::arbitrary(b"abc"),
        ranges in prop::collection::vec((0..3000usize, prop_oneof![1..8usize, 1..1500usize]), 1..5),
        other in "[ab]{1,9}",
        overlapping: bool,
        seed: u64,
    ) {
        let (grammar, text) = recipe.build();
        let excerpt = |&(at, len): &(usize, usize)| text[at % text.len()..].iter().take(len).copied().collect();
        let wanted: Vec<Vec<u8>> = ranges.iter().map(excerpt).chain([other.into_bytes()]).collect();
        let expected: Vec<u64> = wanted.iter().map(|pattern| naive::count(&text, pattern, overlapping)).collect();
        let patterns = Patterns::new(&wanted).overlapping(overlapping);
        prop_assert_eq!(&grammar.count(&patterns).unwrap(), &expected);
        prop_assert_eq!(&open(&grammars::in_pieces(seed, &text)).count(&patterns).unwrap(), &expected);
    }
}

#[test]
fn a_long_start_sequence_is_shared_among_threads() {
    let periodic = [&b"b"[..], &b"a".repeat(50_001), &b"ab".repeat(30_000)].concat();
    let texts =
        [texts::letters(1, b"ab", 100_000), texts::letters(2, b"aaaaaaab", 100_000), periodic];
    let wanted = ["a", "aa", "aaa", "aba", "abaab", "ababab", &"a".repeat(300), &"ab".repeat(200)];
    for (text, width) in texts.iter().flat_map(|text| [(text, 1), (text, 3)]) {
        let (mut builder, mut rules) = (GrammarBuilder::new(), HashMap::new());
        let mut rule_for = |word: &[u8]| {
            let body = Vec::from_iter(word.iter().copied().map(Symbol::Byte));
            *rules.entry(word.to_vec()).or_insert_with(|| builder.rule(&body).unwrap())
        };
        let start = Vec::from_iter(text.chunks(width).map(&mut rule_for));
        let grammar = builder.finish(&start).unwrap();
        for (threads, overlapping) in [(1, false), (3, false), (7, false), (4, true)] {
            let expected =
                wanted.map(|pattern| naive::count(text, pattern.as_bytes(), overlapping));
            let patterns = Patterns::new(wanted).overlapping(overlapping);
            assert_eq!(
                grammar.count_with(&patterns, &Resources::new().threads(threads)).unwrap(),
                expected
            );
        }
    }
}

#[test]
fn a_long_match_down_a_deep_chain_costs_no_more_than_the_chain() {
    let (mut builder, a) = (GrammarBuilder::new(), Symbol::Byte(b'a'));
    let chain = (0..100_000).fold(Symbol::Byte(b'b'), |rest, _| builder.rule(&[a, rest]).unwrap());
    let patterns = Patterns::new(["a".repeat(5000) + "b", "a".repeat(999)]);
    let tight = Resources::new().memory(100 << 20);
    assert_eq!(builder.finish(&[chain]).unwrap().count_with(&patterns, &tight).unwrap(), [1, 100]);
}

#[test]
fn patterns_that_mean_nothing_are_refused() {
    let cases = [
        (Patterns::new(["a", ""]), "pattern 2 is empty"),
        (Patterns::new(["ACN"]).alphabet(slpz::Alphabet::Fasta), "pattern 1 has a letter"),
    ];
    for (patterns, cause) in cases {
        let error = grammars::figure_1().count(&patterns).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().starts_with(cause),
            "{error}"
        );
    }
}

#[test]
fn a_list_reads_the_same_however_it_was_saved() {
    for file in crate::grammar::exchange::as_editors_save("one\n\n \t\n two \nçà\n") {
        let patterns = Patterns::from_lines(&file).unwrap();
        assert_eq!(Vec::from_iter(patterns.iter()), ["one", " two ", "çà"].map(str::as_bytes));
    }
    assert_eq!(Vec::from_iter(Patterns::from_lines(b"\xe9\x01").unwrap().iter()), [b"\xe9\x01"]);
    assert_eq!(Patterns::from_lines(b"\xff\xfea").unwrap_err().kind(), ErrorKind::InvalidInput);
}
