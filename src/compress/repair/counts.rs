//! Counts how often each pair of neighbouring symbols occurs, so that RePair can choose the pairs to make
//! into rules. Only pairs that occur at least twice are kept.
//!
//! A pair gains all its occurrences in the round that creates its newer symbol and only loses them
//! afterwards, so a pair that is seen once can be forgotten for good.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::grammar::SymbolId;
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::stats::qgram::pairs::Pair;
use crate::support::hashing::slot_among;

/// Ends a body in the sequence that RePair works on. It is part of no pair.
pub(super) const BOUNDARY: SymbolId = SymbolId::MAX;

const SUBTABLE_BITS: u32 = 6;
const SUBTABLES: usize = 1 << SUBTABLE_BITS;
const VACANT: Pair = Pair::new(BOUNDARY, BOUNDARY);
const PREFETCH_DISTANCE: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub(super) struct PairCount {
    pub pair: Pair,
    pub count: u32,
}

const NOTHING: PairCount = PairCount { pair: VACANT, count: 0 };

/// The sizes of the tables that count pairs. Every round goes through these tables however little it finds,
/// so a short sequence gets small ones.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The number of subtables that the counts are divided among by hash, so that threads can update them in
    /// parallel: a power of two, up to [`SUBTABLES`].
    subtables: usize,
    /// log₂ of the number of slots in the small cache in which a [`PairCollector`] adds up frequent pairs of
    /// symbols as it sees them.
    cache_bits: u32,
}

impl Scale {
    /// A sequence with fewer symbols than this gets small tables. One thread handles it, and would otherwise
    /// spend most of its time going through the full tables.
    pub(super) const SHORT_SEQUENCE: usize = 1 << 15;

    pub(super) fn for_sequence(len: usize) -> Scale {
        match len < Scale::SHORT_SEQUENCE {
            true => Scale { subtables: 1, cache_bits: (len / 32).max(2).ilog2() },
            false => Scale { subtables: SUBTABLES, cache_bits: PairCollector::CACHE_SLOTS.ilog2() },
        }
    }

    #[inline(always)]
    fn subtable_of(self, pair: Pair) -> usize {
        (pair.hash() >> (64 - SUBTABLE_BITS)) as usize & (self.subtables - 1)
    }
}

/// Where probing for `pair` starts in a subtable of `slots` slots.
#[inline(always)]
fn home(pair: Pair, slots: usize) -> usize {
    slot_among((pair.hash() >> (32 - SUBTABLE_BITS)) as u32, slots)
}

/// Collects the pairs that one task sees. A small cache adds up the frequent ones on the way.
pub(super) struct PairCollector {
    scale: Scale,
    cache: Vec<PairCount>,
    evicted: Vec<PairCount>,
    evicted_len: usize,
}

impl PairCollector {
    const CACHE_SLOTS: usize = 1 << 13;

    pub(super) fn new(scale: Scale) -> Self {
        let cache = vec![NOTHING; 1 << scale.cache_bits];
        PairCollector { scale, cache, evicted: Vec::new(), evicted_len: 0 }
    }

    /// Adds one occurrence of each of `pairs`.
    #[inline(always)]
    pub(super) fn add(&mut self, pairs: &[Pair]) {
        let mut len = self.evicted_len;
        if self.evicted.len() < len + pairs.len() {
            self.evicted.resize(len + pairs.len(), NOTHING);
        }
        let (evicted, cache, shift) =
            (&mut self.evicted[..], &mut self.cache[..], 64 - self.scale.cache_bits);
        for &pair in pairs {
            // Cache hits and misses are equally likely in the middle rounds of RePair, so this code avoids a
            // branch.
            let slot = &mut cache[(pair.hash() >> shift) as usize];
            let old = *slot;
            let hit = { old.pair } == pair;
            evicted[len] = old;
            len += usize::from(!hit & (old.count != 0));
            *slot = PairCount { pair, count: (old.count & u32::from(hit).wrapping_neg()) + 1 };
        }
        self.evicted_len = len;
    }

    /// Adds pairs that the caller has counted itself.
    pub(super) fn add_counted(&mut self, counted: impl Iterator<Item = PairCount>) {
        self.evicted.truncate(self.evicted_len);
        self.evicted.extend(counted);
        self.evicted_len = self.evicted.len();
    }

