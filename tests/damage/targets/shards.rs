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

/// For each alphabet, the linked shards and their edges.
static SOUND: LazyLock<[(Vec<Shard>, Vec<ShardEdges>); 4]> = LazyLock::new(|| {
    ALPHABETS.map(|alphabet| {
        let mut shards =
            Archive::open(Cursor::new(&*ARCHIVE)).unwrap().shards(1, alphabet).unwrap();
        shards.iter_mut().for_each(|shard| shard.survey(&mut open(shard).unwrap()).unwrap());
        Shard::connect(&mut shards).unwrap();
        let edges_of =
            |shard: &Shard| shard.stats(&mut open(shard).unwrap(), &query(alphabet)).unwrap().1;
        let edges = shards.iter().map(edges_of).collect();
        (shards, edges)
    })
});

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

/// The first byte picks the alphabet, the shard, and whether the rest stands in for it or for its edges.
pub fn shards(bytes: &[u8]) {
    let Some((&mode, body)) = bytes.split_first() else { return };
    let (kind, nth) = (usize::from(mode % 4), usize::from(mode / 8 % 3));
    let (alphabet, (mut shards, mut edges)) = (ALPHABETS[kind], SOUND[kind].clone());
    if mode & 4 == 0 {
        let Ok(shard) = Shard::from_bytes(&sealed(body, Shard::from_bytes(&[]).unwrap_err()))
        else {
            return;
        };
        shards[nth] = shard;
        _ = Shard::connect(&mut shards);
        for shard in &mut shards[nth..] {
            let Ok(mut opened) = open(shard) else { continue };
            edges[nth] = shard
                .stats(&mut opened, &query(alphabet))
                .map_or(edges[nth].clone(), |answer| answer.1);
            _ = shard.survey(&mut opened);
        }
    } else if let Ok(forged) =
        ShardEdges::from_bytes(&sealed(body, ShardEdges::from_bytes(&[]).unwrap_err()))
    {
        edges[nth] = forged;
    }
    if let Ok(rows) = ShardEdges::stats_across(&edges, &query(alphabet), &resources()) {
        assert!(rows.iter().all(|row| row.count > 0));
    }
    let pattern = if alphabet == Alphabet::Words { "A A A" } else { "AAA" };
    _ = ShardEdges::count_across(
        &edges,
        &Patterns::new([pattern]).alphabet(alphabet),
        &resources(),
    );
}

/// An input for each sound shard, and for its edges.
pub fn sound_shards() -> Vec<Vec<u8>> {
    let input = |mode: u8| {
        let ((shards, edges), nth) = (&SOUND[usize::from(mode % 4)], usize::from(mode / 8));
        let bytes =
            if mode & 4 == 0 { shards[nth].to_bytes() } else { edges[nth].to_bytes() }.unwrap();
        assert_eq!(
            mode & 4 == 0,
            sealed(&bytes[SEAL_BYTES..], Shard::from_bytes(&[]).unwrap_err()) == bytes
        );
        [&[mode], &bytes[SEAL_BYTES..]].concat()
    };
    (0..24).map(input).collect()
}
