//! Shards and edges of any content, behind right checksums. Their answers may be wrong, but must not panic.

use std::io::Cursor;
use std::sync::LazyLock;

use slpz::{Alphabet, Archive, Patterns, Query, Shard, ShardEdges};
use twox_hash::XxHash3_64;

use super::resources;

const ALPHABETS: [Alphabet; 4] =
    [Alphabet::Bytes, Alphabet::Chars, Alphabet::Words, Alphabet::Fasta];
const SEAL_BYTES: usize = 8;

static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let members =
        ["A A A A A A A A A A A AC".repeat(9), "A".into(), "AAAAAAAAAAAAAA A A A A A ".repeat(9)];
    members.map(|text| slpz::compress(text.as_bytes()).unwrap()).concat()
});

/// The connected shards of one alphabet, and the edges that each question leaves in them.
#[derive(Clone)]
struct Sound {
    shards: Vec<Shard>,
    edges_of_stats: Vec<ShardEdges>,
    edges_of_count: Vec<ShardEdges>,
}

static SOUND: LazyLock<[Sound; 4]> = LazyLock::new(|| {
    ALPHABETS.map(|alphabet| {
        let mut shards =
            Archive::open(Cursor::new(&*ARCHIVE)).unwrap().shards(1, alphabet).unwrap();
        shards.iter_mut().for_each(|shard| shard.survey(&mut open(shard).unwrap()).unwrap());
        Shard::connect(&mut shards).unwrap();
        let of_stats =
            |shard: &Shard| shard.stats(&mut open(shard).unwrap(), &query(alphabet)).unwrap().1;
        let of_count =
            |shard: &Shard| shard.count(&mut open(shard).unwrap(), &patterns(alphabet)).unwrap().1;
        let (edges_of_stats, edges_of_count) =
            shards.iter().map(|shard| (of_stats(shard), of_count(shard))).unzip();
        Sound { shards, edges_of_stats, edges_of_count }
    })
});

fn patterns(alphabet: Alphabet) -> Patterns {
    let list = if alphabet == Alphabet::Words { ["A A A", "A AC"] } else { ["AAA", "AC"] };
    Patterns::new(list).alphabet(alphabet).lenient(true)
}

fn query(alphabet: Alphabet) -> Query {
    Query::new(3).alphabet(alphabet).lenient(true)
}

fn open(shard: &Shard) -> slpz::Result<Archive<Cursor<&'static [u8]>>> {
    let start = usize::try_from(shard.archive_range().start).unwrap_or(usize::MAX);
    shard.open(Cursor::new(ARCHIVE.get(start..).unwrap_or_default()), &resources())
}

/// The refusal of no bytes names what they should have been, and the release, which make the seal.
fn sealed(body: &[u8], refusal: slpz::Error) -> Vec<u8> {
    let message = refusal.to_string();
    let (what, release) = message.split_once(" not ").unwrap().1.split_once(" from slpz ").unwrap();
    let maker = XxHash3_64::oneshot([release, what].concat().as_bytes());
    [&XxHash3_64::oneshot_with_seed(maker, body).to_le_bytes(), body].concat()
}

/// What the body of an input stands in for.
#[derive(Clone, Copy)]
enum Forged {
    Shard,
    EdgesOfStats,
    EdgesOfCount,
}

const MODES: u8 = 36;

/// The alphabet's index, the shard's index and what is forged, as the first byte of an input picks them.
fn picked_by(mode: u8) -> (usize, usize, Forged) {
    let mode = usize::from(mode % MODES);
    (mode % 4, mode / 4 % 3, [Forged::Shard, Forged::EdgesOfStats, Forged::EdgesOfCount][mode / 12])
}

/// Joins the edges of both questions after a forgery, and returns whether both joins gave an answer.
fn join_forged(bytes: &[u8]) -> Option<bool> {
    let (&mode, body) = bytes.split_first()?;
    let (kind, nth, forged) = picked_by(mode);
    let (query, patterns) = (query(ALPHABETS[kind]), patterns(ALPHABETS[kind]));
    let Sound { mut shards, mut edges_of_stats, mut edges_of_count } = SOUND[kind].clone();
    let as_edges =
        || ShardEdges::from_bytes(&sealed(body, ShardEdges::from_bytes(&[]).unwrap_err()));
    match forged {
        Forged::EdgesOfStats => edges_of_stats[nth] = as_edges().ok()?,
        Forged::EdgesOfCount => edges_of_count[nth] = as_edges().ok()?,
        Forged::Shard => {
            shards[nth] =
                Shard::from_bytes(&sealed(body, Shard::from_bytes(&[]).unwrap_err())).ok()?;
            _ = Shard::connect(&mut shards);
            for (index, shard) in shards.iter_mut().enumerate().skip(nth) {
                let Ok(mut opened) = open(shard) else { continue };
                _ = shard
                    .stats(&mut opened, &query)
                    .map(|(_, edges)| edges_of_stats[index] = edges);
                _ = shard
                    .count(&mut opened, &patterns)
                    .map(|(_, edges)| edges_of_count[index] = edges);
                _ = shard.survey(&mut opened);
            }
        }
    }
    let rows = ShardEdges::stats_across(&edges_of_stats, &query, &resources());
    assert!(rows.iter().flatten().all(|row| row.count > 0));
    let counts = ShardEdges::count_across(&edges_of_count, &patterns, &resources());
    assert!(counts.iter().all(|counts| counts.len() == 2));
    Some(rows.is_ok() && counts.is_ok())
}

pub fn shards(bytes: &[u8]) {
    join_forged(bytes);
}

/// An input for each sound shard, and for each of its edges. Each passes every guard on the way to both joins.
pub fn sound_shards() -> Vec<Vec<u8>> {
    let input = |mode: u8| {
        let (kind, nth, forged) = picked_by(mode);
        let bytes = match forged {
            Forged::Shard => SOUND[kind].shards[nth].to_bytes(),
            Forged::EdgesOfStats => SOUND[kind].edges_of_stats[nth].to_bytes(),
            Forged::EdgesOfCount => SOUND[kind].edges_of_count[nth].to_bytes(),
        };
        let input = [&[mode], &bytes.unwrap()[SEAL_BYTES..]].concat();
        assert_eq!(join_forged(&input), Some(true), "mode {mode}");
        input
    };
    (0..MODES).map(input).collect()
}
