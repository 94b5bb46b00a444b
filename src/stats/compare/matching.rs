//! Brings together the records of one bucket that have the same key.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::buckets::Bucket;
use crate::error::Result;

const NONE: u32 = u32::MAX;

pub(super) struct KeyMatcher {
    key_len: usize,
    /// So many records fit in its room.
    most_records: usize,
    hasher: DefaultHashBuilder,
    /// The different keys end to end, their numbers, and the latest record of each.
    keys: Vec<u8>,
    numbers: HashTable<u32>,
    latest: Vec<u32>,
    /// Each record's count and text, and the one before it with its key.
    records: Vec<(u64, u32, u32)>,
}

impl KeyMatcher {
    pub(super) fn new(key_len: usize, room: usize) -> KeyMatcher {
        /// Its record, its key's number and its place in the table, with room for each to double.
        const BESIDE_A_KEY: usize = 64;
        let (hasher, keys, numbers, latest, records) = Default::default();
        KeyMatcher {
            key_len,
            most_records: (room / (2 * key_len + BESIDE_A_KEY)).clamp(1, NONE as usize / 4),
            hasher,
            keys,
            numbers,
            latest,
            records,
        }
    }

    /// Passes each key with its counts, and the `texts` that their numbers stand for. A bucket that is too large is read in several passes.
    #[inline(always)]
    pub(super) fn for_each_gram(
        &mut self,
        bucket: &Bucket<'_>,
        texts: &[Option<usize>],
        mut visit: impl FnMut(&[u8], &[(usize, u64)]) -> Result<()>,
    ) -> Result<()> {
        let KeyMatcher { key_len, most_records, hasher, keys, numbers, latest, records } = self;
        let (passes, key_len, mut counts) =
            (bucket.most_records().div_ceil(*most_records) as u64, *key_len, Vec::new());
        for pass in 0..passes {
            keys.clear();
            numbers.clear();
            latest.clear();
            records.clear();
            bucket.for_each(|(text, count, key)| {
                let (hash, key_of) = (hasher.hash_one(key), |number: &u32| {
                    &keys[*number as usize * key_len..][..key_len]
                });
                // The table itself goes by the lowest and the highest bits.
                if passes > 1 && (hash >> 28) % passes != pass {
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
                records.push((
                    count,
                    text as u32,
                    std::mem::replace(&mut latest[number], records.len() as u32),
                ));
            })?;
            for (key, &last) in keys.chunks(key_len).zip(latest.iter()) {
                counts.clear();
                let chain = std::iter::successors(records.get(last as usize), |record| {
                    records.get(record.2 as usize)
                });
                counts.extend(
                    chain.filter_map(|&(count, text, _)| Some((texts[text as usize]?, count))),
                );
                visit(key, &counts)?;
            }
        }
        Ok(())
    }
}
