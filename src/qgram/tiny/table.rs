//! Counts that are indexed by the gram itself: a row for each prefix that occurs.

use std::ops::Range;
use std::sync::Mutex;

use wide::u16x16;

use super::ends::{Gram, gram_of, grams_across};
use crate::machine::{self, lock};

const MOST_PREFIXES: usize = 1 << 16;
const BATCH_SEAMS: usize = 128;
/// So many neighbouring grams of plain text are looked up at once, in a table of so many slots.
const RUN: usize = 4;
const RUN_SLOTS: usize = 1 << 15;
type Row<T> = [T; 256];

/// What did not fit in the cells of the sheets, by prefix. Sums wrap, so a loss can be carried too.
type Carries = Vec<Option<Box<Row<u64>>>>;

/// One thread's counts, in cells so small that the frequent ones stay in the cache.
struct Sheet {
    row_of: Vec<u32>,
    /// Row 0 is full, and stands for every prefix that has none yet. So one test finds both a new
    /// prefix and a full cell.
    rows: Vec<Row<u16>>,
    /// Counts that are not in the rows yet: the bytes of a [`RUN`] of grams, over a 16-bit count.
    /// DNA has so few such runs that nearly all of it is added up here.
    runs: Vec<u64>,
}

impl Sheet {
    fn new(prefixes: usize) -> Sheet {
        let mut rows = machine::large_with_capacity(prefixes + 1);
        rows.push([u16::MAX; 256]);
        Sheet { row_of: vec![0; MOST_PREFIXES], rows, runs: Vec::new() }
    }

    fn row(&self, prefix: usize) -> Option<&Row<u16>> {
        Some(self.row_of[prefix]).filter(|&row| row > 0).map(|row| &self.rows[row as usize])
    }
}

/// Takes additions from any thread.
pub(super) struct OpenTable {
    prefixes: usize,
    sheets: Vec<Mutex<Option<Sheet>>>,
    carries: Mutex<Carries>,
}

impl OpenTable {
    /// `None` if the grams of some text would not fit in `room` bytes.
    pub(super) fn new(prefixes: usize, room: usize) -> Option<OpenTable> {
        let sheet_bytes = prefixes * size_of::<Row<u16>>()
            + MOST_PREFIXES * size_of::<u32>()
            + RUN_SLOTS * size_of::<u64>();
        let sheets = room.checked_sub(prefixes * (size_of::<Row<u64>>() + 32))? / sheet_bytes;
        let sheets: Vec<_> = (0..sheets.min(64)).map(|_| Mutex::default()).collect();
        (!sheets.is_empty()).then(|| OpenTable { prefixes, sheets, carries: Mutex::default() })
    }

    /// Lends this thread's sheet. Threads share one where the room is short, so `work` must not
    /// wait for other tasks.
    #[inline(always)]
    pub(super) fn write<R>(&self, work: impl FnOnce(&mut Pen<'_>) -> R) -> R {
        self.write_on(rayon::current_thread_index().unwrap_or(0) % self.sheets.len(), work)
    }

    #[inline(always)]
    fn write_on<R>(&self, sheet: usize, work: impl FnOnce(&mut Pen<'_>) -> R) -> R {
        let mut sheet = lock(&self.sheets[sheet]);
        let Sheet { row_of, rows, runs } = sheet.get_or_insert_with(|| Sheet::new(self.prefixes));
        work(&mut Pen { row_of, rows, runs, table: self })
    }

    /// Takes all the counts so far, which are of grams of `q` bytes.
    pub(super) fn close(&mut self, q: usize) -> Table {
        for sheet in (0..self.sheets.len()).filter(|&sheet| lock(&self.sheets[sheet]).is_some()) {
            self.write_on(sheet, |pen| {
                std::mem::take(pen.runs).into_iter().for_each(|slot| pen.add_run(q, slot))
            });
        }
        Table {
            sheets: self.sheets.iter().filter_map(|sheet| lock(sheet).take()).collect(),
            carries: std::mem::take(&mut lock(&self.carries)),
        }
    }
}

/// Additions whose cells are on their way into the cache.
#[derive(Clone, Copy, Default)]
struct Seam {
    bytes: u32,
    cells: [u32; 2],
    weights: [u64; 2],
}

pub(super) struct Pen<'a> {
    row_of: &'a mut [u32],
    rows: &'a mut Vec<Row<u16>>,
    runs: &'a mut Vec<u64>,
    table: &'a OpenTable,
}

impl Pen<'_> {
    /// `weight` is at most 2⁶³, as the gram has two bytes or more.
    #[inline(always)]
    pub(super) fn add(&mut self, (prefix, last): Gram, weight: u64) {
        let row = &mut self.row_of[usize::from(prefix)];
        let cell = &mut self.rows[*row as usize][usize::from(last)];
        match u16::try_from(weight.wrapping_add((*cell).into())) {
            Ok(sum) => *cell = sum,
            Err(_) => carry(self.table, self.rows, row, (prefix, last), weight),
        }
    }

