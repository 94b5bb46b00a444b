//! Adds up the weights of equal grams in some pages. Grams are equal only if their bytes are.

use hashbrown::HashTable;

use super::hash::{BASE, RollingHash};
use super::page::Page;

/// A distinct gram, named by the place where it was first found.
#[derive(Clone, Copy)]
pub(super) struct DistinctGram {
    /// It wraps, and so may be 0.
    pub count: u64,
    pub page: u32,
    pub start: u32,
    pub minimizer: u32,
    hash: u32,
}

/// One of so many shares of all hashes. An index that cannot hold every gram takes one at a time.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub nth: u32,
    pub of: u32,
}

impl Round {
    pub(super) const ONLY: Round = Round { nth: 0, of: 1 };

    /// How many of so many grams to make room for. Chance may give a round a few over its share.
    pub(super) fn likely_share(self, grams: usize) -> usize {
        let share = grams / self.of as usize;
        grams.min(share + share / 32)
    }

    /// This reads the middle bits, as the table uses those at either end.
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
    /// In the order in which they were found.
    pub entries: Vec<DistinctGram>,
    /// The numbers of the entries.
    table: HashTable<u32>,
}

impl Index {
    /// A slot of the table has five bytes, and it may have over two slots for each entry.
    pub(super) const BYTES_PER_GRAM: usize = size_of::<DistinctGram>() + 12;

    /// Forgets all grams, and makes room for so many.
    pub(super) fn reset(&mut self, grams: usize) {
        // A table that is no larger than it must be stays in the cache.
        self.table = HashTable::new();
        self.table.reserve(grams, |_| 0);
        self.entries.clear();
        self.entries.reserve_exact(grams);
    }

    /// Adds the grams of `pages[page]` that `round` takes. All earlier grams must lie in `pages` too.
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
        // The place of the latest gram that had been seen before, and its entry.
        let mut repeat: Option<(usize, usize)> = None;
        for &group in &pages[page].groups {
            for place in group.places() {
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
                // Where a repeat goes on, this gram is the next entry, and only its last bytes are
                // not yet known to be equal. That keeps a repeat's cost per gram from growing with q.
                let going_on = repeat.and_then(|(earlier, number)| {
                    let [last, next] = entries.get(number..)?.first_chunk()?;
                    let step = place.wrapping_sub(earlier);
                    let is_beside = step < q
                        && (next.page, next.start) == (last.page, last.start + step as u32);
                    (is_beside && ends_like(next, step)).then_some(number + 1)
                });
                let known = going_on.or_else(|| {
                    let is_gram = |&number: &u32| ends_like(&entries[number as usize], q);
                    table.find(spread(hash), is_gram).map(|&number| number as usize)
                });
                repeat = known.map(|number| (place, number));
                if let Some(number) = known {
                    entries[number].count = entries[number].count.wrapping_add(group.weight);
                } else {
                    let hash_of = |&number: &u32| spread(entries[number as usize].hash);
                    table.insert_unique(spread(hash), entries.len() as u32, hash_of);
                    let (page, start, minimizer) = (page as u32, place as u32, group.minimizer);
                    entries.push(DistinctGram {
                        count: group.weight,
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
