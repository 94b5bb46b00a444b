//! Counts grams of two or three bytes in arrays that are indexed by the gram itself, which is quicker than a
//! hash table. A gram's *prefix* is all its bytes but the last. Each prefix that occurs has a row of 256
//! counts, one for each last byte.

use std::ops::Range;
use std::sync::Mutex;

use wide::u16x16;

use crate::runtime::locks::lock;
use crate::runtime::machine;
use crate::runtime::parallel;

const MOST_PREFIXES: usize = 1 << 16;
/// The most seams that are added at a time.
pub(crate) const BATCH_SEAMS: usize = 256;
/// In plain text, `RUN` neighbouring grams are counted with one look-up, in a table of `RUN_SLOTS` slots.
const RUN: usize = 4;
const RUN_SLOTS: usize = 1 << 15;
type PrefixRow<T> = [T; 256];

/// A gram of two or three bytes, as its prefix (all bytes but the last, big-endian) and its last byte.
pub(crate) type Gram = (u16, u8);

/// The gram of these two or three bytes.
#[inline(always)]
pub(crate) fn gram_of(bytes: &[u8]) -> Gram {
    let (&last, prefix) = bytes.split_last().unwrap_or((&0, &[]));
    (prefix.iter().fold(0, |prefix, &byte| prefix << 8 | u16::from(byte)), last)
}

/// The grams that cross a seam. `bytes` holds the two bytes before the seam and the two after it, big-endian.
/// Only the first `Q - 1` grams of the result are valid.
#[inline(always)]
fn grams_across<const Q: usize>(bytes: u32) -> [Gram; 2] {
    let first_prefix = if Q == 2 { u16::from((bytes >> 16) as u8) } else { (bytes >> 16) as u16 };
    [(first_prefix, (bytes >> 8) as u8), ((bytes >> 8) as u16, bytes as u8)]
}

/// For each prefix (a gram without its last byte), the amounts that overflowed the 16-bit cells of the
/// threads' own counts. Sums wrap, so a negative amount can be carried too.
type Carries = Vec<Option<Box<PrefixRow<u64>>>>;

/// One thread's counts, in cells of only 16 bits, so that the frequent grams stay in the CPU cache.
struct LocalCounts {
    /// For each prefix (a gram without its last byte), its index in `rows`, or 0 if it has no row yet.
    row_of: Vec<u32>,
    /// The counts: a row for each prefix (a gram without its last byte), with a cell for each last byte. Row
    /// 0 stands for every prefix that has no row yet, and its cells are all `u16::MAX`. So one test for
    /// overflow finds both a new prefix and a full cell.
    rows: Vec<PrefixRow<u16>>,
    /// Counts that are not in the rows yet. A slot holds the bytes of [`RUN`] neighbouring grams in its high
    /// bits, and their count in its low 16 bits. DNA has so few different runs that nearly all of it is added
    /// up here.
    runs: Vec<u64>,
}

impl LocalCounts {
    fn new(prefixes: usize) -> LocalCounts {
        let mut rows = machine::large_with_capacity(prefixes + 1);
        rows.push([u16::MAX; 256]);
        LocalCounts { row_of: vec![0; MOST_PREFIXES], rows, runs: Vec::new() }
    }

    fn row(&self, prefix: usize) -> Option<&PrefixRow<u16>> {
        Some(self.row_of[prefix]).filter(|&row| row > 0).map(|row| &self.rows[row as usize])
    }
}

/// A table of counts of grams of two or three bytes, to which any thread can add.
pub(crate) struct DenseTally {
    prefixes: usize,
    locals: Vec<Mutex<Option<LocalCounts>>>,
    carries: Mutex<Carries>,
}

impl DenseTally {
    /// Makes a table for `prefixes` possible prefixes (grams without their last byte), or returns `None` if
    /// the counts could exceed `room` bytes on the worst possible text.
    pub(crate) fn new(prefixes: usize, room: usize) -> Option<DenseTally> {
        let local_bytes = prefixes * size_of::<PrefixRow<u16>>()
            + MOST_PREFIXES * size_of::<u32>()
            + RUN_SLOTS * size_of::<u64>();
        let locals = room.checked_sub(prefixes * (size_of::<PrefixRow<u64>>() + 32))? / local_bytes;
        let locals: Vec<_> = (0..locals.min(64)).map(|_| Mutex::default()).collect();
        (!locals.is_empty()).then(|| DenseTally { prefixes, locals, carries: Mutex::default() })
    }

