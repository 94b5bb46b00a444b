//! Checks that a parity set is true.

pub mod code;

use twox_hash::XxHash3_64;

use super::cursor::Cursor;
use super::{Result, must};

const FIELDS_BYTES: usize = 31;
const TAG_BYTES: u64 = 41;

#[derive(Clone, Copy, Debug)]
pub struct Fields {
    pub span: u64,
    digest: u64,
    pub map_distance: u64,
    /// In hundredths of a percent.
    pub rate: u64,
    pub rows: u64,
    pub parity_rows: u64,
    /// The bytes of a cell.
    pub w: u64,
    /// The fields as the record has them, and as each tag must.
    bytes: [u8; FIELDS_BYTES],
}

#[derive(Debug)]
pub struct Set {
    pub fields: Fields,
    /// The number of the set's own member.
    pub member: usize,
    /// Where that member starts in the archive, and so where the covered bytes end.
    pub offset: u64,
}

impl Fields {
    /// `bytes` are the metadata after `payload_hash`.
    pub(super) fn parse(bytes: &[u8], payload_len: u64) -> Result<Self> {
        must(bytes.len() == FIELDS_BYTES, "the fields fill the metadata")?;
        let mut input = Cursor::over_part(bytes);
        let fields @ Self { span, map_distance, rate, rows, parity_rows, w, .. } = Self {
            span: input.little_endian(8)?,
            digest: input.little_endian(8)?,
            map_distance: input.little_endian(8)?,
            rate: input.little_endian(2)?,
            rows: input.little_endian(2)?,
            parity_rows: input.little_endian(2)?,
            w: 64 * input.little_endian(1)?,
            bytes: bytes.try_into().unwrap(),
        };
        must((1..1 << 58).contains(&span), "1 <= span < 2^58")?;
        must(map_distance < 1 << 62, "map_distance < 2^62")?;
        must((10..=10_000).contains(&rate), "10 <= rate <= 10,000")?;
        must((1..=1024).contains(&rows), "1 <= rows <= 1,024")?;
        must((2..=rows + 8).contains(&parity_rows), "2 <= parity_rows <= rows + 8")?;
        must((1..=32).contains(&(w / 64)), "1 <= cell_units <= 32")?;
        must(fields.columns() == 1 || rows * w >= 1 << 19, "several columns have 2^19 bytes each")?;
        let exact_len = 2 * fields.table_len() + parity_rows * (TAG_BYTES + fields.columns() * w);
        must(payload_len == exact_len, "the payload is two tables and the rows of parity")?;
        Ok(fields)
    }

    /// The page's C.
    pub fn columns(&self) -> u64 {
        self.span.div_ceil(self.rows * self.w)
    }

    fn table_len(&self) -> u64 {
        4 * self.columns() * (self.rows + self.parity_rows)
    }

    /// Checks the payload against the `span` bytes that the set covers.
    pub(super) fn check(&self, covered: &[u8], payload: &[u8]) -> Result<()> {
        let (columns, w) = (self.columns() as usize, self.w as usize);
        let (data_rows, row_len) = (self.rows as usize, columns * w);
        let mut covered = covered.to_vec();
        covered.resize(data_rows * row_len, 0);
        let mut rows = Vec::from_iter(covered.chunks(row_len).map(<[u8]>::to_vec));

        let mut input = Cursor::over_part(payload);
        let first_table = input.bytes(self.table_len())?;
        for number in 0..self.parity_rows {
            self.check_tag(input.bytes(TAG_BYTES)?, number)?;
            rows.push(input.bytes(row_len as u64)?.to_vec());
        }
        let second_table = input.bytes(self.table_len())?;

        let (mut table, mut digest) = (Vec::new(), 0u64);
        for c in 0..columns {
            for (r, row) in rows.iter().enumerate() {
                let seed = (r * columns + c) as u64;
                let hash = XxHash3_64::oneshot_with_seed(seed, &row[c * w..][..w]);
                table.extend((hash as u32).to_le_bytes());
                if r < data_rows {
                    digest = digest.wrapping_add(hash);
                }
            }
        }
        must(self.digest == digest, "digest is the sum of the covered cells' hashes")?;
        must(first_table == table && second_table == table, "the tables hold the cells' hashes")?;
        let (data, parity) = rows.split_at(data_rows);
        must(parity == code::parity_of(data, row_len, parity.len()), "the parity is the code's")
    }

    fn check_tag(&self, tag: &[u8], number: u64) -> Result<()> {
        let mut input = Cursor::over_part(tag);
        must(input.bytes(4)? == b"\x89PAR", "a tag starts with its mark")?;
        must(input.bytes(FIELDS_BYTES as u64)? == self.bytes, "a tag repeats the fields")?;
        must(input.little_endian(2)? == number, "a tag has its row's number")?;
        let crc = crc32fast::hash(&tag[..37]);
        must(input.little_endian(4)? == u64::from(crc), "a tag's CRC is right")
    }
}
