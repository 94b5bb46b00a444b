//! Questions that are put to each shard on its own, and added up.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, Archive, ErrorKind, Patterns, Query, Resources, Shard, ShardEdges};

use crate::common::{grammars, naive, open, rows, seeded, texts, versions};

/// Opens a shard as another machine would: from its own bytes, and its own range of the archive.
fn opened<'a>(packed: &'a [u8], shard: &Shard) -> (Shard, Archive<Cursor<&'a [u8]>>) {
    let (shard, range) =
        (Shard::from_bytes(&shard.to_bytes().unwrap()).unwrap(), shard.archive_range());
    let fetched = Cursor::new(&packed[range.start as usize..range.end as usize]);
    let archive = shard.open(fetched, &Resources::new()).unwrap();
    (shard, archive)
}

pub fn connected(packed: &[u8], bytes: u64, alphabet: Alphabet) -> Vec<Shard> {
    let mut shards = open(packed).shards(bytes, alphabet).unwrap();
    if alphabet != Alphabet::Bytes {
        for shard in &mut shards {
            let (mut sent, mut archive) = opened(packed, shard);
            sent.survey(&mut archive).unwrap();
            *shard = sent;
        }
        Shard::connect(&mut shards).unwrap();
    }
    shards
}

fn sent(edges: ShardEdges) -> ShardEdges {
    ShardEdges::from_bytes(&edges.to_bytes().unwrap()).unwrap()
}

pub fn stats(
    packed: &[u8],
    shards: &[Shard],
    query: &Query,
) -> slpz::Result<BTreeMap<Vec<u8>, u64>> {
    let (mut all, mut edges, mut sums) = (Vec::new(), Vec::new(), BTreeMap::new());
    for (shard, mut archive) in shards.iter().map(|shard| opened(packed, shard)) {
        let (stats, edge) = shard.stats(&mut archive, query)?;
        all.extend(stats.into_iter().map(Result::unwrap));
        edges.push(sent(edge));
    }
    all.extend(ShardEdges::stats_across(&edges, query, &Resources::new())?);
    all.into_iter().for_each(|row| *sums.entry(row.gram).or_default() += row.count);
    Ok(sums)
}

pub fn count(packed: &[u8], shards: &[Shard], patterns: &Patterns) -> Vec<u64> {
    let (each, edges): (Vec<_>, Vec<_>) = shards
        .iter()
        .map(|shard| opened(packed, shard))
        .map(|(shard, mut archive)| shard.count(&mut archive, patterns).unwrap())
        .map(|(counts, edges)| (counts, sent(edges)))
        .unzip();
    let across = ShardEdges::count_across(&edges, patterns, &Resources::new()).unwrap();
    (0..across.len())
        .map(|nth| across[nth] + each.iter().map(|counts| counts[nth]).sum::<u64>())
        .collect()
}

/// Members of any length up to `longest`.
fn in_members(rng: &mut Rng, mut text: &[u8], longest: usize) -> Vec<u8> {
    let mut packed = slpz::compress(b"").unwrap();
    while !text.is_empty() {
        let piece = text.split_off(..rng.usize(..=longest).min(text.len())).unwrap();
        packed.extend(slpz::compress(piece).unwrap());
    }
    packed
}

/// Runs of short periods over `units`, which make chains that pass through whole shards.
fn periodic(rng: &mut Rng, units: &[&[u8]]) -> Vec<u8> {
    let run = |_| {
        let period = Vec::from_iter((0..rng.usize(1..4)).map(|_| units[rng.usize(..units.len())]));
        let longest = [2, 10, 150][rng.usize(..3)];
        period.concat().repeat(rng.usize(1..longest))
    };
    (0..12).flat_map(run).collect()
}

