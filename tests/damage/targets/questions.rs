//! The readers of patterns, words, FASTQ and lines, on any text in three forms.

use std::collections::BTreeMap;
use std::io::Cursor;

use slpz::{
    Alphabet, Archive, ErrorKind, Haystack, Options, Query, Result, Row, SearchBuilder, Shard,
    ShardEdges,
};

use super::resources;
use crate::handmade::records::{member_of, stored};

const ALPHABETS: [Alphabet; 5] =
    [Alphabet::Chars, Alphabet::Words, Alphabet::SpacedWords, Alphabet::Fasta, Alphabet::Residues];

/// A byte of settings, a pattern up to the first NUL, and a text. Grammar, tiny frames and shards must agree.
pub fn questions(bytes: &[u8]) {
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let (pattern, text) = rest.split_at(memchr::memchr(0, rest).unwrap_or(0));
    let text = text.get(1..).unwrap_or_default().repeat(3);
    let coded =
        slpz::compress_with(&text, &Options::new().level(1).resources(resources())).unwrap();
    let tiny = member_of(&Vec::from_iter(text.chunks(3 + text.len() / 7).map(stored)));
    match str::from_utf8(pattern) {
        Ok(pattern) if mode % 2 == 0 => check_lines(pattern, mode, [&coded, &tiny], &text),
        _ => check_grams(mode / 2, &coded, &tiny),
    }
}

fn open(archive: &[u8]) -> Archive<Cursor<&[u8]>> {
    Archive::with_resources(Cursor::new(archive), &resources()).unwrap()
}

/// `None` for a refusal of the input.
fn answer<T>(result: Result<T>) -> Option<T> {
    result.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}")).ok()
}

fn check_lines(pattern: &str, mode: u8, archives: [&[u8]; 2], text: &[u8]) {
    let builder = SearchBuilder::new([pattern]).invert(mode & 2 > 0).whole_words(mode & 4 > 0);
    let Some(search) = answer(builder.build_with(&resources())) else { return };
    let plain = || Haystack::plain(Cursor::new(text), &resources()).unwrap();
    let lines: Vec<_> = search.lines(plain()).map(Result::unwrap).collect();
    let matches: u64 = search.count_matches(plain()).map(Result::unwrap).sum();
    let sites = answer(search.sites(plain(), true).collect::<Result<Vec<_>>>());
    for mut archive in archives.map(open) {
        assert!(search.lines(archive.haystack().unwrap()).map(Result::unwrap).eq(lines.clone()));
        let count: u64 = search.count_lines(archive.haystack().unwrap()).map(Result::unwrap).sum();
        assert_eq!(count, lines.len() as u64);
        assert_eq!(
            search.count_matches(archive.haystack().unwrap()).map(Result::unwrap).sum::<u64>(),
            matches
        );
        assert_eq!(answer(search.sites(archive.haystack().unwrap(), true).collect()), sites);
    }
}

fn summed(rows: impl IntoIterator<Item = Row>) -> BTreeMap<Vec<u8>, u64> {
    rows.into_iter().fold(BTreeMap::new(), |mut sums, row| {
        *sums.entry(row.gram).or_default() += row.count;
        sums
    })
}

fn check_grams(mode: u8, coded: &[u8], tiny: &[u8]) {
    let alphabet = ALPHABETS[usize::from(mode) % ALPHABETS.len()];
    let query = Query::new(1 + usize::from(mode / 32))
        .alphabet(alphabet)
        .lenient(true)
        .ignore_case(mode & 8 > 0);
    let whole = |archive| {
        let mut archive = open(archive);
        let stats = answer(archive.stats(&query))
            .map(|stats| summed(stats.into_iter().map(Result::unwrap)));
        // Whether a text passes for compressed depends on where its frames start.
        let is_judged =
            archive.warnings().any(|warning| matches!(warning, slpz::Warning::Compressed(_)));
        (stats, is_judged)
    };
    if let [(of_coded, false), (of_tiny, false)] = [coded, tiny].map(whole) {
        assert_eq!(of_coded, of_tiny);
        assert_eq!(answer(in_shards(tiny, alphabet, &query)), of_tiny);
    }
}

fn in_shards(archive: &[u8], alphabet: Alphabet, query: &Query) -> Result<BTreeMap<Vec<u8>, u64>> {
    let opened = |shard: &Shard| {
        shard.open(Cursor::new(&archive[shard.archive_range().start as usize..]), &resources())
    };
    let (mut shards, mut rows, mut edges) =
        (open(archive).shards(1, alphabet)?, Vec::new(), Vec::new());
    shards.iter_mut().try_for_each(|shard| shard.survey(&mut opened(shard)?))?;
    Shard::connect(&mut shards)?;
    for shard in &shards {
        let (stats, edge) = shard.stats(&mut opened(shard)?, query)?;
        rows.extend(stats.into_iter().map(Result::unwrap));
        edges.push(edge);
    }
    Ok(summed(rows.into_iter().chain(ShardEdges::stats_across(&edges, query, &resources())?)))
}
