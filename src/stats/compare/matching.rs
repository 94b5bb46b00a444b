//! Brings together the counts that each gram has in different texts, so that the texts can be compared. To
//! bound the memory, it works on one *bucket* at a time: a share of the grams that is chosen by hash.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::buckets::Bucket;
use crate::error::Result;

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct KeyMatcher {
    key_len: usize,
    /// The number of rows (each the count of one gram in one text) that fit in the matcher's memory at once.
    most_rows: usize,
    hasher: DefaultHashBuilder,
    /// The different keys (grams in their stored form), end to end. A key's number is its position among
    /// them.
    keys: Vec<u8>,
    /// A hash table for finding whether a gram has been met before. It holds the gram's position among the
    /// distinct grams in `keys`.
    numbers: HashTable<u32>,
    /// For each distinct gram, the index in `rows` of the count that was last read for it. The gram's counts
    /// in the other texts are chained from there.
    latest: Vec<u32>,
    /// One entry for each gram in each text: the gram's count, the text's number, and the index of the
    /// previous entry for the same gram, or [`NONE`]. Following those indexes gives a gram's counts in all
    /// the texts.
    rows: Vec<(u64, u32, u32)>,
}

impl KeyMatcher {
    pub(super) fn new(key_len: usize, room: usize) -> KeyMatcher {
        /// The bytes that a row needs besides its key: its entries in `rows`, `latest` and `numbers`, with
        /// room for each of those to double.
        const OVERHEAD_BYTES_PER_ROW: usize = 64;
        let most_rows = (room / (2 * key_len + OVERHEAD_BYTES_PER_ROW)).clamp(1, NONE as usize / 4);
        KeyMatcher { key_len, most_rows, ..KeyMatcher::default() }
    }

    /// Calls `visit` with each different key (a gram in its stored form) of `bucket`, and a (text index,
    /// count) pair for each text that has the key. `texts` maps the text numbers in the rows to text indexes,
    /// and rows that map to `None` are left out. A bucket that is too large for memory is read in several
    /// rounds.
    #[inline(always)]
    pub(super) fn for_each_gram(
        &mut self,
        bucket: &Bucket<'_>,
        texts: &[Option<usize>],
        mut visit: impl FnMut(&[u8], &[(usize, u64)]) -> Result<()>,
    ) -> Result<()> {
        let KeyMatcher { key_len, most_rows, hasher, keys, numbers, latest, rows } = self;
        let (rounds, key_len, mut counts) =
            (bucket.most_rows().div_ceil(*most_rows) as u64, *key_len, Vec::new());
        for round in 0..rounds {
            keys.clear();
            numbers.clear();
            latest.clear();
            rows.clear();
            bucket.for_each(|(text, count, key)| {
                let (hash, key_of) = (hasher.hash_one(key), |number: &u32| {
                    &keys[*number as usize * key_len..][..key_len]
                });
                // Each round reads the bucket again and takes a share of its grams. Choose the round by the
                // hash's middle bits, as the hash table uses the lowest and the highest.
                if rounds > 1 && (hash >> 28) % rounds != round {
                    return;
                }
                let entry = numbers.entry(
                    hash,
                    |number| key_of(number) == key,
                    |number| hasher.hash_one(key_of(number)),
                );
                let number = *entry.or_insert(latest.len() as u32).get() as usize;
                if number == latest.len() {
                    keys.extend_from_slice(key);
                    latest.push(NONE);
                }
                rows.push((
                    count,
                    text as u32,
                    std::mem::replace(&mut latest[number], rows.len() as u32),
                ));
            })?;
            for (key, &last) in keys.chunks(key_len).zip(latest.iter()) {
                counts.clear();
                let chain =
                    std::iter::successors(rows.get(last as usize), |row| rows.get(row.2 as usize));
                counts.extend(
                    chain.filter_map(|&(count, text, _)| Some((texts[text as usize]?, count))),
                );
                visit(key, &counts)?;
            }
        }
        Ok(())
    }
}
