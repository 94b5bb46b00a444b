//! Comparisons against those of the texts' naive tables.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use slpz::{Alphabet, Archive, Comparison, ErrorKind, Grammar, Query, Resources};

use crate::common::{grammars, open, rows, texts, versions};

type Table = BTreeMap<Vec<u8>, u64>;

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{found} for {expected}");
}

fn check(comparison: Comparison, tables: &[Table], q: usize, top: usize) {
    let totals = Vec::from_iter(tables.iter().map(|table| table.values().sum::<u64>()));
    assert_eq!(comparison.totals(), totals);
    let ratio = |part: f64, whole: f64| if whole == 0.0 { 0.0 } else { part / whole };
    let product = |a: &Table, b: &Table| {
        a.iter().map(|(gram, count)| (count * b.get(gram).unwrap_or(&0)) as f64).sum::<f64>()
    };
    for (i, a) in tables.iter().enumerate() {
        for (j, b) in tables.iter().enumerate() {
            let (pair, shared) = (
                comparison.similarity(i, j).unwrap(),
                a.keys().filter(|gram| b.contains_key(*gram)).count(),
            );
            assert_eq!(
                (pair.shared, pair.distinct),
                (shared as u64, [a.len() as u64, b.len() as u64])
            );
            let jaccard = ratio(shared as f64, (a.len() + b.len() - shared) as f64);
            assert_eq!(
                (pair.jaccard, pair.containment),
                (jaccard, [a, b].map(|side| ratio(shared as f64, side.len() as f64)))
            );
            assert_close(
                pair.cosine,
                ratio(product(a, b), product(a, a).sqrt() * product(b, b).sqrt()),
            );
            assert_close(
                pair.mash_distance,
                (-(2.0 * jaccard / (1.0 + jaccard)).ln() / q as f64).min(1.0),
            );
        }
    }
    assert_eq!(comparison.similarity(0, tables.len()), None);
    let telling = Vec::from_iter(comparison.into_telling_grams().map(Result::unwrap));
    let [a, b] = tables else { return assert!(telling.is_empty()) };
    let mut scores = BTreeMap::new();
    for gram in BTreeSet::from_iter(a.keys().chain(b.keys())) {
        let counts = [a, b].map(|side| side.get(gram).map_or(0, |&count| count));
        let term = |side: usize| {
            let expected = (counts[0] + counts[1]) as f64 * totals[side] as f64
                / (totals[0] + totals[1]) as f64;
            if counts[side] == 0 {
                0.0
            } else {
                counts[side] as f64 * (counts[side] as f64 / expected).ln()
            }
        };
        let sign = (counts[0] * totals[1]).cmp(&(counts[1] * totals[0])) as i8;
        scores.extend(
            (sign != 0).then(|| (gram, (counts, 2.0 * f64::from(sign) * (term(0) + term(1))))),
        );
    }
    let mut best = Vec::from_iter(scores.values().map(|(_, score)| score.abs()));
    best.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(telling.len(), best.len().min(top));
    assert!(telling.is_sorted_by(|a, b| a.score.abs() > b.score.abs()
        || a.gram < b.gram
        || a.gram.iter().chain(&b.gram).any(|byte| !byte.is_ascii_graphic())));
    for (found, best) in telling.iter().zip(best) {
        assert_eq!(found.counts, scores[&found.gram].0);
        assert_close(found.score, scores[&found.gram].1);
        assert_close(found.score.abs(), best);
    }
}

fn table_of(text: &[u8], query: &Query) -> slpz::Result<Table> {
    Grammar::from_text(text)?
        .stats(&query.clone().top(usize::MAX))
        .map(|stats| rows(Ok(stats)).into_iter().collect())
}

#[test]
fn archives_and_parts_in_every_alphabet() {
    use Alphabet::*;
    for seed in 0..120 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let alphabet = [Bytes, Chars, Fasta, Residues, Words, SpacedWords][seed as usize % 6];
        let (q, top, overlapping) = (
            [1, 2, 3, 8, 13, 21, 32, 37][rng.usize(..8)],
            [0, 5, usize::MAX][rng.usize(..3)],
            rng.bool(),
        );
        let query = Query::new(q)
            .alphabet(alphabet)
            .overlapping(overlapping)
            .canonical(alphabet == Fasta && overlapping)
            .top(top)
            .min_count(rng.u64(1..3));
        let mut files = versions::arbitrary(seed);
        files.retain(|file| table_of(file, &query).is_ok());
        files.truncate([2, 2, 8][rng.usize(..3)]);
        let tables = Vec::from_iter(files.iter().map(|file| table_of(file, &query).unwrap()));
        let each = Vec::from_iter(files.iter().map(|file| grammars::in_pieces(seed, file)));
        check(
            Archive::compare(&mut Vec::from_iter(each.iter().map(|packed| open(packed))), &query)
                .unwrap(),
            &tables,
            q,
            top,
        );
        let packed = versions::archive_of(seed, &files);
        let mut archive = open(&packed);
        let parts = archive.parts().unwrap();
        check(archive.compare_parts(&parts, &query).unwrap(), &tables, q, top);
    }
}

#[test]
fn tables_that_are_larger_than_the_memory() {
    let first = texts::letters(1, b"abcdefgh", 150_000);
    let texts =
        [first.clone(), [&first[..70_000], &texts::letters(2, b"abcdefgh", 90_000)].concat()];
    let (query, least) = (Query::new(100), Resources::new().memory(Resources::LEAST_MEMORY));
    let mut archives = texts.each_ref().map(|text| {
        Archive::with_resources(Cursor::new(slpz::compress(text).unwrap()), &least).unwrap()
    });
    check(
        Archive::compare(&mut archives, &query).unwrap(),
        &texts.map(|text| table_of(&text, &query).unwrap()),
        100,
        usize::MAX,
    );
}

#[test]
fn enormous_counts_and_too_many_pairs() {
    let packed = [88, 89].map(|nth| grammars::archive_of(&grammars::fibonacci(nth), 5));
    let pair = Archive::compare(&mut packed.each_ref().map(|packed| open(packed)), &Query::new(3))
        .unwrap()
        .similarity(0, 1)
        .unwrap();
    assert_eq!((pair.shared, pair.jaccard), (4, 1.0));
    assert_close(pair.cosine, 1.0);

    let packed = slpz::compress(&b">r\nACGT\n".repeat(10_000)).unwrap();
    let mut archive = open(&packed);
    let parts = archive.parts().unwrap();
    assert_eq!(
        archive.compare_parts(&parts, &Query::new(2)).unwrap_err().kind(),
        ErrorKind::MemoryLimit
    );
}
