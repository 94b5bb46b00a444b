use proptest::prelude::*;
use slpz::{Archive, ErrorKind, Grammar, GrammarBuilder, Query, Symbol};

use crate::common::{grammars, naive, open, rows, seeded, table, texts};

#[test]
fn the_papers_figure_1() {
    let grammar = grammars::figure_1();
    let mut text = [0; 20];
    let len = grammar.extract(0, &mut text);
    assert_eq!(&text[..len], b"aababaababaab");
    assert_eq!(rows(grammar.stats(&Query::new(2))), table(&[("ab", 5), ("ba", 4), ("aa", 3)]));
    assert_eq!(
        rows(grammar.stats(&Query::new(3))),
        table(&[("aab", 3), ("aba", 2), ("baa", 2), ("bab", 2)])
    );
    let x4 = 1;
    assert_eq!((grammar.rule_len(x4), grammar.occurrences()[x4]), (Some(3), 3));
}

#[test]
fn the_papers_example_of_covers() {
    let grammar = Grammar::from_text(b"aaabaabaaabaabaaaabaa").unwrap();
    assert!(rows(grammar.stats(&Query::new(5))).contains(&(b"aabaa".to_vec(), 3)));
}

#[test]
fn q_outside_its_range_is_refused_and_a_long_one_finds_nothing() {
    let grammar = grammars::figure_1();
    for q in [0, Query::LARGEST_Q + 1, usize::MAX] {
        assert_eq!(grammar.stats(&Query::new(q)).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(rows(grammar.stats(&Query::new(13))).len(), 1);
    assert_eq!(rows(grammar.stats(&Query::new(14))), []);
    assert_eq!(rows(grammar.stats(&Query::new(Query::LARGEST_Q))), []);
}

fn any_q() -> impl Strategy<Value = usize> {
    prop_oneof![8 => 1..=12usize, 1 => 13..=32usize, 1 => 33..=70usize]
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn arbitrary_grammars(recipe in grammars::arbitrary(b"ab\0"), q in any_q(), overlapping in prop::bool::weighted(0.2)) {
        let (grammar, text) = recipe.build();
        prop_assert_eq!(rows(grammar.stats(&Query::new(q).overlapping(overlapping))), naive::grams(&text, q, overlapping));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn across_tiny_frames_and_members(recipe in grammars::arbitrary(b"\0ab"), q in any_q(), seed: u64) {
        let text = recipe.build().1;
        let archive = grammars::in_pieces(seed, &text);
        prop_assert_eq!(&slpz::decompress(&archive).unwrap(), &text);
        for overlapping in [false, true] {
            prop_assert_eq!(rows(open(&archive).stats(&Query::new(q).overlapping(overlapping))), naive::grams(&text, q, overlapping));
        }
    }

    #[test]
    fn several_archives_add_up_without_joining(recipes in prop::collection::vec(grammars::arbitrary(b"ab"), 0..4), q in 1..10usize) {
        let (archives, texts): (Vec<_>, Vec<_>) =
            recipes.iter().map(|recipe| recipe.build()).map(|(grammar, text)| (grammars::archive_of(&grammar, 1), text)).unzip();
        let mut archives: Vec<_> = archives.iter().map(|archive| open(archive)).collect();
        prop_assert_eq!(rows(Archive::stats_together(&mut archives, &Query::new(q))), naive::grams_of_all(&texts, q, false));
    }
}

#[test]
fn compressed_texts_of_every_kind() {
    for (kind, text) in texts::all_kinds() {
        let text = &text[..text.len().min(150_000)];
        let archive = slpz::compress(text).unwrap();
        for (q, overlapping) in [
            (1, false),
            (2, false),
            (3, false),
            (3, true),
            (8, false),
            (9, true),
            (17, false),
            (40, false),
        ] {
            let counted = rows(open(&archive).stats(&Query::new(q).overlapping(overlapping)));
            assert!(
                counted == naive::grams(text, q, overlapping),
                "{kind}, q = {q}, {overlapping}"
            );
        }
    }
}

#[test]
fn the_largest_q_on_periodic_text() {
    for text in [texts::fibonacci(9000), [vec![b'a'; 5000], vec![b'b'], vec![b'a'; 3000]].concat()]
    {
        let q = Query::LARGEST_Q;
        assert!(
            rows(open(&grammars::in_pieces(7, &text)).stats(&Query::new(q)))
                == naive::grams(&text, q, false)
        );
        assert!(
            rows(Grammar::from_text(&text).unwrap().stats(&Query::new(q)))
                == naive::grams(&text, q, false)
        );
    }
}

#[test]
fn rules_with_very_long_bodies() {
    let unit = [texts::letters(1, b"aaaaaab", 20_000), vec![b'a'; 9000]].concat();
    let mut builder = GrammarBuilder::new();
    let long = builder.rule(&Vec::from_iter(unit.iter().map(|&byte| Symbol::Byte(byte)))).unwrap();
    let twice = builder.rule(&[long, Symbol::Byte(b'a'), long]).unwrap();
    let grammar = builder.finish(&[twice, long, twice]).unwrap();
    let twice = [&unit[..], b"a", &unit].concat();
    let text = [&twice[..], &unit, &twice].concat();
    for q in [2, 5, 30, 300] {
        assert!(rows(grammar.stats(&Query::new(q))) == naive::grams(&text, q, false), "q = {q}");
    }
}
