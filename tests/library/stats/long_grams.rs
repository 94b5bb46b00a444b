//! Grams that are too long to be copied, in many windows, on several threads and in little memory.

use std::io::Cursor;

use fastrand::Rng;
use slpz::{Alphabet, Archive, Query, Resources};

use crate::common::{Rows, naive, rows, texts};

fn ask(archive: &[u8], memory: u64, query: &Query) -> Rows {
    let resources = Resources::new().threads(4).memory(memory);
    rows(Archive::with_resources(Cursor::new(archive), &resources).unwrap().stats(query))
}

/// Nearly all grams of such lines are distinct, and yet have one of a few minimizers.
fn lines_of_one_template(lines: usize) -> Vec<u8> {
    let (template, mut rng) = (texts::prose(1, 180), Rng::with_seed(1));
    let line = |_| [&template[..], format!("{:04}\n", rng.u32(..5000)).as_bytes()].concat();
    (0..lines).flat_map(line).collect()
}

#[test]
fn texts_of_many_windows() {
    let periodic = [b"ab".repeat(40_000), texts::letters(1, b"aaaaaaaaab", 60_000)].concat();
    for text in [lines_of_one_template(4000), texts::prose(1, 150_000).repeat(2), periodic] {
        let archive = slpz::compress(&text).unwrap();
        for (q, overlapping) in [(12, false), (13, false), (100, true), (300, false)] {
            let (query, expected) =
                (Query::new(q).overlapping(overlapping), naive::grams(&text, q, overlapping));
            assert!(ask(&archive, Resources::DEFAULT_MEMORY, &query) == expected, "q = {q}");
            assert!(
                ask(&archive, Resources::LEAST_MEMORY, &query.top(40_000))
                    .iter()
                    .eq(expected.iter().take(40_000)),
                "q = {q}"
            );
        }
    }
}

#[test]
fn long_kmers_on_both_strands_and_long_grams_of_characters() {
    let text = texts::genomes(1, 50_000, 3, 60, "\n");
    let (archive, memory) = (slpz::compress(&text).unwrap(), Resources::DEFAULT_MEMORY);
    for k in [12, 31, 200] {
        let query = Query::new(k).alphabet(Alphabet::Fasta).overlapping(true).canonical(true);
        assert!(ask(&archive, memory, &query) == naive::canonical_kmers(&text, k), "k = {k}");
    }
    let text = &text[..9000];
    let query = Query::new(Query::LARGEST_Q).alphabet(Alphabet::Chars);
    assert!(
        ask(&slpz::compress(text).unwrap(), memory, &query)
            == naive::char_grams(text, Query::LARGEST_Q, false)
    );
}

/// Copies of these grams would take 3 GB, and so 250 passes.
#[test]
fn three_million_grams_of_the_largest_q_in_the_least_memory() {
    let text = texts::noise(1, 3_000_000);
    let archive = slpz::compress(&text).unwrap().repeat(2);
    let least = Resources::new().memory(Resources::LEAST_MEMORY);
    let query = Query::new(Query::LARGEST_Q).top(1);
    let stats =
        Archive::with_resources(Cursor::new(archive), &least).unwrap().stats(&query).unwrap();
    assert_eq!(Vec::from_iter(stats.histogram()), [(1, 1023), (2, 3_000_000 - 1023)]);
    assert_eq!(rows(Ok(stats)), [(text.windows(1024).min().unwrap().to_vec(), 2)]);
}