/// The unsplit archive's answers are checked against naive ones elsewhere.
fn check_against_the_whole(rng: &mut Rng, text: &[u8], alphabet: Alphabet) {
    let longest = [5, 60, 700][rng.usize(..3)];
    let packed = in_members(rng, text, longest);
    let shards = connected(&packed, rng.u64(..100), alphabet);
    let (overlapping, folds) = (rng.u8(..3) == 0, rng.bool());
    let canonical = overlapping && alphabet == Alphabet::Fasta && rng.bool();
    let query = Query::new(rng.usize(1..9)).alphabet(alphabet).lenient(true).ignore_case(folds);
    let query = query.overlapping(overlapping).canonical(canonical);
    let Ok(whole) = open(&packed).stats(&query) else {
        return assert_eq!(
            stats(&packed, &shards, &query).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    };
    let expected = BTreeMap::from_iter(rows(Ok(whole)));
    assert_eq!(stats(&packed, &shards, &query).unwrap(), expected, "{query:?}");
    let patterns =
        Patterns::new(expected.keys().take(rng.usize(..12))).alphabet(alphabet).lenient(true);
    let patterns = patterns.ignore_case(folds).overlapping(overlapping).canonical(canonical);
    assert_eq!(count(&packed, &shards, &patterns), open(&packed).count(&patterns).unwrap());
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn chains_across_any_cuts(seed: u64, recipe in grammars::arbitrary(b"ab"), q in 1..14usize, overlapping: bool) {
        let mut rng = Rng::with_seed(seed);
        let text = if rng.bool() { recipe.build().1 } else { periodic(&mut rng, &[b"a", b"b"]) };
        let longest = [9, 90, 300][rng.usize(..3)];
        let packed = in_members(&mut rng, &text, longest);
        let shards = connected(&packed, rng.u64(..80), Alphabet::Bytes);
        let query = Query::new(q).overlapping(overlapping);
        prop_assert_eq!(stats(&packed, &shards, &query)?, BTreeMap::from_iter(naive::grams(&text, q, overlapping)));

        let piece = |_| {
            let start = rng.usize(..=text.len());
            [&text[start..text.len().min(start + rng.usize(..q))], b"a"].concat()
        };
        let list = Vec::from_iter((0..1 + seed % 9).map(piece));
        let expected = Vec::from_iter(list.iter().map(|pattern| naive::count(&text, pattern, overlapping)));
        prop_assert_eq!(count(&packed, &shards, &Patterns::new(&list).overlapping(overlapping)), expected);
    }

    #[test]
    fn cuts_inside_characters_and_words(seed: u64, nth in 0..4usize) {
        let units: [&[u8]; 10] =
            [b"a", b"A", b" ", b"a ", b"-", "é".as_bytes(), "\u{3000}".as_bytes(), "𐐀".as_bytes(), b"\xe2\x80", b"\x80"];
        let mut rng = Rng::with_seed(seed);
        let text = periodic(&mut rng, &units);
        let alphabet = [Alphabet::Bytes, Alphabet::Chars, Alphabet::Words, Alphabet::SpacedWords][nth];
        check_against_the_whole(&mut rng, &text, alphabet);
    }

    #[test]
    fn cuts_inside_headers_and_reads(seed: u64, is_dna: bool) {
        let mut rng = Rng::with_seed(seed);
        let text = match seed % 4 {
            0 => periodic(&mut rng, &[b"A", b"t", b"AC", b"N", b"\n", b"\n>", b"\n;", b" ", b"\r\n"]),
            1 => periodic(&mut rng, &[b"@ACGT\nAAAAAAT\n+ACGT\n@AAAAAA\n", b"@\n\n+\n\n", b">AC\nAAAA\n"]),
            2 => periodic(&mut rng, &[b"@A\nAAAA\n+\n+AAA\n", b"@A\nAAAA\n+\n+AAA\n", b"@A\nAAAA\n+\n+AAA\n", b"A\n"]),
            _ => texts::genomes(seed, 900, 3, 20, "\n"),
        };
        check_against_the_whole(&mut rng, &text, if is_dna { Alphabet::Fasta } else { Alphabet::Residues });
    }

    #[test]
    fn linked_frames_stay_together(seed in 0..40u64) {
        let files = versions::arbitrary(seed);
        let (packed, text) = (versions::archive_of(seed, &files).repeat(2), files.concat().repeat(2));
        let mut back = Vec::new();
        for shard in connected(&packed, 1, Alphabet::Bytes) {
            prop_assert_eq!(shard.text_range().start, back.len() as u64);
            opened(&packed, &shard).1.read_to_end(&mut back)?;
        }
        prop_assert!(back == text);
    }
}

#[test]
fn shards_have_about_the_size_that_is_asked_for() {
    let packed = Vec::from_iter(
        (0..100).flat_map(|seed| slpz::compress(&texts::noise(seed, 1000)).unwrap()),
    );
    let shards = connected(&packed, 10_000, Alphabet::Bytes);
    let sizes = Vec::from_iter(shards.iter().map(|shard| shard.archive_range().count()));
    assert!(sizes[..sizes.len() - 1].iter().all(|size| (9000..11_000).contains(size)), "{sizes:?}");
    assert!(opened(&packed, &shards[1]).1.parts().unwrap().is_empty());
}

#[test]
fn counts_past_53_bits_and_small_edges() {
    let packed = grammars::archive_of(&grammars::power(b"aab", 60), 5).repeat(3);
    let (shards, query) = (connected(&packed, 1, Alphabet::Bytes), Query::new(7));
    assert_eq!(shards.len(), 3);
    assert_eq!(
        stats(&packed, &shards, &query).unwrap(),
        BTreeMap::from_iter(rows(open(&packed).stats(&query)))
    );
    let (shard, mut archive) = opened(&packed, &shards[1]);
    assert!(shard.stats(&mut archive, &query).unwrap().1.to_bytes().unwrap().len() < 200);
}

#[test]
fn utf16_is_not_cut_and_a_word_that_is_too_long_is_refused() {
    let wide =
        Vec::from_iter("\u{feff}to be or not to be".encode_utf16().flat_map(u16::to_le_bytes));
    let query = Query::new(1).alphabet(Alphabet::Words).lenient(true);
    let packed = in_members(&mut Rng::with_seed(1), &wide, 5);
    let shards = connected(&packed, 1, Alphabet::Words);
    assert_eq!((shards.len(), stats(&packed, &shards, &query).unwrap()[&b"be"[..]]), (1, 2));
    for (halves, is_refused) in [(2, false), (3, true), (5, true)] {
        let packed = slpz::compress("é".repeat(1 << 18).as_bytes()).unwrap().repeat(halves);
        assert_eq!(
            stats(&packed, &connected(&packed, 1, Alphabet::Words), &query).is_err(),
            is_refused
        );
    }
}

#[test]
fn mix_ups_are_errors() {
    let packed = ["one two ", "three", " four"]
        .map(|text| slpz::compress(text.as_bytes()).unwrap())
        .concat();
    let refusal = |result: slpz::Result<_>| result.map(drop).unwrap_err().to_string();
    let (shards, query) = (connected(&packed, 1, Alphabet::Bytes), Query::new(2));
    assert!(refusal(stats(&packed, &shards[1..], &query)).contains("in order"));
    assert!(refusal(stats(&packed, &shards[..2], &query)).contains("in order"));
    assert!(refusal(stats(&packed, &[], &query)).contains("in order"));
    let of_words = query.clone().alphabet(Alphabet::Words);
    assert!(refusal(stats(&packed, &shards, &of_words)).contains("another alphabet"));
    let mut unconnected = open(&packed).shards(1, Alphabet::Words).unwrap();
    assert!(refusal(stats(&packed, &unconnected, &of_words)).contains("connected first"));
    assert!(Shard::connect(&mut unconnected).unwrap_err().to_string().contains("surveyed"));
    let strict = query.clone().alphabet(Alphabet::Fasta);
    assert!(
        refusal(stats(&packed, &connected(&packed, 1, Alphabet::Fasta), &strict))
            .contains("lenient")
    );
    assert!(refusal(stats(&packed, &shards, &query.clone().top(5))).contains("all must be kept"));
    assert!(shards[0].stats(&mut open(&packed), &query).is_err());

    let whole = &connected(&packed, u64::MAX, Alphabet::Bytes)[0];
    let edges = whole.stats(&mut opened(&packed, whole).1, &query).unwrap().1;
    assert!(Shard::from_bytes(&edges.to_bytes().unwrap()).is_err());
    assert!(ShardEdges::stats_across(&[edges], &Query::new(3), &Resources::new()).is_err());
    let edges = whole.count(&mut opened(&packed, whole).1, &Patterns::new(["ab"])).unwrap().1;
    assert!(ShardEdges::count_across(&[edges], &Patterns::new(["ba"]), &Resources::new()).is_err());
    let bytes = whole.to_bytes().unwrap();
    assert!((0..bytes.len()).all(|len| Shard::from_bytes(&bytes[..len]).is_err()));
    let shifted = Cursor::new(&packed[1..]);
    let kind = whole.open(shifted, &Resources::new()).unwrap().stats(&query).unwrap_err().kind();
    assert_eq!(kind, ErrorKind::Damaged);
}

#[test]
fn a_cut_inside_a_character_gets_no_warning() {
    let members = "日本語"
        .repeat(20)
        .into_bytes()
        .chunks(7)
        .map(|text| slpz::compress(text).unwrap())
        .collect::<Vec<_>>();
    let (packed, chars) = (members.concat(), slpz::Alphabet::Chars);
    let mut shards =
        slpz::Archive::open(std::io::Cursor::new(&packed)).unwrap().shards(1, chars).unwrap();
    let open = |shard: &slpz::Shard| {
        let fetched = std::io::Cursor::new(&packed[shard.archive_range().start as usize..]);
        shard.open(fetched, &slpz::Resources::new()).unwrap()
    };
    shards.iter_mut().for_each(|shard| shard.survey(&mut open(shard)).unwrap());
    slpz::Shard::connect(&mut shards).unwrap();
    for shard in &shards {
        let mut opened = open(shard);
        shard.stats(&mut opened, &slpz::Query::new(2).alphabet(chars)).unwrap();
        assert_eq!(opened.warnings().next(), None);
        assert_eq!(opened.archive_len(), shard.archive_range().count() as u64);
    }
}