    /// Runs `work` with this thread's counts locked. Threads share a set of counts when memory is short, so
    /// `work` must not wait for other tasks.
    #[inline(always)]
    pub(crate) fn write<R>(&self, work: impl FnOnce(&mut Adder<'_>) -> R) -> R {
        self.write_on(parallel::thread_index() % self.locals.len(), work)
    }

    #[inline(always)]
    fn write_on<R>(&self, local: usize, work: impl FnOnce(&mut Adder<'_>) -> R) -> R {
        let mut local = lock(&self.locals[local]);
        let LocalCounts { row_of, rows, runs } =
            local.get_or_insert_with(|| LocalCounts::new(self.prefixes));
        work(&mut Adder { row_of, rows, runs, table: self })
    }

    /// Moves all the counts out of the table, for reading. `q` is the length of the grams in bytes.
    pub(crate) fn close(&mut self, q: usize) -> DenseCounts {
        for local in (0..self.locals.len()).filter(|&local| lock(&self.locals[local]).is_some()) {
            self.write_on(local, |adder| {
                std::mem::take(adder.runs).into_iter().for_each(|slot| adder.add_run(q, slot))
            });
        }
        DenseCounts {
            locals: self.locals.iter().filter_map(|local| lock(local).take()).collect(),
            carries: std::mem::take(&mut lock(&self.carries)),
        }
    }
}

pub(crate) struct Adder<'a> {
    row_of: &'a mut [u32],
    rows: &'a mut Vec<PrefixRow<u16>>,
    runs: &'a mut Vec<u64>,
    table: &'a DenseTally,
}

impl Adder<'_> {
    /// Adds `weight` to a gram's count. A positive `weight` is at most 2⁶³, as the gram has two bytes or
    /// more; [`Adder::take_back`] passes a negative one, wrapped.
    #[inline(always)]
    fn add(&mut self, (prefix, last): Gram, weight: u64) {
        let row = &mut self.row_of[usize::from(prefix)];
        let cell = &mut self.rows[*row as usize][usize::from(last)];
        match u16::try_from(weight.wrapping_add((*cell).into())) {
            Ok(sum) => *cell = sum,
            Err(_) => carry(self.table, self.rows, row, (prefix, last), weight),
        }
    }

    /// Adds 1 for each gram of `Q` bytes in `text`.
    #[inline(always)]
    pub(crate) fn add_all<const Q: usize>(&mut self, text: &[u8]) {
        let mut runs = std::mem::take(self.runs);
        runs.resize(RUN_SLOTS, 0);
        let (slots, mut rest) = (&mut runs[..RUN_SLOTS], text);
        while let Some(&word) = rest.first_chunk() {
            let run = u64::from_le_bytes(word) << (64 - 8 * (Q + RUN - 1));
            let slot = &mut slots
                [(run.wrapping_mul(0x9E37_79B9_7F4B) >> (64 - RUN_SLOTS.ilog2())) as usize];
            if *slot ^ run < u64::from(u16::MAX) {
                *slot += 1;
            } else {
                self.add_run(Q, std::mem::replace(slot, run + 1));
            }
            rest = &rest[RUN..];
        }
        rest.windows(Q).for_each(|gram| self.add(gram_of(gram), 1));
        *self.runs = runs;
    }

    /// Adds the grams of `q` bytes that a slot of [`LocalCounts::runs`] holds.
    #[inline(always)]
    fn add_run(&mut self, q: usize, slot: u64) {
        let bytes = slot.to_le_bytes();
        for gram in bytes[8 - (q + RUN - 1)..].windows(q) {
            self.add(gram_of(gram), u64::from(slot as u16));
        }
    }

    /// Adds the grams across some seams, of which there are at most [`BATCH_SEAMS`]. Each has the four `bytes` around
    /// it, and a weight, which its first and its second gram get if their entries in `masks` are −1 rather than 0.
    /// The counts are often not in the CPU cache, so
    /// they are all prefetched before the first is written.
    #[inline(always)]
    pub(crate) fn add_seams<const Q: usize>(
        &mut self,
        bytes: &[u32],
        weights: &[u64],
        masks: [&[i32]; 2],
    ) {
        let mut indices = [[0u32; BATCH_SEAMS]; 2];
        for (nth, indices) in indices.iter_mut().enumerate().take(Q - 1) {
            let (row_of, cells) = (&self.row_of[..MOST_PREFIXES], self.rows.as_flattened());
            for (index, &bytes) in indices.iter_mut().zip(bytes) {
                let (prefix, last) = grams_across::<Q>(bytes)[nth];
                *index = row_of[usize::from(prefix)] << 8 | u32::from(last);
                machine::prefetch(cells, *index as usize);
            }
        }
        for (nth, (indices, masks)) in indices.iter().zip(masks).enumerate().take(Q - 1) {
            let mut cells = self.rows.as_flattened_mut();
            for (((&index, &weight), &mask), bytes) in
                indices.iter().zip(weights).zip(masks).zip(bytes)
            {
                let weight = weight & mask as u64;
                let cell = &mut cells[index as usize];
                if let Ok(sum) = u16::try_from(weight.wrapping_add((*cell).into())) {
                    *cell = sum;
                } else {
                    std::hint::cold_path();
                    self.add(grams_across::<Q>(*bytes)[nth], weight);
                    cells = self.rows.as_flattened_mut();
                }
            }
        }
    }

