//! Lists of patterns that are long enough to be counted in one pass.

use std::collections::HashMap;
use std::io::Cursor;

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, Archive, GrammarBuilder, Patterns, Query, Resources, Symbol};

use crate::common::{grammars, naive, open, rows, seeded, texts};

/// Excerpts of `text`, with their own starts and ends, near misses and duplicates.
fn patterns_in(text: &[u8], seed: u64) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(seed);
    let (longest, mut list) = ([3, 9, 40, 700][rng.usize(..4)], Vec::<Vec<u8>>::new());
    for _ in 0..rng.usize(5..40) {
        let excerpt = text[rng.usize(..text.len())..].iter().take(rng.usize(1..=longest));
        let mut pattern = match list.last() {
            Some(last) if rng.u8(..3) == 0 => last.clone(),
            _ => excerpt.copied().collect(),
        };
        let at = rng.usize(..pattern.len());
        match rng.u8(..6) {
            0 => pattern.truncate(at + 1),
            1 => pattern = pattern.split_off(at),
            2 => pattern[at] = text[rng.usize(..text.len())],
            _ => {}
        }
        list.push(pattern);
    }
    list
}

fn naive_counts(text: &[u8], list: &[impl AsRef<[u8]>], overlapping: bool) -> Vec<u64> {
    list.iter().map(|pattern| naive::count(text, pattern.as_ref(), overlapping)).collect()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn arbitrary_grammars(recipe in grammars::arbitrary(b"ab\0"), seed: u64, overlapping in prop::bool::weighted(0.2)) {
        let (grammar, text) = recipe.build();
        let list = patterns_in(&text, seed);
        prop_assert_eq!(grammar.count(&Patterns::new(&list).overlapping(overlapping)).unwrap(), naive_counts(&text, &list, overlapping));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn one_list_across_tiny_frames_in_both_ways(recipe in grammars::arbitrary(b"ab"), seed: u64) {
        let text = recipe.build().1;
        let (archive, list) = (grammars::in_pieces(seed, &text), patterns_in(&text, seed));
        let mut patterns = Patterns::new(&list);
        for overlapping in [false, true, false] {
            patterns = patterns.overlapping(overlapping);
            for _ in 0..2 {
                prop_assert_eq!(open(&archive).count(&patterns).unwrap(), naive_counts(&text, &list, overlapping));
            }
        }
    }

    #[test]
    fn every_gram_of_an_alphabet_counts_as_in_stats(recipe in grammars::arbitrary(b"Atc\xc3\xa9G"), q in 1..7usize, kind in 0..4usize) {
        let (grammar, text) = recipe.build();
        let (alphabet, overlapping, canonical, expected) = match kind {
            0 => (Alphabet::Chars, false, false, naive::char_grams(&text, q, false)),
            1 => (Alphabet::Fasta, false, false, naive::kmers(&text, q, false)),
            2 => (Alphabet::Fasta, true, false, naive::kmers(&text, q, true)),
            _ => (Alphabet::Fasta, true, true, naive::canonical_kmers(&text, q)),
        };
        let (grams, counts): (Vec<_>, Vec<_>) = expected.into_iter().unzip();
        let patterns = Patterns::new(grams).alphabet(alphabet).overlapping(overlapping).canonical(canonical);
        prop_assert_eq!(grammar.count(&patterns).unwrap(), counts);
    }
}

#[test]
fn chains_run_through_the_parts_that_threads_take() {
    let text =
        [texts::letters(1, b"aaaaab", 40_000), b"a".repeat(90_001), b"aab".repeat(30_000)].concat();
    let list = Vec::from_iter(
        (1..60).flat_map(|len| [b"a".repeat(len), b"aab".repeat(20)[..len].to_vec()]),
    );
    let (mut builder, mut rules) = (GrammarBuilder::new(), HashMap::new());
    let start = Vec::from_iter(text.chunks(3).map(|word| {
        let body = Vec::from_iter(word.iter().copied().map(Symbol::Byte));
        *rules.entry(word).or_insert_with(|| builder.rule(&body).unwrap())
    }));
    let (grammar, expected) = (builder.finish(&start).unwrap(), naive_counts(&text, &list, false));
    for threads in [1, 2, 7] {
        let counts = grammar.count_with(&Patterns::new(&list), &Resources::new().threads(threads));
        assert_eq!(counts.unwrap(), expected);
    }
}

/// The greedy scans of these fall into step again only after far more bytes than any memo could hold.
#[test]
fn runs_of_every_length_in_a_text_of_2_to_the_60() {
    let (grammar, len) = (grammars::power(b"a", 60), 1u64 << 60);
    let patterns = Patterns::new((1..=200).map(|run| b"a".repeat(run)));
    assert!(grammar.count(&patterns).unwrap().into_iter().eq((1..=200).map(|run| len / run)));
    let every = grammar.count(&patterns.overlapping(true)).unwrap();
    assert!(every.into_iter().eq((1..=200).map(|run| len + 1 - run)));
}

#[test]
fn the_factors_of_a_fibonacci_word_count_as_in_stats() {
    let grammar = grammars::fibonacci(90);
    let all = [2, 3, 7, 20, 55].into_iter().flat_map(|q| rows(grammar.stats(&Query::new(q))));
    let (grams, counts): (Vec<_>, Vec<_>) = all.unzip();
    assert_eq!(grammar.count(&Patterns::new(grams)).unwrap(), counts);
}

#[test]
fn the_start_of_a_deep_symbol_is_read_without_going_down_it() {
    let (mut builder, [a, b]) = (GrammarBuilder::new(), [b'a', b'b'].map(Symbol::Byte));
    let deep = (0..300_000).fold(b, |left, _| builder.rule(&[left, b]).unwrap());
    let grammar = builder.finish(&[a, deep].repeat(300_000)).unwrap();
    let patterns = Patterns::new((30..40).map(|run| format!("a{}", "b".repeat(run))));
    assert_eq!(grammar.count(&patterns).unwrap(), [300_000; 10]);
}

#[test]
fn all_256_bytes_and_a_list_too_large_for_one_pass() {
    let text = [texts::noise(1, 40_000).repeat(2), texts::prose(1, 60_000)].concat();
    let (grams, counts): (Vec<_>, Vec<_>) = naive::grams(&text, 30, false).into_iter().unzip();
    let (archive, patterns) = (slpz::compress(&text).unwrap(), Patterns::new(grams));
    for memory in [Resources::DEFAULT_MEMORY, Resources::LEAST_MEMORY] {
        let mut archive =
            Archive::with_resources(Cursor::new(&archive), &Resources::new().memory(memory))
                .unwrap();
        assert!(archive.count(&patterns).unwrap() == counts);
    }
}

#[test]
fn a_grammar_too_large_for_one_pass_gets_a_pass_for_each_pattern() {
    let (mut builder, a) = (GrammarBuilder::new(), Symbol::Byte(b'a'));
    let chain = (1..1_200_000).fold(a, |chain, _| builder.rule(&[a, chain]).unwrap());
    let patterns = Patterns::new(["b", "c", "ba", "bb", "ca"]);
    let tight = Resources::new().memory(Resources::LEAST_MEMORY);
    let counts = builder
        .finish(&[Symbol::Byte(b'b'), chain, Symbol::Byte(b'b')])
        .unwrap()
        .count_with(&patterns, &tight);
    assert_eq!(counts.unwrap(), [2, 0, 1, 0, 0]);
}
