//! Computes the parity of a range of an archive's bytes, a batch of columns at a time, so that an archive of any
//! size is protected within the memory limit.

use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::ops::Range;

use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};
use tempfile::SpooledTempFile;
use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use crate::format::parity::{HASH_BYTES, ParitySet};
use crate::format::records::{RecordWriter, temporary_file_failed};
use crate::runtime::machine::large_zeroed;
use crate::runtime::{Budget, Workers, parallel};
use crate::store::bytes::ArchiveBytes;

/// A temporary file that stays in memory while it is small beside `budget`.
pub(super) fn spool(budget: Budget) -> SpooledTempFile {
    tempfile::spooled_tempfile(budget.share(32).bytes())
}

/// The batches in which the columns of `set` are worked on. A batch is read in one piece from each row, so it
/// grows with the archive, for a disk that is slow to seek.
pub(crate) fn batches_of(
    set: &ParitySet,
    budget: Budget,
) -> impl Iterator<Item = Range<u64>> + use<> {
    const LEAST_BYTES: u64 = 8 << 20;
    let bytes = (set.span / 32).max(LEAST_BYTES).min(budget.share(6).bytes() as u64);
    let (step, columns) = ((bytes / (set.rows * set.cell_bytes) as u64).max(1), set.columns());
    (0..columns).step_by(step as usize).map(move |first| first..columns.min(first + step))
}

/// An error of the Reed–Solomon code, which the limits on a set rule out.
pub(crate) fn code_failed(cause: reed_solomon_simd::Error) -> Error {
    io::Error::other(cause).into()
}

/// The payload of a parity set, which has been computed and is yet to be written.
pub(crate) struct Parity {
    pub set: ParitySet,
    payload: SpooledTempFile,
    pub payload_hash: [u8; 8],
}

/// The parity of one column.
struct Column {
    cells: Vec<u8>,
    hashes: Vec<u8>,
    /// The column's share of the set's digest.
    digest: u64,
}

impl Parity {
    /// Computes the parity of the bytes from the offset `start` of `bytes` on, in the grid of `set`, whose digest
    /// is ignored.
    pub(crate) fn of(
        bytes: &mut dyn ArchiveBytes,
        start: u64,
        set: ParitySet,
        workers: &Workers,
        budget: Budget,
    ) -> Result<Parity> {
        let (mut set, mut payload, mut grid) =
            (ParitySet { digest: 0, ..set }, spool(budget), Vec::new());
        let mut put = |offset: u64, bytes: &[u8]| {
            let written =
                payload.seek(SeekFrom::Start(offset)).and_then(|_| payload.write_all(bytes));
            written.map_err(temporary_file_failed)
        };
        for batch in batches_of(&set, budget) {
            let width = (batch.end - batch.start) as usize * set.cell_bytes;
            if grid.is_empty() {
                grid = large_zeroed(set.rows * width);
            }
            grid.truncate(set.rows * width);
            for (row, cells) in grid.chunks_mut(width).enumerate() {
                let covered = set.covered_by(row, &batch);
                let (held, padding) = cells.split_at_mut((covered.end - covered.start) as usize);
                bytes.read_exactly(start + covered.start, held)?;
                padding.fill(0);
            }
            let columns = workers.for_text(set.span).run(|| encode(&set, &batch, &grid))?;
            for row in 0..set.parity_rows {
                let cells = columns
                    .iter()
                    .map(|column| &column.cells[row * set.cell_bytes..][..set.cell_bytes]);
                put(set.parity_at(row, batch.start), &Vec::from_iter(cells).concat())?;
            }
            let hashes = Vec::from_iter(columns.iter().map(|column| &column.hashes[..])).concat();
            set.hashes_at(batch.start).into_iter().try_for_each(|offset| put(offset, &hashes))?;
            set.digest =
                columns.iter().fold(set.digest, |sum, column| sum.wrapping_add(column.digest));
        }
        (0..set.parity_rows).try_for_each(|row| put(set.tag_at(row), &set.tag(row)))?;
        let payload_hash = hash_of(&mut payload).map_err(temporary_file_failed)?;
        Ok(Parity { set, payload, payload_hash })
    }

    /// Writes the set's member.
    pub(crate) fn write(self, records: &mut RecordWriter<impl Write>) -> Result<()> {
        records.write_parity(
            &self.set,
            buffered(self.payload, self.set.payload_len()),
            self.payload_hash,
        )
    }
}

fn buffered<R: io::Read>(payload: R, len: u64) -> BufReader<R> {
    BufReader::with_capacity(len.min(1 << 18) as usize, payload)
}

/// The hash of all of `payload`, which is left at its start.
fn hash_of(payload: &mut SpooledTempFile) -> io::Result<[u8; 8]> {
    let (len, mut hasher) = (payload.seek(SeekFrom::End(0))?, XxHash3_64::new());
    payload.rewind()?;
    let mut reader = buffered(&mut *payload, len);
    while let piece @ [_, ..] = reader.fill_buf()? {
        hasher.write(piece);
        let len = piece.len();
        reader.consume(len);
    }
    payload.rewind().map(|()| hasher.finish().to_le_bytes())
}

/// Encodes each column of `batch`, whose cells `grid` has row by row.
fn encode(set: &ParitySet, batch: &Range<u64>, grid: &[u8]) -> Result<Vec<Column>> {
    let encode_one = |kept: &mut Option<HighRateEncoder<DefaultEngine>>, column: u64| {
        let new = || {
            HighRateEncoder::new(
                set.rows,
                set.parity_rows,
                set.cell_bytes,
                DefaultEngine::new(),
                None,
            )
        };
        let encoder = kept.take().map_or_else(new, Ok).map(|encoder| kept.insert(encoder))?;
        let (mut hashes, mut digest) = (Vec::with_capacity(set.column_hashes_len()), 0u64);
        let cells = grid.chunks(set.cell_bytes).skip((column - batch.start) as usize);
        for (row, cell) in cells.step_by((batch.end - batch.start) as usize).enumerate() {
            let hash = set.hash_of(cell, row, column);
            digest = digest.wrapping_add(hash);
            hashes.extend(&hash.to_le_bytes()[..HASH_BYTES]);
            encoder.add_original_shard(cell)?;
        }
        let mut cells = Vec::with_capacity(set.parity_rows * set.cell_bytes);
        for (cell, row) in encoder.encode()?.recovery_iter().zip(set.rows..) {
            hashes.extend(&set.hash_of(cell, row, column).to_le_bytes()[..HASH_BYTES]);
            cells.extend(cell);
        }
        Ok(Column { cells, hashes, digest })
    };
    parallel::map_with(batch.clone(), encode_one)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(code_failed)
}
