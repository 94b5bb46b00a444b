//! Finds the places where a long repeat may have occurred before, without looking up every byte of the text.
//! Only *anchors* are remembered and looked up: positions that are chosen by the bytes there, so that two
//! copies of a long repeat have anchors at the same places.
//!
//! The samples in archives hold hashes of anchors. If anchors were chosen or hashed in another way, an append
//! would no longer find what it repeats of those archives.

use wide::u8x32;

use crate::runtime::machine::{self, Vectors};
use crate::support::hashing::{GOLDEN, slot_among};

/// Long repeats are found through anchors: positions that are chosen by the bytes there. Two anchors are
/// matched by a hash of this many bytes, from the anchor on.
pub(crate) const ANCHOR_BYTES: usize = 32;
/// The fewest bytes between two anchors (the sampled positions at which repeats are looked up), so that a run
/// does not make an anchor at every byte.
const MIN_GAP: usize = 16;
/// Long repeats are found through anchors: positions that a hash of the bytes there selects, so that equal
/// text gets equal anchors. If the hash selects none for about this many bytes, as in a run of one byte, an
/// anchor is forced.
const MAX_GAP: usize = 512;
/// The fewest bytes back that a repeat may be copied from. Nearer repeats are left to RePair, because copying
/// from close by would cut periodic text into slivers.
pub(super) const MIN_DISTANCE: u64 = 4096;

#[derive(Clone, Copy, Default)]
pub(super) struct Anchor {
    /// The offset, in bytes from the start of a block of text, of a position that was sampled for looking up
    /// long repeats.
    pub at: u32,
    pub hash: u32,
}

/// The anchors of one block of text: the positions, about one in 80 bytes and chosen by the bytes there, at
/// which long repeats are looked up. They depend only on that block, so they can be found while an earlier
/// block is being worked on.
#[derive(Default)]
pub(crate) struct Anchors(pub(super) Vec<Anchor>);

impl Anchors {
    pub(crate) fn of(block: &[u8]) -> Anchors {
        let mut anchors = Vec::with_capacity(block.len() / 64);
        machine::with_vectors!(|vectors| find_anchors(vectors, block, &mut anchors));
        Anchors(anchors)
    }

    pub(crate) fn hashes(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|anchor| anchor.hash)
    }
}

#[inline(always)]
fn find_anchors(vectors: Vectors, block: &[u8], anchors: &mut Vec<Anchor>) {
    let mut last = 0;
    for (window, start) in block.windows(64 + ANCHOR_BYTES).step_by(64).zip((0..).step_by(64)) {
        let mut marks = u64::from(landmarks(vectors, window))
            | u64::from(landmarks(vectors, &window[32..])) << 32;
        marks |= u64::from(start - last >= MAX_GAP);
        while marks != 0 {
            let at = start + marks.trailing_zeros() as usize;
            marks &= marks - 1;
            if at >= last + MIN_GAP {
                let hash = hash(&window[at - start..][..ANCHOR_BYTES]);
                anchors.push(Anchor { at: at as u32, hash });
                last = at;
            }
        }
    }
}

/// Returns a bit for each of the first 32 positions of `window`, which is set if the position is a candidate
/// for an anchor, a position at which repeats are looked up. A hash of the six bytes at each position selects
/// about one in 64.
#[inline(always)]
fn landmarks(vectors: Vectors, window: &[u8]) -> u32 {
    let mut mixed = u8x32::splat(0x5B);
    for tap in 0..6 {
        let bytes = u8x32::from_array(window[tap..tap + 32].as_chunks().0[0]);
        mixed = vectors.times::<3>(vectors.xor(mixed, bytes));
    }
    (vectors.times::<37>(mixed) & u8x32::splat(0xFC)).simd_eq(u8x32::splat(0x68)).to_bitmask()
}

#[inline(always)]
fn hash(span: &[u8]) -> u32 {
    let mixed = span.as_chunks::<8>().0.iter().fold(0u64, |mixed, &word| {
        (mixed.rotate_left(29) ^ u64::from_le_bytes(word)).wrapping_mul(GOLDEN)
    });
    (mixed >> 32) as u32 | 1
}

/// The last two text positions at which an anchor (a sampled position) had this hash, the latest first. A
/// repeat may be copied from either. Each position has 48 bits, split into `high` and `low`. A slot whose
/// hash is 0 is vacant.
#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    high: [u16; 2],
    low: [u32; 2],
}

