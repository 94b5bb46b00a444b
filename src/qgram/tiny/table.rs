//! Counts that are indexed by the gram itself: a row for each prefix that occurs.

use std::ops::Range;
use std::sync::Mutex;

use wide::u16x16;

use super::ends::Gram;
use crate::machine::{self, lock};

const MOST_PREFIXES: usize = 1 << 16;
const WAITING: usize = 64;
type Row<T> = [T; 256];

/// What did not fit in the cells of the sheets, by prefix. Sums wrap, so a loss can be carried too.
type Carries = Vec<Option<Box<Row<u64>>>>;

/// One thread's counts, in cells so small that the frequent ones stay in the cache.
struct Sheet {
    row_of: Vec<u32>,
    /// Row 0 is full, and stands for every prefix that has none yet. So one test finds both a new
    /// prefix and a full cell.
    rows: Vec<Row<u16>>,
}

impl Sheet {
    fn new(prefixes: usize) -> Sheet {
        let mut rows = machine::large_with_capacity(prefixes + 1);
        rows.push([u16::MAX; 256]);
        Sheet { row_of: vec![0; MOST_PREFIXES], rows }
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
        let sheet_bytes = prefixes * size_of::<Row<u16>>() + MOST_PREFIXES * size_of::<u32>();
        let sheets = room.checked_sub(prefixes * (size_of::<Row<u64>>() + 32))? / sheet_bytes;
        let sheets: Vec<_> = (0..sheets.min(64)).map(|_| Mutex::default()).collect();
        (!sheets.is_empty()).then(|| OpenTable { prefixes, sheets, carries: Mutex::default() })
    }

    /// Lends this thread's sheet. Threads share one where the room is short, so `work` must not
    /// wait for other tasks.
    #[inline(always)]
    pub(super) fn write<R>(&self, work: impl FnOnce(&mut Pen<'_>) -> R) -> R {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let mut sheet = lock(&self.sheets[thread % self.sheets.len()]);
        let Sheet { row_of, rows } = sheet.get_or_insert_with(|| Sheet::new(self.prefixes));
        let (row_of, mut waiting) = (&mut row_of[..MOST_PREFIXES], [((0, 0), 0); WAITING]);
        let mut pen = Pen { row_of, rows, table: self, waiting: &mut waiting, turn: 0 };
        let result = work(&mut pen);
        (0..WAITING).for_each(|_| pen.add_soon((0, 0), 0));
        result
    }

    /// Takes all the counts so far.
    pub(super) fn close(&mut self) -> Table {
        Table {
            sheets: self.sheets.iter().filter_map(|sheet| lock(sheet).take()).collect(),
            carries: std::mem::take(&mut lock(&self.carries)),
        }
    }
}

pub(super) struct Pen<'a> {
    row_of: &'a mut [u32],
    rows: &'a mut Vec<Row<u16>>,
    table: &'a OpenTable,
    /// Additions whose cells are on their way into the cache, and the oldest of them.
    waiting: &'a mut [(Gram, u64); WAITING],
    turn: usize,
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

    /// Adds 1 for each gram.
    #[inline(always)]
    pub(super) fn add_each(&mut self, mut grams: impl Iterator<Item = Gram>) {
        loop {
            // Between carries the rows stay where they are, and the loop can rely on it.
            let (row_of, rows) = (&self.row_of[..MOST_PREFIXES], self.rows.as_mut_slice());
            let overflows = |&(prefix, last): &Gram| {
                let cell = &mut rows[row_of[usize::from(prefix)] as usize][usize::from(last)];
                cell.checked_add(1).map(|sum| *cell = sum).is_none()
            };
            let Some(gram) = grams.find(overflows) else { return };
            self.add(gram, 1);
        }
    }

    /// [`Pen::add`] for grams so various that their cells are often not in the cache.
    #[inline(always)]
    pub(super) fn add_soon(&mut self, gram: Gram, weight: u64) {
        let row = self.row_of[usize::from(gram.0)] as usize;
        machine::prefetch(self.rows.as_flattened(), row * 256 + usize::from(gram.1));
        let (gram, weight) =
            std::mem::replace(&mut self.waiting[self.turn % WAITING], (gram, weight));
        self.turn += 1;
        self.add(gram, weight);
    }

    /// Takes back some of what this pen has added to `gram`.
    #[inline(always)]
    pub(super) fn take_back(&mut self, gram: Gram, weight: u64) {
        debug_assert!(self.row_of[usize::from(gram.0)] > 0);
        self.add(gram, weight.wrapping_neg());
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
