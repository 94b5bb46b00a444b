//! Copies a damaged archive, and on the way rebuilds every range that a parity set covers, and the set itself.
//!
//! A cell is sound if either copy of the set's hashes says so. The hashes thus need no checksum of their own: a
//! wrong one costs at most the cell that it is about.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;

use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

use super::sightings::{self, Sighting, Source, whole_len};
use crate::error::Result;
use crate::format::parity::{HASH_BYTES, ParitySet};
use crate::format::records::{RecordWriter, parity_extent};
use crate::runtime::machine::large_zeroed;
use crate::runtime::{Budget, Workers, parallel};
use crate::write::parity::{Parity, batches_of, code_failed};

pub(super) struct Recovery<'a> {
    /// The archive, and then any second copy of it.
    pub sources: &'a [Source<'a>],
    pub out: &'a File,
    pub workers: &'a Workers,
    pub budget: Budget,
}

/// The cells of a batch of columns row by row, those of the parity last, and whether each is sound.
#[derive(Default)]
struct Grid {
    columns: Range<u64>,
    cells: Vec<u8>,
    is_sound: Vec<bool>,
}

impl Grid {
    fn width(&self) -> usize {
        (self.columns.end - self.columns.start) as usize
    }
}

impl Recovery<'_> {
    /// Writes the archive to the output, which must be empty. Returns whether there was a set, and each has given
    /// back the very bytes that it was made for. Unless `trusts_copy` is set, a set that only the copy has is ignored.
    pub(super) fn run(&self, trusts_copy: bool) -> Result<bool> {
        let sets = self.outermost(sightings::find(
            self.sources,
            trusts_copy,
            self.workers,
            self.budget.share(4),
        )?)?;
        let (mut is_exact, mut reached) = (!sets.is_empty(), 0);
        for (start, seen) in sets.iter().rev() {
            self.copy(reached..*start)?;
            is_exact &= self.rebuild(seen)?;
            reached = reached.max(seen.end);
        }
        self.copy(reached..self.sources[0].len.into()).map(|()| is_exact)
    }

    /// Adds `range` of the archive to the output as it is.
    pub(super) fn copy(&self, range: Range<i128>) -> Result<()> {
        const PIECE_BYTES: usize = 256 << 10;
        let (mut piece, mut out) = (Vec::new(), self.out);
        range.clone().step_by(PIECE_BYTES).try_for_each(|offset| {
            self.workers.poll();
            piece.resize((range.end - offset).min(PIECE_BYTES as i128) as usize, 0);
            self.sources[0].read(offset, &mut piece).and_then(|()| Ok(out.write_all(&piece)?))
        })
    }

    /// The sightings among `all` that lie in no other, the last first, each with the offset at which its range starts.
    fn outermost(&self, mut all: Vec<Sighting>) -> Result<Vec<(i128, Sighting)>> {
        // True sets of this kind do not overlap, so this stops only forged ones, from taking quadratic time.
        let mut bytes_left = self.sources.iter().map(|source| 4 * source.len).sum::<u64>();
        let mut chosen = Vec::<(i128, Sighting)>::new();
        // A set whose member starts at this offset or later lies in the one that was chosen last.
        let mut surely_inside = i128::MAX;
        while let Some(mut seen) = all.pop() {
            let is_inside = |start: i128| chosen.last().is_some_and(|(later, _)| start >= *later);
            let member_at = seen.origins[0] + i128::from(seen.set.span);
            if member_at >= surely_inside
                || is_inside(seen.origins[0])
                || seen.set.span > bytes_left
            {
                continue;
            }
            bytes_left -= seen.set.span;
            let confirmed = self.start_of(&seen, &all)?;
            let start = confirmed.unwrap_or(seen.origins[0]);
            seen.origins.extend(Some(start).filter(|&start| start != seen.origins[0]));
            if !is_inside(start) {
                // Bytes that were cut out of the range make an unconfirmed start seem earlier than it is.
                surely_inside =
                    confirmed.unwrap_or(start + i128::from(parity_extent(&seen.set).end));
                chosen.push((start, seen));
            }
        }
        Ok(chosen)
    }

    /// Where the range of `seen` starts, if its first cell confirms that. If bytes have been cut out of it or put in,
    /// that is not where its tags say, but at the archive's start or at the end of one of the `earlier` sets.
    fn start_of(&self, seen: &Sighting, earlier: &[Sighting]) -> Result<Option<i128>> {
        const MOST_TRIED: usize = 64;
        let (set, stated) = (&seen.set, seen.origins[0]);
        let (hashes, mut cell) = (self.hashes_of(seen, &(0..1))?, vec![0; set.cell_bytes]);
        let first_near =
            earlier.partition_point(|other| other.end < stated).saturating_sub(MOST_TRIED / 2);
        let others = earlier[first_near..].iter().take(MOST_TRIED).map(|other| other.end);
        for start in [stated, 0].into_iter().chain(others) {
            let (held, padding) = cell.split_at_mut(set.span.min(set.cell_bytes as u64) as usize);
            self.sources[0].read(start, held)?;
            padding.fill(0);
            if (start - stated).abs() <= parity_extent(set).end.into()
                && is_among(&hashes, 0, set.hash_of(&cell, 0, 0))
            {
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    /// Each place that may hold the bytes of `seen`, as a source and the offset in it at which their range starts.
    fn places_of(&self, seen: &Sighting) -> Vec<(Source<'_>, i128)> {
        let in_each_source =
            |&origin: &i128| self.sources.iter().map(move |&source| (source, origin));
        seen.origins.iter().flat_map(in_each_source).collect()
    }

    /// Every version of the hashes of `columns` that can be read.
    fn hashes_of(&self, seen: &Sighting, columns: &Range<u64>) -> Result<Vec<Vec<u8>>> {
        let (set, mut versions) = (&seen.set, Vec::new());
        for (source, origin) in self.places_of(seen) {
            for inside in set.hashes_at(columns.start) {
                let mut hashes =
                    vec![0; (columns.end - columns.start) as usize * set.column_hashes_len()];
                source.read(
                    origin + i128::from(set.span + parity_extent(set).start + inside),
                    &mut hashes,
                )?;
                versions.extend(Some(hashes).filter(|hashes| !versions.contains(hashes)));
            }
        }
        Ok(versions)
    }

    /// Adds the range of `seen` and its member to the output. Returns whether they are the very bytes that the set
    /// was made for.
    fn rebuild(&self, seen: &Sighting) -> Result<bool> {
        let (set, mut out, mut grid) = (&seen.set, self.out, Grid::default());
        let start = out.stream_position()?;
        for columns in batches_of(set, self.budget) {
            self.workers.poll();
            grid.columns = columns;
            self.gather(seen, &mut grid)?;
            self.workers.for_text(set.span).run(|| decode(set, &mut grid))?;
            for (row, cells) in
                grid.cells.chunks(grid.width() * set.cell_bytes).take(set.rows).enumerate()
            {
                let covered = set.covered_by(row, &grid.columns);
                out.seek(SeekFrom::Start(start + covered.start))?;
                out.write_all(&cells[..(covered.end - covered.start) as usize])?;
            }
        }
        drop(grid);
        let parity = Parity::of(&mut out, start, *set, self.workers, self.budget)?;
        let is_exact = parity.set == *set;
        out.seek(SeekFrom::Start(start + set.span))?;
        parity.write(&mut RecordWriter::new(out))?;
        debug_assert_eq!(out.stream_position()?, start + whole_len(set));
        Ok(is_exact)
    }

    /// Fills `grid` with each cell from the first place at which it is sound. A cell that is sound nowhere is left
    /// as the likeliest place has it.
    fn gather(&self, seen: &Sighting, grid: &mut Grid) -> Result<()> {
        let (set, width) = (&seen.set, grid.width());
        let (hashes, places) = (self.hashes_of(seen, &grid.columns)?, self.places_of(seen));
        let (all_rows, mut other) = (set.rows + set.parity_rows, vec![0; width * set.cell_bytes]);
        if grid.cells.is_empty() {
            grid.cells = large_zeroed(all_rows * other.len());
        }
        grid.is_sound = vec![false; all_rows * width];
        let rows = grid.cells.chunks_mut(other.len()).zip(grid.is_sound.chunks_mut(width));
        for (row, (cells, are_sound)) in rows.enumerate() {
            let bytes = match row.checked_sub(set.rows) {
                None => set.covered_by(row, &grid.columns),
                Some(row) => {
                    let start = set.span
                        + parity_extent(set).start
                        + set.parity_at(row, grid.columns.start);
                    start..start + other.len() as u64
                }
            };
            let len = (bytes.end - bytes.start) as usize;
            cells[len..].fill(0);
            other[len..].fill(0);
            are_sound[len.div_ceil(set.cell_bytes)..].fill(true);
            for (nth_place, (source, origin)) in places.iter().enumerate() {
                let read = if nth_place == 0 { &mut *cells } else { &mut other[..] };
                source.read(origin + i128::from(bytes.start), &mut read[..len])?;
                for (nth, is_sound) in are_sound.iter_mut().enumerate() {
                    let inside = nth * set.cell_bytes..(nth + 1) * set.cell_bytes;
                    let cell = if nth_place == 0 {
                        &cells[inside.clone()]
                    } else {
                        &other[inside.clone()]
                    };
                    let is_found = !*is_sound
                        && is_among(
                            &hashes,
                            nth * all_rows + row,
                            set.hash_of(cell, row, grid.columns.start + nth as u64),
                        );
                    *is_sound |= is_found;
                    if is_found && nth_place > 0 {
                        cells[inside.clone()].copy_from_slice(&other[inside]);
                    }
                }
                if !are_sound.contains(&false) {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Whether any of the `versions` of some hashes has `hash` as its entry number `nth`.
fn is_among(versions: &[Vec<u8>], nth: usize, hash: u64) -> bool {
    versions
        .iter()
        .any(|hashes| hashes[nth * HASH_BYTES..][..HASH_BYTES] == hash.to_le_bytes()[..HASH_BYTES])
}

/// Works out the lost cells in each column of `grid` that has enough sound ones.
fn decode(set: &ParitySet, grid: &mut Grid) -> Result<()> {
    let (width, all_rows) = (grid.width(), set.rows + set.parity_rows);
    let place_of = |row: usize, nth: usize| {
        (row * width + nth) * set.cell_bytes..(row * width + nth + 1) * set.cell_bytes
    };
    let is_sound = &grid.is_sound;
    let sound_rows = |nth: usize| (0..all_rows).filter(move |row| is_sound[row * width + nth]);
    let can_gain =
        |&nth: &usize| sound_rows(nth).nth(set.rows - 1).is_some_and(|last| last >= set.rows);
    let decode_one = |kept: &mut Option<HighRateDecoder<DefaultEngine>>, nth: usize| {
        let new = || {
            HighRateDecoder::new(
                set.rows,
                set.parity_rows,
                set.cell_bytes,
                DefaultEngine::new(),
                None,
            )
        };
        let decoder = kept.take().map_or_else(new, Ok).map(|decoder| kept.insert(decoder))?;
        for row in sound_rows(nth) {
            match row.checked_sub(set.rows) {
                None => decoder.add_original_shard(row, &grid.cells[place_of(row, nth)])?,
                Some(parity_row) => {
                    decoder.add_recovery_shard(parity_row, &grid.cells[place_of(row, nth)])?
                }
            }
        }
        let decoded = decoder.decode()?;
        Ok(Vec::from_iter(
            decoded.restored_original_iter().map(|(row, cell)| (place_of(row, nth), cell.to_vec())),
        ))
    };
    for restored in parallel::map_with((0..width).filter(can_gain), decode_one) {
        restored
            .map_err(code_failed)?
            .into_iter()
            .for_each(|(place, cell)| grid.cells[place].copy_from_slice(&cell));
    }
    Ok(())
}
