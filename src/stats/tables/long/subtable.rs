//! Stores one share (a subtable) of the long grams that are being counted. Equal grams always go to the same
//! subtable, so each subtable can be added up alone. To stay within the memory limit, a subtable can merge
//! repeated grams, or leave half of its grams to a later pass.

use super::hash::Minimizers;
use super::index::{Index, Round};
use super::keys::{Hashers, KeyRange, PassKey};
use super::page::{GramCluster, Page, Pages, gather};

pub(super) struct LongSubtable {
    /// The range of keys (hashes that divide the grams among passes) that this pass counts, or `None` once
    /// earlier passes have counted every key.
    keys: Option<KeyRange>,
    pub pages: Pages,
}

impl LongSubtable {
    pub(super) fn new() -> LongSubtable {
        LongSubtable { keys: Some(KeyRange::default()), pages: Pages::default() }
    }

    /// Empties the subtable, and moves on to the grams that it left to later passes for lack of memory.
    /// Returns false if there are none.
    pub(super) fn start_next_pass(&mut self) -> bool {
        let last = self.keys.and_then(|keys| keys.up_to);
        *self = LongSubtable {
            keys: last.map(|last| KeyRange { after: Some(last), up_to: None }),
            pages: Pages::default(),
        };
        self.keys.is_some()
    }

    /// Copies the grams of `page` that belong to this pass.
    pub(super) fn add(&mut self, page: &Page, hashers: &Hashers) {
        let Some(keys) = &self.keys else { return };
        let (mut minimizers, mut copied) = (Minimizers::default(), 0..0);
        for &cluster in &page.clusters {
            if let Some(cluster) = keys.filter(cluster, &page.text, hashers, &mut minimizers) {
                self.pages.push(&page.text, cluster, hashers.q(), &mut copied);
            }
        }
    }

    /// Keeps each gram once, with the sum of its weights. Repeats that have over `most_grams` other
    /// grams between them may be missed, which leaves them to the final count.
    pub(super) fn compact(&mut self, index: &mut Index, most_grams: usize, hashers: &Hashers) {
        let Pages { all: mut old, grams, .. } = std::mem::take(&mut self.pages);
        while !old.is_empty() {
            index.reset(grams.min(most_grams));
            let mut indexed = 0;
            // A page has fewer distinct grams than bytes of text, so its length bounds the entries that it
            // adds.
            while old.get(indexed).is_some_and(|page| {
                indexed == 0 || index.entries.len() + page.text.len() <= most_grams
            }) {
                index.add_page(&old, indexed, hashers.grams(), Round::ONLY);
                indexed += 1;
            }
            for entries in index.entries.chunk_by(|a, b| a.page == b.page) {
                let (original, mut copied) =
                    (std::mem::take(&mut old[entries[0].page as usize]), 0..0);
                let singles = entries
                    .iter()
                    .filter(|entry| entry.count != 0)
                    .map(|entry| GramCluster::of_one(entry.start, entry.minimizer, entry.count));
                gather(singles, |cluster| {
                    self.pages.push(&original.text, cluster, hashers.q(), &mut copied)
                });
            }
            old.drain(..indexed);
        }
    }

    /// Leaves about half of the grams to later passes. Returns false, and changes nothing, if a sample of the
    /// grams all have the same key (the hashes that decide which pass counts a gram).
    pub(super) fn give_up_half(&mut self, hashers: &Hashers) -> bool {
        let Some((keys, middle)) = self.keys.zip(self.middle_key(hashers)) else {
            return false;
        };
        self.keys = Some(KeyRange { up_to: Some(middle), ..keys });
        for page in std::mem::take(&mut self.pages).all {
            self.add(&page, hashers);
        }
        true
    }

    /// A bound on the grams' keys (lists of hashes) that splits the grams about in half, so that one half can
    /// wait for a later pass. It is the median of the distinct keys in a sample, and less than the greatest
    /// of them. `None` if the sample has fewer than two distinct keys.
    fn middle_key(&self, hashers: &Hashers) -> Option<PassKey> {
        const SAMPLES: usize = 128;
        let grams = self.pages.all.iter().flat_map(|page| {
            let places = page.clusters.iter().flat_map(|cluster| cluster.places());
            places.map(|place| &page.text[place..place + hashers.q()])
        });
        let (samples, mut minimizers) =
            (grams.step_by(self.pages.grams.div_ceil(SAMPLES).max(1)), Minimizers::default());
        let mut keys = Vec::from_iter(samples.map(|gram| hashers.key_of(gram, &mut minimizers)));
        keys.sort_unstable();
        keys.dedup();
        (keys.len() > 1).then(|| keys[keys.len() / 2 - 1])
    }
}
