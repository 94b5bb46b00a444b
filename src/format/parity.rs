//! Describes one *parity set*: the Reed–Solomon parity of a range of an archive's bytes, which follows that range
//! as a member of its own. "Parity" in `formats/slpz.md` specifies it.
//!
//! The range is cut into *cells*, which fill a grid row by row. Each column is one codeword, to which the parity
//! adds rows. So a lost stretch costs every column equally few cells, and the columns can be worked on in batches
//! that fit in memory. A hash of each cell tells which are lost.

use std::ops::Range;

use twox_hash::XxHash3_64;

use super::payload::PayloadChecks;
use crate::codec::wire::{Input, put_number};
use crate::error::{Error, Result};

pub(crate) const PARITY_KIND: u8 = 133;

/// The bytes with which each *tag* starts. A tag repeats the set's description before each row of parity, so that
/// a search finds the set whatever else is lost.
pub(crate) const TAG_MAGIC: [u8; 4] = *b"\x89PAR";
pub(crate) const TAG_BYTES: usize = TAG_MAGIC.len() + FIELDS_BYTES + 2 + 4;
const FIELDS_BYTES: usize = 31;

pub(crate) const HASH_BYTES: usize = 4;

/// The code works on multiples of this many bytes.
const CELL_GRAIN: u64 = 64;
const LONGEST_CELL: u64 = 2048;
const MOST_ROWS: u64 = 1024;
/// A grid of several columns has at least this many bytes in each. Decoding a column has a fixed cost, which a
/// forged set could otherwise demand for every few bytes.
const LEAST_COLUMN_BYTES: u64 = 1 << 19;
/// A tiny range needs a few more rows of parity than it has rows of its own.
const MOST_EXTRA_ROWS: u64 = 8;

/// The size of parity beside the bytes that it covers, in hundredths of a percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Rate(u16);

impl Rate {
    const WHOLE: u16 = 10_000;

    fn checked(hundredths: u16) -> Option<Rate> {
        (10..=Rate::WHOLE).contains(&hundredths).then_some(Rate(hundredths))
    }

    /// The rate for `percent`, or `None` for 0.
    pub(crate) fn of_percent(percent: f64) -> Result<Option<Rate>> {
        match Rate::checked((percent * 100.0).round() as u16) {
            None if percent != 0.0 => Err(Error::invalid_input("parity must be from 0.1% to 100%")),
            rate => Ok(rate),
        }
    }

    pub(crate) fn percent(self) -> f64 {
        f64::from(self.0) / 100.0
    }

