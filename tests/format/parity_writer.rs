//! Parity sets of any shape, whether or not that is allowed.

use twox_hash::XxHash3_64;

use crate::decoder::parity::code::parity_of;
use crate::directory_writer::skippable;
use crate::handmade::records::Record;

pub const PARITY: u8 = 133;

/// The fields that a writer chooses.
#[derive(Clone, Copy)]
pub struct Shape {
    pub span: u64,
    pub map_distance: u64,
    pub rate: u16,
    pub rows: u16,
    pub parity_rows: u16,
    pub cell_units: u8,
}

/// A set in pieces. A test can change one, and all that is computed from it still fits.
pub struct Set {
    pub shape: Shape,
    pub digest: u64,
    /// The rows of both kinds.
    pub rows: Vec<Vec<u8>>,
    columns: usize,
}

impl Set {
    /// Covers the end of `before`. Zeros stand in for any bytes of the span that it lacks.
    pub fn new(before: &[u8], shape: Shape) -> Self {
        let (rows, w) = (usize::from(shape.rows), 64 * usize::from(shape.cell_units));
        let span = shape.span as usize;
        let columns = if rows * w == 0 { 1 } else { span.div_ceil(rows * w) };
        let row_len = columns * w;
        let mut covered = before[before.len().saturating_sub(span)..].to_vec();
        covered.resize(rows * row_len, 0);
        let data = Vec::from_iter((0..rows).map(|r| covered[r * row_len..][..row_len].to_vec()));
        let parity = parity_of(&data, row_len, shape.parity_rows.into());
        let mut set = Self { shape, digest: 0, rows: [data, parity].concat(), columns };
        let cells = (0..rows).flat_map(|r| (0..columns).map(move |c| (r, c)));
        set.digest = cells.map(|(r, c)| set.hash(r, c)).fold(0, u64::wrapping_add);
        set
    }

    fn hash(&self, r: usize, c: usize) -> u64 {
        let w = 64 * usize::from(self.shape.cell_units);
        XxHash3_64::oneshot_with_seed((r * self.columns + c) as u64, &self.rows[r][c * w..][..w])
    }

    pub fn fields(&self) -> Vec<u8> {
        let Shape { span, map_distance, rate, rows, parity_rows, cell_units } = self.shape;
        [
            [span, self.digest, map_distance].map(u64::to_le_bytes).as_flattened(),
            [rate, rows, parity_rows].map(u16::to_le_bytes).as_flattened(),
            &[cell_units],
        ]
        .concat()
    }

    pub fn table(&self) -> Vec<u8> {
        let cells = (0..self.columns).flat_map(|c| (0..self.rows.len()).map(move |r| (r, c)));
        cells.flat_map(|(r, c)| (self.hash(r, c) as u32).to_le_bytes()).collect()
    }

    /// The payload, in which `change` has had the last tag before its CRC was computed.
    pub fn payload_with_last_tag(&self, change: impl Fn(&mut [u8])) -> Vec<u8> {
        let mut payload = self.table();
        for (number, row) in (0u16..).zip(&self.rows[self.shape.rows.into()..]) {
            let mut tag = [&b"\x89PAR"[..], &self.fields(), &number.to_le_bytes()].concat();
            if number + 1 == self.shape.parity_rows {
                change(&mut tag);
            }
            payload.extend([&tag[..], &crc32fast::hash(&tag).to_le_bytes(), row].concat());
        }
        [payload, self.table()].concat()
    }

    pub fn payload(&self) -> Vec<u8> {
        self.payload_with_last_tag(|_| {})
    }

    pub fn record(&self) -> Record {
        skippable(PARITY, &self.payload(), &self.fields())
    }
}