    /// Adds 1 for each gram of `Q` bytes in `text`.
    #[inline(always)]
    pub(super) fn add_all<const Q: usize>(&mut self, text: &[u8]) {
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

    /// Adds the grams of `q` bytes that a slot of [`Sheet::runs`] holds.
    #[inline(always)]
    fn add_run(&mut self, q: usize, slot: u64) {
        let bytes = slot.to_le_bytes();
        for gram in bytes[8 - (q + RUN - 1)..].windows(q) {
            self.add(gram_of(gram), u64::from(slot as u16));
        }
    }

    /// Adds the grams across so many seams. `next_seam` gives the bytes around each, and a weight
    /// for each of its grams. Their cells are often not in the cache, so all of a batch are asked
    /// for before the first is written.
    #[inline(always)]
    pub(super) fn add_seams<const Q: usize>(
        &mut self,
        count: usize,
        mut next_seam: impl FnMut() -> (u32, [u64; 2]),
    ) {
        let mut batch = [Seam::default(); BATCH_SEAMS];
        for done in (0..count).step_by(BATCH_SEAMS) {
            let batch = &mut batch[..BATCH_SEAMS.min(count - done)];
            let (row_of, cells) = (&self.row_of[..MOST_PREFIXES], self.rows.as_flattened());
            for seam in batch.iter_mut() {
                (seam.bytes, seam.weights) = next_seam();
                for (cell, (prefix, last)) in
                    seam.cells.iter_mut().zip(grams_across::<Q>(seam.bytes)).take(Q - 1)
                {
                    *cell = row_of[usize::from(prefix)] << 8 | u32::from(last);
                    machine::prefetch(cells, *cell as usize);
                }
            }
            self.add_batch::<Q>(batch);
        }
    }

    #[inline(always)]
    fn add_batch<const Q: usize>(&mut self, batch: &[Seam]) {
        let mut cells = self.rows.as_flattened_mut();
        for seam in batch {
            for nth in 0..Q - 1 {
                let cell = &mut cells[seam.cells[nth] as usize];
                if let Ok(sum) = u16::try_from(seam.weights[nth].wrapping_add((*cell).into())) {
                    *cell = sum;
                } else {
                    std::hint::cold_path();
                    self.add(grams_across::<Q>(seam.bytes)[nth], seam.weights[nth]);
                    cells = self.rows.as_flattened_mut();
                }
            }
        }
    }

    /// Takes back some of what this pen has added to `gram`.
    #[inline(always)]
    pub(super) fn take_back(&mut self, gram: Gram, weight: u64) {
        match &mut self.row_of[usize::from(gram.0)] {
            // The additions may all be in the runs still, and row 0 must stay full.
            row @ 0 => carry(self.table, self.rows, row, gram, weight.wrapping_neg()),
            _ => self.add(gram, weight.wrapping_neg()),
        }
    }
}

#[cold]
fn carry(table: &OpenTable, rows: &mut Vec<Row<u16>>, row: &mut u32, gram: Gram, weight: u64) {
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
    // From the middle, a cell is far from being carried again either way.
    *cell = u16::MAX / 2;
    let mut carries = lock(&table.carries);
    carries.resize(table.prefixes, None);
    let row = carries[usize::from(gram.0)].get_or_insert_with(|| Box::new([0; 256]));
    let carried = &mut row[usize::from(gram.1)];
    *carried = carried.wrapping_add(sum).wrapping_sub((*cell).into());
}

/// Counts that are complete.
#[derive(Default)]
pub(super) struct Table {
    sheets: Vec<Sheet>,
    carries: Carries,
}

impl Table {
    /// Visits each gram with one of these prefixes whose count is not 0.
    #[inline(always)]
    pub(super) fn for_each(&self, prefixes: Range<usize>, mut visit: impl FnMut(Gram, u64)) {
        let mut marks = vec![0; prefixes.len()];
        for sheet in &self.sheets {
            marks
                .iter_mut()
                .zip(&sheet.row_of[prefixes.clone()])
                .for_each(|(mark, row)| *mark |= row);
        }
        let used: Vec<usize> =
            prefixes.zip(marks).filter_map(|(prefix, mark)| (mark > 0).then_some(prefix)).collect();
        let rows_of = |prefix: usize| self.sheets.iter().filter_map(move |sheet| sheet.row(prefix));
        let mut rows: Vec<&Row<u16>> = Vec::new();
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
