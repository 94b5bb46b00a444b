//! Grams of two and three bytes, which have a counter of their own unless memory is short.

use proptest::prelude::*;
use slpz::{Archive, Grammar, GrammarBuilder, Query, Resources, Symbol};

use crate::common::{grammars, naive, rows, seeded, table, texts};

fn all_queries() -> impl Iterator<Item = (usize, bool, Resources)> {
    let short = Resources::new().memory(Resources::LEAST_MEMORY);
    let kinds = [(2, Resources::new()), (3, Resources::new()), (3, short)];
    kinds.into_iter().flat_map(|(q, limits)| [(q, false, limits.clone()), (q, true, limits)])
}

fn check_archive(archive: &[u8], text: &[u8]) {
    for (q, overlapping, limits) in all_queries() {
        let mut archive = Archive::with_resources(std::io::Cursor::new(archive), &limits).unwrap();
        let counted = rows(archive.stats(&Query::new(q).overlapping(overlapping)));
        assert!(counted == naive::grams(text, q, overlapping), "{q}, {overlapping}, {limits:?}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn arbitrary_grammars(recipe in grammars::arbitrary(b"a\0\xff")) {
        let (grammar, text) = recipe.build();
        for (q, overlapping, limits) in all_queries() {
            let counted = rows(grammar.stats_with(&Query::new(q).overlapping(overlapping), &limits));
            prop_assert_eq!(counted, naive::grams(&text, q, overlapping));
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn runs_of_any_length_across_frames(runs in prop::collection::vec(("[abc]{2}", 1..40usize), 0..30), seed: u64) {
        let text = Vec::from_iter(runs.iter().flat_map(|(unit, len)| unit.bytes().cycle().take(*len)));
        check_archive(&grammars::in_pieces(seed, &text), &text);
    }
}

#[test]
fn streamed_and_stored_text_with_counts_past_sixteen_bits() {
    let lines =
        [&b"A"[..], b"AC", b"ACG"].map(|unit| [&unit.repeat(60 / unit.len())[..], b"\n"].concat());
    let wrapped = lines.map(|line| line.repeat(5000)).concat();
    for text in [wrapped, texts::noise(1, 200_000)] {
        check_archive(&slpz::compress(&text).unwrap(), &text);
    }
}

#[test]
fn a_start_sequence_of_many_tasks() {
    let text = [texts::letters(1, b"aab", 30_000), b"ab".repeat(140_000)].concat();
    let start = Vec::from_iter(text.iter().map(|&byte| Symbol::Byte(byte)));
    let grammar: Grammar = GrammarBuilder::new().finish(&start).unwrap();
    check_archive(&grammars::archive_of(&grammar, 1), &text);
}

#[test]
fn alternating_letters_for_2_to_the_62_bytes() {
    let (grammar, quarter) = (grammars::power(b"ab", 61), 1 << 60);
    assert_eq!(
        rows(grammar.stats(&Query::new(2))),
        table(&[("ab", 2 * quarter), ("ba", 2 * quarter - 1)])
    );
    assert_eq!(rows(grammar.stats(&Query::new(3))), table(&[("aba", quarter), ("bab", quarter)]));
}