    fn of(self, bytes: u64) -> u64 {
        (u128::from(bytes) * u128::from(self.0)).div_ceil(Rate::WHOLE.into()) as u64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ParitySet {
    /// The number of bytes that are covered. They end where the set's member starts.
    pub span: u64,
    /// The sum of the whole hashes of the covered cells, which proves that a repair has given the very bytes.
    pub digest: u64,
    /// The number of bytes from the record of the archive's latest map to the set's member, or 0 if that member
    /// has no locator.
    pub map_distance: u64,
    pub rate: Rate,
    pub cell_bytes: usize,
    pub rows: usize,
    pub parity_rows: usize,
}

impl ParitySet {
    /// Chooses the grid for `span` bytes, which must be 1 or more. The digest is left 0.
    pub(crate) fn planned(span: u64, rate: Rate, map_distance: u64) -> ParitySet {
        /// The most bytes that the set's member has beside its payload.
        const FRAMING_BYTES: u64 = 96;
        /// Above this rate, parity cannot outlast a stretch that is measured by the archive with its parity.
        const HIGHEST_COUNTING_ITSELF: Rate = Rate(3000);
        let columns = span.div_ceil(MOST_ROWS * LONGEST_CELL);
        // Short cells need many hashes, and at a high rate many tags, while long ones waste parity in rounding. The
        // square root balances the two.
        let balanced = span.saturating_mul(1 + u64::from(rate.0) / 1000).isqrt();
        let cell = span.div_ceil(MOST_ROWS * columns).max(balanced.min(MOST_ROWS));
        let cell = cell.next_multiple_of(CELL_GRAIN);
        let row_cost = columns * (cell + 2 * HASH_BYTES as u64) + TAG_BYTES as u64;
        let mut set = ParitySet {
            span,
            digest: 0,
            map_distance,
            rate,
            cell_bytes: cell as usize,
            rows: span.div_ceil(columns * cell) as usize,
            parity_rows: (rate.of(span) / row_cost).max(2) as usize,
        };
        let promised = |set: &ParitySet| {
            let own =
                if rate <= HIGHEST_COUNTING_ITSELF { set.payload_len() + FRAMING_BYTES } else { 0 };
            (rate.of(span + own) * 7).div_ceil(10)
        };
        while set.longest_stretch() < promised(&set) {
            set.parity_rows += 1;
        }
        set
    }

    pub(crate) fn columns(&self) -> u64 {
        self.span.div_ceil((self.rows * self.cell_bytes) as u64)
    }

    pub(crate) fn row_bytes(&self) -> u64 {
        self.columns() * self.cell_bytes as u64
    }

    /// The most bytes in a row that can be lost anywhere in the covered range and the set's member. A stretch that
    /// runs from the range's last, partial row into the parity costs a column one cell more than its length suggests.
    pub(crate) fn longest_stretch(&self) -> u64 {
        (self.parity_rows as u64 - 1) * self.row_bytes() - self.cell_bytes as u64
    }

    /// The size in bytes of the hashes of one column's cells, those of its parity included.
    pub(crate) fn column_hashes_len(&self) -> usize {
        (self.rows + self.parity_rows) * HASH_BYTES
    }

    fn hashes_len(&self) -> u64 {
        self.columns() * self.column_hashes_len() as u64
    }

    /// The offset in the payload of the tag before this `row` of parity.
    pub(crate) fn tag_at(&self, row: usize) -> u64 {
        self.hashes_len() + row as u64 * (TAG_BYTES as u64 + self.row_bytes())
    }

    /// The offset in the payload of the cell in this `column` and `row` of parity.
    pub(crate) fn parity_at(&self, row: usize, column: u64) -> u64 {
        self.tag_at(row) + TAG_BYTES as u64 + column * self.cell_bytes as u64
    }

    /// The offsets in the payload of both copies of the hashes of `column`.
    pub(crate) fn hashes_at(&self, column: u64) -> [u64; 2] {
        [0, self.tag_at(self.parity_rows)]
            .map(|copy| copy + column * self.column_hashes_len() as u64)
    }

    pub(crate) fn payload_len(&self) -> u64 {
        self.tag_at(self.parity_rows) + self.hashes_len()
    }

    /// The bytes of the covered range that `columns` take in this `row`. The last row may lack some or all.
    pub(crate) fn covered_by(&self, row: usize, columns: &Range<u64>) -> Range<u64> {
        let offset = |column: u64| {
            (row as u64 * self.row_bytes() + column * self.cell_bytes as u64).min(self.span)
        };
        offset(columns.start)..offset(columns.end)
    }

    /// The whole hash of a `cell`, whose first [`HASH_BYTES`] are stored. The rows of parity are counted on from
    /// the others. The cell's place is its seed, so that a cell is not accepted in the place of another.
    pub(crate) fn hash_of(&self, cell: &[u8], row: usize, column: u64) -> u64 {
        XxHash3_64::oneshot_with_seed(row as u64 * self.columns() + column, cell)
    }

    fn fields(&self) -> Vec<u8> {
        let long = [self.span, self.digest, self.map_distance].map(u64::to_le_bytes);
        let short = [self.rate.0, self.rows as u16, self.parity_rows as u16].map(u16::to_le_bytes);
        [long.as_flattened(), short.as_flattened(), &[(self.cell_bytes as u64 / CELL_GRAIN) as u8]]
            .concat()
    }

    /// The reverse of [`ParitySet::fields`]. `None` if they break a limit of the format.
    fn of_fields(fields: &[u8]) -> Option<ParitySet> {
        let (long, short) =
            fields.split_first_chunk::<24>().filter(|_| fields.len() == FIELDS_BYTES)?;
        let [span, digest, map_distance] =
            [0, 1, 2].map(|nth| u64::from_le_bytes(long.as_chunks().0[nth]));
        let [rate, rows, parity_rows] =
            [0, 1, 2].map(|nth| u16::from_le_bytes(short.as_chunks().0[nth]));
        let (cell, rows, parity_rows) =
            (u64::from(short[6]) * CELL_GRAIN, u64::from(rows), u64::from(parity_rows));
        let is_within_limits = (1..1 << 58).contains(&span)
            && map_distance < 1 << 62
            && (1..=LONGEST_CELL).contains(&cell)
            && (1..=MOST_ROWS).contains(&rows)
            && (2..=rows + MOST_EXTRA_ROWS).contains(&parity_rows)
            && (span <= rows * cell || rows * cell >= LEAST_COLUMN_BYTES);
        let (rate, [cell_bytes, rows, parity_rows]) =
            (Rate::checked(rate)?, [cell, rows, parity_rows].map(|n| n as usize));
        is_within_limits.then_some(ParitySet {
            span,
            digest,
            map_distance,
            rate,
            cell_bytes,
            rows,
            parity_rows,
        })
    }

    pub(crate) fn tag(&self, row: usize) -> Vec<u8> {
        let tag = [&TAG_MAGIC[..], &self.fields(), &(row as u16).to_le_bytes()].concat();
        [&tag[..], &crc32fast::hash(&tag).to_le_bytes()].concat()
    }

    /// The set and the row that `tag` names, if it is sound.
    pub(crate) fn of_tag(tag: &[u8; TAG_BYTES]) -> Option<(ParitySet, usize)> {
        let (checked, crc) = tag.split_last_chunk()?;
        let (fields, row) = checked.strip_prefix(&TAG_MAGIC)?.split_last_chunk()?;
        let (set, row) = (ParitySet::of_fields(fields)?, usize::from(u16::from_le_bytes(*row)));
        (crc32fast::hash(checked) == u32::from_le_bytes(*crc) && row < set.parity_rows)
            .then_some((set, row))
    }

    /// The metadata of the set's record, if its payload has this hash.
    pub(crate) fn metadata(&self, payload_hash: [u8; 8]) -> Vec<u8> {
        let mut metadata = vec![PARITY_KIND];
        put_number(&mut metadata, self.payload_len());
        [&metadata[..], &payload_hash, &self.fields()].concat()
    }

    /// The reverse of [`ParitySet::metadata`].
    pub(crate) fn of_metadata(metadata: &[u8]) -> Result<(PayloadChecks, ParitySet)> {
        let decode = || {
            let mut input = Input::new(metadata.get(1..)?);
            let (len, (&hash, fields)) = (input.number().ok()?, input.rest().split_first_chunk()?);
            let set = ParitySet::of_fields(fields).filter(|set| set.metadata(hash) == metadata)?;
            Some((PayloadChecks { len, hash }, set))
        };
        decode().ok_or_else(|| Error::damaged("a record of its parity is malformed"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_planned_set_is_valid_and_keeps_the_promises_about_size_and_loss() {
        let near_powers = (0..50).flat_map(|power| [(1 << power) + 1, 3 << power, 1 << power]);
        for span in (1..3_000_000).step_by(997).chain(near_powers) {
            for percent in [0.1, 1.0, 5.0, 12.5, 30.0, 31.0, 100.0] {
                let set = ParitySet::planned(span, Rate::of_percent(percent).unwrap().unwrap(), 0);
                assert_eq!(ParitySet::of_fields(&set.fields()), Some(set));
                let added = set.payload_len() as f64;
                assert!(added <= span as f64 * (percent + 1.0) / 100.0 + 3900.0, "{set:?}");
                let measure = span as f64 + if percent <= 30.0 { added } else { 0.0 };
                assert!(set.longest_stretch() as f64 >= 0.007 * percent * measure, "{set:?}");
                assert!(percent < 5.0 || span < 940_000 || set.parity_rows > 40, "{set:?}");
            }
        }
    }
}
