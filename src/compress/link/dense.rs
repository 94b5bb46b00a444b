//! Indexes the latest text densely, so that even a short repeat of it can be found. The index of anchors in
//! `index.rs` covers far more text, but misses most of the short repeats that the lines of a log consist of.

use std::ops::Range;

use super::diagonal::SourceText;
use crate::support::hashing::GOLDEN;

/// One place in this many is indexed, so that a search must look up this many neighbours.
pub(super) const STRIDE: u64 = 4;

/// A place is indexed under its first 8 bytes, its first 16, and so on up to this many. Of all the places with one
/// short start, the index thus keeps the latest, and also those that go on differently.
pub(super) const LONGEST_KEY: u64 = 256;

/// The most bytes of text that are indexed at once, to catch up with sources that have grown.
const MOST_CAUGHT_UP: u64 = 4 << 20;

const MOST_SLOTS: usize = 1 << 20;

/// An entry holds a place, divided by [`STRIDE`], in this many bits, and some bits of its key above them.
const PLACE_BITS: u32 = 46;

/// Suggests places at which a text has stood before. A suggestion may be wrong, so that the index can hold text that
/// never became a source.
pub(crate) struct DenseIndex {
    slots: Vec<u64>,
    most_slots: usize,
    /// The place up to which the text has been indexed.
    end: u64,
}

/// The keys of the place at which `text` starts, shortest first.
#[inline(always)]
fn keys_of(text: &[u8]) -> impl Iterator<Item = u64> {
    let words = text.as_chunks().0.iter().take(LONGEST_KEY as usize / 8);
    let mix = |hash: &mut u64, &word| {
        *hash =
            (hash.rotate_left(23) ^ u64::from_le_bytes(word)).wrapping_add(1).wrapping_mul(GOLDEN);
        Some(*hash)
    };
    let hashes = words.scan(0, mix).zip(1u32..);
    hashes.filter_map(|(hash, words)| words.is_power_of_two().then_some(hash))
}

impl DenseIndex {
    /// An empty index, which grows to at most `room` bytes.
    pub(crate) fn new(room: usize) -> DenseIndex {
        let most_slots = MOST_SLOTS.min(1 << (room / size_of::<u64>()).max(2).ilog2());
        DenseIndex { slots: Vec::new(), most_slots, end: 0 }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        size_of_val(&self.slots[..]) as u64
    }

    /// Indexes the latest text of `sources` that the index lacks, and makes room for `more` bytes.
    pub(super) fn catch_up(&mut self, sources: SourceText<'_>, more: u64) {
        const PIECE_BYTES: u64 = 64 << 10;
        let most = self.most_slots;
        let wanted = (sources.text_len + more).min(most as u64) as usize;
        if self.slots.len() < wanted {
            (self.slots, self.end) = (vec![0; most.min(4 * wanted.next_power_of_two())], 0);
        }
        let first = self.end.min(sources.text_len).saturating_sub(LONGEST_KEY);
        let first = first.max(sources.text_len.saturating_sub(MOST_CAUGHT_UP));
        let mut text = Vec::new();
        for start in (first..sources.text_len).step_by(PIECE_BYTES as usize) {
            text.resize((sources.text_len - start).min(PIECE_BYTES + LONGEST_KEY) as usize, 0);
            (sources.read)(start, &mut text);
            self.add(&text, start, start..sources.text_len.min(start + PIECE_BYTES));
        }
    }

    /// Indexes the `places` of a `text` that starts at the place `start`.
    pub(super) fn add(&mut self, text: &[u8], start: u64, places: Range<u64>) {
        for place in (places.start.next_multiple_of(STRIDE)..places.end).step_by(STRIDE as usize) {
            for key in keys_of(&text[(place - start) as usize..]) {
                let (slot, check) = self.slot_and_check(key);
                self.slots[slot] = check << PLACE_BITS | (place / STRIDE);
            }
        }
        self.end = places.end;
    }

    #[inline(always)]
    fn slot_and_check(&self, key: u64) -> (usize, u64) {
        let bits = self.slots.len().ilog2();
        ((key >> (64 - bits)) as usize, key << bits >> PLACE_BITS | 1)
    }

    /// Some places whose text starts as `text` does.
    pub(super) fn places_of(&self, text: &[u8]) -> impl Iterator<Item = u64> {
        keys_of(text).filter_map(|key| {
            let (slot, check) = self.slot_and_check(key);
            let entry = self.slots[slot];
            (entry >> PLACE_BITS == check).then_some((entry & ((1 << PLACE_BITS) - 1)) * STRIDE)
        })
    }
}