    /// Returns all pairs added since the last call, except those with a [`BOUNDARY`], and empties the
    /// collector.
    pub(super) fn take(&mut self) -> FoundPairs {
        let mut len = self.evicted_len;
        if self.evicted.len() < len + self.cache.len() {
            self.evicted.resize(len + self.cache.len(), NOTHING);
        }
        for slot in self.cache.iter_mut() {
            self.evicted[len] = std::mem::replace(slot, NOTHING);
            len += usize::from(self.evicted[len].count != 0);
        }
        let is_pair = |seen: &&PairCount| {
            { seen.pair }.left() != BOUNDARY && { seen.pair }.right() != BOUNDARY
        };
        let seen = || self.evicted[..len].iter().filter(is_pair);
        let mut bounds = [0; SUBTABLES + 1];
        seen().for_each(|seen| bounds[self.scale.subtable_of(seen.pair) + 1] += 1);
        for subtable in 0..SUBTABLES {
            bounds[subtable + 1] += bounds[subtable];
        }
        let mut by_subtable = vec![NOTHING; bounds[SUBTABLES]];
        let mut next = bounds;
        seen().for_each(|&seen| {
            let at = &mut next[self.scale.subtable_of(seen.pair)];
            by_subtable[*at] = seen;
            *at += 1;
        });
        self.evicted_len = 0;
        FoundPairs { by_subtable, bounds }
    }
}

/// The pairs that one task found, grouped by subtable. A pair may be listed several times.
pub(super) struct FoundPairs {
    by_subtable: Vec<PairCount>,
    bounds: [usize; SUBTABLES + 1],
}

impl FoundPairs {
    fn subtable(&self, subtable: usize) -> &[PairCount] {
        &self.by_subtable[self.bounds[subtable]..self.bounds[subtable + 1]]
    }
}

/// One subtable of [`PairCounts`]: an open-addressed map from pairs to their counts. A pair whose count falls
/// under 2 keeps its slot until the table is rebuilt.
#[derive(Default)]
struct PairTable {
    pairs: Vec<Pair>,
    counts: Vec<AtomicU32>,
    occupied: usize,
    highest: u32,
}

impl PairTable {
    fn with_room_for(pairs: usize) -> Self {
        let slots = pairs * 2 + 8;
        let counts = (0..slots).map(|_| AtomicU32::new(0)).collect();
        PairTable { pairs: vec![VACANT; slots], counts, occupied: 0, highest: 0 }
    }

    /// The slot that holds `pair`, or the vacant one where it would go.
    #[inline(always)]
    fn slot_of(&self, pair: Pair) -> usize {
        let mut slot = home(pair, self.pairs.len());
        while self.pairs[slot] != pair && self.pairs[slot] != VACANT {
            slot = if slot + 1 == self.pairs.len() { 0 } else { slot + 1 };
        }
        slot
    }

    #[inline(always)]
    fn prefetch(&self, pair: Pair) {
        let slot = home(pair, self.pairs.len());
        machine::prefetch(&self.pairs, slot);
        machine::prefetch(&self.counts, slot);
    }

    fn insert_all(&mut self, new: &[PairCount]) {
        for (index, &PairCount { pair, count }) in new.iter().enumerate() {
            if let Some(soon) = new.get(index + PREFETCH_DISTANCE) {
                self.prefetch(soon.pair);
            }
            let slot = self.slot_of(pair);
            self.pairs[slot] = pair;
            *self.counts[slot].get_mut() = count;
        }
        self.occupied += new.len();
    }

    /// Inserts the `new` pairs and updates `highest`. The table is rebuilt first if it would be too full or
    /// is mostly empty.
    fn absorb(&mut self, new: &[PairCount]) {
        let (live, highest) = self.counts.iter_mut().fold((0u32, 0), |(live, highest), count| {
            let count = *count.get_mut();
            (live + u32::from(count >= 2), count.max(highest))
        });
        let wanted = live as usize + new.len();
        let too_full = (self.occupied + new.len()) * 10 > self.pairs.len() * 7;
        if too_full || self.pairs.len() > wanted * 8 + 64 {
            let live = self.at_least(2);
            *self = PairTable::with_room_for(wanted + wanted / 4);
            self.insert_all(&live);
        }
        self.insert_all(new);
        self.highest = new.iter().fold(highest, |highest, new| highest.max(new.count));
    }

