//! The grams of some minimizers, and the two ways in which they can be made to take less room.

use std::ops::RangeInclusive;

use super::hash::RollingHash;
use super::index::{Index, Round};
use super::page::{Group, Page, Pages, gather};

/// A gram's minimizer, and then its hash. Passes take ranges of keys, so they part neighbours only
/// if one minimizer has too many grams for a pass.
type Key = u64;

fn key_of(minimizer: u32, hash: u32) -> Key {
    u64::from(minimizer) << 32 | u64::from(hash)
}

pub(super) struct Shard {
    /// The keys that this pass counts; `None` once all have had their turn.
    keys: Option<RangeInclusive<Key>>,
    pub pages: Pages,
}

impl Shard {
    pub(super) fn new() -> Shard {
        Shard { keys: Some(0..=Key::MAX), pages: Pages::default() }
    }

    /// Empties the shard, and moves on to the keys that it gave up, if there are any.
    pub(super) fn start_next_pass(&mut self) -> bool {
        let next = self.keys.as_ref().and_then(|keys| keys.end().checked_add(1));
        *self = Shard { keys: next.map(|first| first..=Key::MAX), pages: Pages::default() };
        self.keys.is_some()
    }

    /// Copies the grams of `page` that belong to this pass.
    pub(super) fn add(&mut self, page: &Page, hasher: &RollingHash) {
        let Some(keys) = &self.keys else { return };
        let (mut cursor, mut copied) = (None, 0..0);
        for &group in &page.groups {
            let (least, most) = (key_of(group.minimizer, 0), key_of(group.minimizer, u32::MAX));
            let taken = if keys.contains(&least) && keys.contains(&most) {
                Some(group)
            } else if most < *keys.start() || least > *keys.end() {
                None
            } else {
                let cursor = cursor.get_or_insert_with(|| hasher.cursor(&page.text));
                group.filter(|place| keys.contains(&key_of(group.minimizer, cursor.hash_at(place))))
            };
            if let Some(group) = taken {
                self.pages.push(&page.text, group, hasher.len(), &mut copied);
            }
        }
    }

    /// Keeps each gram once, with the sum of its weights. Repeats that have over `most_grams` other
    /// grams between them may be missed, which leaves them to the final count.
    pub(super) fn compact(&mut self, index: &mut Index, most_grams: usize, hasher: &RollingHash) {
        let Pages { all: mut old, grams, .. } = std::mem::take(&mut self.pages);
        while !old.is_empty() {
            index.reset(grams.min(most_grams));
            let mut indexed = 0;
            // A page has fewer distinct grams than bytes.
            while old.get(indexed).is_some_and(|page| {
                indexed == 0 || index.entries.len() + page.text.len() <= most_grams
            }) {
                index.add_page(&old, indexed, hasher, Round::ONLY);
                indexed += 1;
            }
            for entries in index.entries.chunk_by(|a, b| a.page == b.page) {
                let (source, mut copied) =
                    (std::mem::take(&mut old[entries[0].page as usize]), 0..0);
                let singles = entries
                    .iter()
                    .filter(|entry| entry.count != 0)
                    .map(|entry| Group::of_one(entry.start, entry.minimizer, entry.count));
                gather(singles, |group| {
                    self.pages.push(&source.text, group, hasher.len(), &mut copied)
                });
            }
            old.drain(..indexed);
        }
    }

    /// Leaves about half of the grams to later passes. False if they all seem to have one key.
    pub(super) fn give_up_half(&mut self, hasher: &RollingHash) -> bool {
        let Some((keys, middle)) = self.keys.as_ref().zip(self.middle_key(hasher)) else {
            return false;
        };
        self.keys = Some(*keys.start()..=middle);
        for page in std::mem::take(&mut self.pages).all {
            self.add(&page, hasher);
        }
        true
    }

    /// About the median of the keys, and less than the greatest.
    fn middle_key(&self, hasher: &RollingHash) -> Option<Key> {
        const SAMPLES: usize = 128;
        let grams = self.pages.all.iter().flat_map(|page| {
            page.groups.iter().flat_map(move |&group| {
                group.places().map(move |place| (group.minimizer, &page.text[place..]))
            })
        });
        let samples = grams.step_by(self.pages.grams.div_ceil(SAMPLES).max(1));
        let mut keys: Vec<Key> = samples
            .map(|(minimizer, gram)| key_of(minimizer, hasher.cursor(gram).hash_at(0)))
            .collect();
        keys.sort_unstable();
        keys.dedup();
        (keys.len() > 1).then(|| keys[keys.len() / 2 - 1])
    }
}