    /// Subtracts `weight` from the count of `gram`. This adder must have added at least that much to the
    /// gram.
    #[inline(always)]
    pub(crate) fn take_back(&mut self, gram: Gram, weight: u64) {
        match &mut self.row_of[usize::from(gram.0)] {
            // The prefix has no row if its additions are all still in `runs`. Subtracting from row 0 would
            // not overflow and would corrupt that row, so `carry` makes a row first.
            row @ 0 => carry(self.table, self.rows, row, gram, weight.wrapping_neg()),
            _ => self.add(gram, weight.wrapping_neg()),
        }
    }
}

/// Adds `weight` to `gram` in the slow cases: gives a new prefix (the gram without its last byte) its row of
/// 16-bit counts, and moves what does not fit in 16 bits to the 64-bit counts that all threads share.
#[cold]
fn carry(
    table: &DenseTally,
    rows: &mut Vec<PrefixRow<u16>>,
    row: &mut u32,
    gram: Gram,
    weight: u64,
) {
    if *row == 0 {
        *row = rows.len() as u32;
        rows.push([0; 256]);
    }
    let cell = &mut rows[*row as usize][usize::from(gram.1)];
    let sum = weight.wrapping_add((*cell).into());
    if let Ok(sum) = u16::try_from(sum) {
        *cell = sum;
        return;
    }
    // Leave the cell half full, so that neither additions nor subtractions overflow it again soon.
    *cell = u16::MAX / 2;
    let mut carries = lock(&table.carries);
    carries.resize(table.prefixes, None);
    let row = carries[usize::from(gram.0)].get_or_insert_with(|| Box::new([0; 256]));
    let carried = &mut row[usize::from(gram.1)];
    *carried = carried.wrapping_add(sum).wrapping_sub((*cell).into());
}

/// The finished counts of a [`DenseTally`], which can only be read.
#[derive(Default)]
pub(crate) struct DenseCounts {
    locals: Vec<LocalCounts>,
    carries: Carries,
}

impl DenseCounts {
    /// Visits each gram with one of these prefixes (all its bytes but the last) whose count is not 0.
    #[inline(always)]
    pub(crate) fn for_each(&self, prefixes: Range<usize>, mut visit: impl FnMut(Gram, u64)) {
        let mut marks = vec![0; prefixes.len()];
        for local in &self.locals {
            marks
                .iter_mut()
                .zip(&local.row_of[prefixes.clone()])
                .for_each(|(mark, row)| *mark |= row);
        }
        let used: Vec<usize> =
            prefixes.zip(marks).filter_map(|(prefix, mark)| (mark > 0).then_some(prefix)).collect();
        let rows_of = |prefix: usize| self.locals.iter().filter_map(move |local| local.row(prefix));
        let mut rows: Vec<&PrefixRow<u16>> = Vec::new();
        for (nth, &prefix) in used.iter().enumerate() {
            if let Some(&soon) = used.get(nth + 4) {
                rows_of(soon).for_each(|row| machine::prefetch_all(row));
            }
            rows.clear();
            rows.extend(rows_of(prefix));
            let carried = self.carries.get(prefix).and_then(Option::as_deref);
            for first in (0..256).step_by(64) {
                let mut lasts = match carried {
                    Some(_) => u64::MAX,
                    None => rows.iter().fold(0, |all, row| all | in_use(&row[first..][..64])),
                };
                while lasts != 0 {
                    let last = (first + lasts.trailing_zeros() as usize) % 256;
                    lasts &= lasts - 1;
                    let held: u64 = rows.iter().map(|row| u64::from(row[last])).sum();
                    let count = held.wrapping_add(carried.map_or(0, |row| row[last]));
                    if count != 0 {
                        visit((prefix as u16, last as u8), count);
                    }
                }
            }
        }
    }
}

/// A bit for each of 64 cells that is not 0.
#[inline(always)]
fn in_use(cells: &[u16]) -> u64 {
    let zeros = cells.as_chunks().0.iter().rev().fold(0, |zeros, &cells| {
        let are_zero = u16x16::from_array(cells).simd_eq(u16x16::ZERO);
        zeros << 16 | u64::from(are_zero.cast_signed().to_bitmask())
    });
    !zeros
}
