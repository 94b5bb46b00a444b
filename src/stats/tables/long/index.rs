//! Turns stored occurrences of long grams into one count for each distinct gram, with a hash table that
//! points into the stored text. The grams' bytes are compared, so a collision of hashes never changes a
//! count.

use hashbrown::HashTable;

use super::hash::{BASE, RollingHash};
use super::page::Page;

/// A distinct long gram and its count so far. To avoid a copy of its bytes, it points to where it was first
/// found in the stored text.
#[derive(Clone, Copy)]
pub(super) struct DistinctGram {
    /// The gram's count so far. Negative (wrapped) amounts are added too, for occurrences that are not
    /// picked, so the count may be 0.
    pub count: u64,
    pub page: u32,
    pub start: u32,
    pub minimizer: u32,
    hash: u32,
}

/// Share number `nth`, from 0, when all hashes are divided into `of` equal shares. If the distinct grams may
/// not all fit in memory, they are added up one share (one round) at a time.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub nth: u32,
    pub of: u32,
}

impl Round {
    pub(super) const ONLY: Round = Round { nth: 0, of: 1 };

    /// The number of grams to reserve memory for in this round, which adds up one share of the hashes, out of
    /// `grams` in all rounds. It includes a margin, as chance may give a round a few more than its share.
    pub(super) fn likely_share(self, grams: usize) -> usize {
        let share = grams / self.of as usize;
        grams.min(share + share / 32)
    }

    /// Whether a gram with this hash belongs to the share of the hashes that this round adds up. The middle
    /// bits of the spread hash decide, as the hash table uses the bits at either end.
    #[inline(always)]
    fn takes(self, hash: u32) -> bool {
        (u64::from((spread(hash) >> 24) as u32) * u64::from(self.of)) >> 32 == u64::from(self.nth)
    }
}

#[inline(always)]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(BASE)
}

#[derive(Default)]
pub(super) struct Index {
    /// The distinct grams, in the order in which they were found.
    pub entries: Vec<DistinctGram>,
    /// A hash table of indexes into `entries`, the list of distinct grams, to find whether a gram has been
    /// met before.
    table: HashTable<u32>,
}

impl Index {
    /// The bytes of memory for each distinct gram: its entry, and 12 bytes of the hash table. A slot of the
    /// table has five bytes, and there may be over two slots for each entry.
    pub(super) const BYTES_PER_GRAM: usize = size_of::<DistinctGram>() + 12;

    /// Forgets all grams, and reserves memory for `grams` distinct ones.
    pub(super) fn reset(&mut self, grams: usize) {
        // Allocate the table afresh: one that is no larger than it must be stays in the CPU cache.
        self.table = HashTable::new();
        self.table.reserve(grams, |_| 0);
        self.entries.clear();
        self.entries.reserve_exact(grams);
    }

    /// Adds the grams of `pages[page]` whose hashes are in the share `round`. All earlier grams must lie in
    /// `pages` too.
    pub(super) fn add_page(
        &mut self,
        pages: &[Page],
        page: usize,
        hasher: &RollingHash,
        round: Round,
    ) {
        let (Index { entries, table }, q) = (self, hasher.len());
        let text = &pages[page].text[..];
        let mut cursor = hasher.cursor(text);
        // If the previous gram had been seen before, its place in this page and the index of its entry.
        let mut repeat: Option<(usize, usize)> = None;
        for &cluster in &pages[page].clusters {
            for place in cluster.places() {
                let hash = cursor.hash_at(place);
                if !round.takes(hash) {
                    continue;
                }
                let gram = &text[place..place + q];
                let ends_like = |entry: &DistinctGram, len: usize| {
                    let end = entry.start as usize + q;
                    entry.hash == hash
                        && pages[entry.page as usize].text[end - len..end] == gram[q - len..]
                };
                // Inside a repeated stretch of text, this gram is probably the entry after the previous
                // gram's, and only its last bytes remain to be compared. This keeps a repeat's cost per gram
                // from growing with q.
                let going_on = repeat.and_then(|(earlier, number)| {
                    let [last, next] = entries.get(number..)?.first_chunk()?;
                    let distance = place.wrapping_sub(earlier);
                    let is_beside = distance < q
                        && (next.page, next.start) == (last.page, last.start + distance as u32);
                    (is_beside && ends_like(next, distance)).then_some(number + 1)
                });
                let known = going_on.or_else(|| {
                    let is_gram = |&number: &u32| ends_like(&entries[number as usize], q);
                    table.find(spread(hash), is_gram).map(|&number| number as usize)
                });
                repeat = known.map(|number| (place, number));
                if let Some(number) = known {
                    entries[number].count = entries[number].count.wrapping_add(cluster.weight);
                } else {
                    let hash_of = |&number: &u32| spread(entries[number as usize].hash);
                    table.insert_unique(spread(hash), entries.len() as u32, hash_of);
                    let (page, start, minimizer) = (page as u32, place as u32, cluster.minimizer);
                    entries.push(DistinctGram {
                        count: cluster.weight,
                        page,
                        start,
                        minimizer,
                        hash,
                    });
                }
            }
        }
    }
}
