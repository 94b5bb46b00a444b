//! Which rows come out, in which order, and within how much memory.

use std::collections::BTreeMap;
use std::io::Cursor;

use proptest::prelude::*;
use slpz::{Archive, ErrorKind, Order, Query, Resources};

use crate::common::{grammars, naive, rows, seeded, texts};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn rows_and_totals(recipe in grammars::arbitrary(b"abc"), q in 1..14usize, top in 0..30usize, min_count in 0..6u64, by_gram: bool) {
        let (grammar, text) = recipe.build();
        let all = naive::grams(&text, q, false);
        let mut wanted: Vec<_> = all.iter().filter(|row| row.1 >= min_count).take(top).cloned().collect();
        if by_gram {
            wanted.sort();
        }
        let order = if by_gram { Order::Gram } else { Order::Count };
        let stats = grammar.stats(&Query::new(q).top(top).min_count(min_count).order(order)).unwrap();

        let mut histogram = BTreeMap::new();
        all.iter().for_each(|row| *histogram.entry(row.1).or_insert(0) += 1);
        let total: u64 = all.iter().map(|row| row.1).sum();
        let entropy: f64 = all.iter().map(|row| row.1 as f64 / total as f64).map(|share| -share * share.log2()).sum();
        prop_assert_eq!(Vec::from_iter(stats.histogram()), Vec::from_iter(histogram));
        prop_assert_eq!((stats.total(), stats.distinct()), (total, all.len() as u64));
        prop_assert!((stats.entropy() - entropy).abs() < 1e-9);
        prop_assert_eq!(rows(Ok(stats)), wanted);
    }
}

fn within(archive: &[u8], memory: u64) -> slpz::Result<Archive<Cursor<&[u8]>>> {
    Archive::with_resources(Cursor::new(archive), &Resources::new().memory(memory))
}

#[test]
fn grams_that_outgrow_memory_take_more_passes_and_spill() {
    let text = [texts::noise(1, 700_000), texts::prose(1, 200_000), vec![0; 999]].concat();
    let archive = grammars::in_pieces(3, &text);
    for q in [8, 40] {
        let mut archive = within(&archive, Resources::LEAST_MEMORY).unwrap();
        let mut expected = naive::grams(&text, q, false);
        assert!(rows(archive.stats(&Query::new(q))) == expected);
        assert!(rows(archive.stats(&Query::new(q).top(10))) == expected[..10]);
        expected.truncate(500_000);
        expected.sort();
        assert!(rows(archive.stats(&Query::new(q).top(500_000).order(Order::Gram))) == expected);
    }
}

#[test]
fn a_refusal_names_a_limit_that_does() {
    let archive =
        slpz::compress_with(&texts::noise(1, 2_500_000).repeat(2), &slpz::Options::new().level(2))
            .unwrap();
    let refusal =
        within(&archive, Resources::LEAST_MEMORY).unwrap().stats(&Query::new(2)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::MemoryLimit);
    assert_eq!(
        within(&archive, refusal.memory_needed().unwrap())
            .unwrap()
            .stats(&Query::new(1))
            .unwrap()
            .total(),
        5_000_000
    );
    assert_eq!(within(&archive, 1000).unwrap_err().memory_needed(), Some(Resources::LEAST_MEMORY));
}