impl Slot {
    #[inline(always)]
    fn position(&self, age: usize) -> u64 {
        u64::from(self.high[age]) << 32 | u64::from(self.low[age])
    }
}

/// A lossy map from an anchor's hash to its latest positions in the text, which is how long repeats are
/// found. An anchor is a position that is chosen by the bytes there. The map grows with the distinct anchors.
pub(crate) struct AnchorIndex {
    most_slots: usize,
    slots: Vec<Slot>,
    occupied: usize,
}

impl AnchorIndex {
    /// Makes an empty index that grows to at most `room` bytes. The limit includes the old table of half the
    /// size, which is still in memory while the index grows. The first table has 16 KiB, whatever `room` is.
    pub(crate) fn within(room: usize) -> Self {
        let most_slots = 1 << (room / 3 * 2 / size_of::<Slot>()).max(1).ilog2();
        AnchorIndex { most_slots, slots: vec![Slot::default(); 1 << 10], occupied: 0 }
    }

    #[inline(always)]
    fn slot_of(&self, hash: u32) -> usize {
        slot_among(hash, self.slots.len())
    }

    /// Makes room for `more` anchors, as far as the limit on the index allows.
    pub(super) fn reserve(&mut self, more: usize) {
        let wanted = ((self.occupied + more) * 2).next_power_of_two().min(self.most_slots);
        if wanted > self.slots.len() {
            let old =
                std::mem::replace(&mut self.slots, machine::large_filled(Slot::default(), wanted));
            for slot in old.into_iter().filter(|slot| slot.hash != 0) {
                let index = self.slot_of(slot.hash);
                self.slots[index] = slot;
            }
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_after(&self, anchors: &[Anchor], nth: usize) {
        const AHEAD: usize = 12;
        if let Some(soon) = anchors.get(nth + AHEAD) {
            machine::prefetch(&self.slots, self.slot_of(soon.hash));
        }
    }

    /// Adds the `anchors` (sampled positions, each with a hash of the bytes there) of a block that starts at
    /// text position `start`. For each anchor, calls `seen` with its position, its hash, and if that was seen
    /// before, its two earlier positions, the latest first. Those two are equal if only one is known.
    #[inline(always)]
    pub(crate) fn visit_all(
        &mut self,
        Anchors(anchors): &Anchors,
        start: u64,
        mut seen: impl FnMut(u64, u32, Option<[u64; 2]>),
    ) {
        self.reserve(anchors.len());
        for (nth, &Anchor { at, hash }) in anchors.iter().enumerate() {
            self.prefetch_after(anchors, nth);
            let position = start + u64::from(at);
            seen(position, hash, self.visit(hash, position));
        }
    }

    /// Looks up `anchors` (sampled positions, each with a hash of the bytes there) without adding them. For
    /// each one that the index holds, yields its offset in its block and the latest text position of its
    /// hash.
    pub(crate) fn find_all(
        &self,
        Anchors(anchors): &Anchors,
    ) -> impl DoubleEndedIterator<Item = (u64, u64)> {
        anchors.iter().filter_map(|&Anchor { at, hash }| {
            let slot = &self.slots[self.slot_of(hash)];
            (slot.hash == hash).then(|| (at.into(), slot.position(0)))
        })
    }

    /// Returns the two earlier positions of `hash`, the latest first, or `None` if the index does not hold
    /// it. Also stores `position` as the latest, unless it is under [`MIN_DISTANCE`] bytes after the last
    /// one.
    #[inline(always)]
    pub(super) fn visit(&mut self, hash: u32, position: u64) -> Option<[u64; 2]> {
        let index = self.slot_of(hash);
        let slot = &mut self.slots[index];
        let (high, low) = ((position >> 32) as u16, position as u32);
        if slot.hash != hash {
            self.occupied += usize::from(slot.hash == 0);
            *slot = Slot { hash, high: [high; 2], low: [low; 2] };
            return None;
        }
        let earlier = [slot.position(0), slot.position(1)];
        if position - earlier[0] >= MIN_DISTANCE {
            *slot = Slot { hash, high: [high, slot.high[0]], low: [low, slot.low[0]] };
        }
        Some(earlier)
    }
}