    #[inline(always)]
    fn at_least(&mut self, threshold: u32) -> Vec<PairCount> {
        const GROUP: usize = 32;
        let mut found = Vec::new();
        for (counts, pairs) in self.counts.chunks_mut(GROUP).zip(self.pairs.chunks(GROUP)) {
            let mut wanted = 0u32;
            for (slot, count) in counts.iter_mut().enumerate() {
                wanted |= u32::from(*count.get_mut() >= threshold) << slot;
            }
            while wanted != 0 {
                let slot = wanted.trailing_zeros() as usize;
                found.push(PairCount { pair: pairs[slot], count: *counts[slot].get_mut() });
                wanted &= wanted - 1;
            }
        }
        found
    }
}

/// The non-overlapping frequency of every pair that occurs at least twice.
pub(super) struct PairCounts {
    scale: Scale,
    subtables: Vec<PairTable>,
}

impl PairCounts {
    pub(super) fn new(scale: Scale) -> Self {
        let subtables = (0..scale.subtables).map(|_| PairTable::with_room_for(0)).collect();
        PairCounts { scale, subtables }
    }

    pub(super) fn highest(&self) -> u32 {
        self.subtables.iter().map(|subtable| subtable.highest).max().unwrap_or(0)
    }

    /// The pairs that occur `threshold` times or more, in an order that no thread timing affects.
    pub(super) fn at_least(&mut self, threshold: u32) -> Vec<PairCount> {
        parallel::map(&mut self.subtables, |subtable| {
            machine::with_vectors!(|_| subtable.at_least(threshold))
        })
        .concat()
    }

    /// Subtracts each of `losses` from the frequency of its pair, if the pair is in the table. Several
    /// threads may call this at once, because no pair changes its slot meanwhile.
    #[inline(always)]
    pub(super) fn subtract(&self, losses: &[PairCount]) {
        for (index, &PairCount { pair, count }) in losses.iter().enumerate() {
            if let Some(soon) = losses.get(index + PREFETCH_DISTANCE) {
                self.subtables[self.scale.subtable_of(soon.pair)].prefetch(soon.pair);
            }
            let subtable = &self.subtables[self.scale.subtable_of(pair)];
            let slot = subtable.slot_of(pair);
            if subtable.pairs[slot] == pair {
                subtable.counts[slot].fetch_sub(count, Relaxed);
            }
        }
    }

    /// Adds the pairs that a round created, which are listed in `batches`. `displaced` maps a new pair to the
    /// old pair whose place it took, if any. The old pair loses as many occurrences as the new pair has.
    pub(super) fn update(
        &mut self,
        batches: Vec<FoundPairs>,
        displaced: impl Fn(Pair) -> Option<Pair> + Sync,
    ) {
        let repeated: Vec<Vec<PairCount>> =
            parallel::map_with(0..self.subtables.len(), |merger: &mut Merger, subtable| {
                let sums = merger.add_up(batches.iter().map(|batch| batch.subtable(subtable)));
                let repeated = sums.iter().filter(|sum| sum.count >= 2).copied().collect();
                sums.retain_mut(|sum| displaced(sum.pair).map(|old| sum.pair = old).is_some());
                self.subtract(sums);
                repeated
            });
        drop(batches);
        parallel::for_each(self.subtables.iter_mut().zip(repeated), |(subtable, new)| {
            subtable.absorb(&new)
        });
    }
}

/// Adds up the counts that all tasks found for the pairs of one subtable, in memory that stays in the CPU
/// cache.
#[derive(Default)]
struct Merger {
    /// An open-addressed hash table for finding a pair's running total while counts are added up. Each slot
    /// holds an index into `sums` plus 1, or 0 if it is vacant.
    slots: Vec<u32>,
    sums: Vec<PairCount>,
}

impl Merger {
    fn add_up<'a>(
        &mut self,
        lists: impl Iterator<Item = &'a [PairCount]> + Clone,
    ) -> &mut Vec<PairCount> {
        let most: usize = lists.clone().map(<[PairCount]>::len).sum();
        let slot_count = (most * 3).next_power_of_two();
        self.slots.clear();
        self.slots.resize(slot_count, 0);
        self.sums.clear();
        for &seen in lists.flatten() {
            let mut slot = home(seen.pair, slot_count);
            loop {
                let Some(index) = self.slots[slot].checked_sub(1) else {
                    self.sums.push(seen);
                    self.slots[slot] = self.sums.len() as u32;
                    break;
                };
                let sum = &mut self.sums[index as usize];
                if { sum.pair } == { seen.pair } {
                    sum.count += seen.count;
                    break;
                }
                slot = (slot + 1) & (slot_count - 1);
            }
        }
        &mut self.sums
    }
}
