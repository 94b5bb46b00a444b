//! Encodes and decodes a table of a tar's entries. Each field has a column of its own, because the same field of
//! neighbouring entries, or of another version of the same tree, compresses far better than a whole entry.

use std::ops::Range;

use super::record::LONGEST_TABLE;
use crate::codec::wire::{Input, put_number, put_sized, zigzag};
use crate::error::{Error, Result};
use crate::filetypes::file_type::OpeningCodes;
use crate::filetypes::tar::{Listed, ListedKind};
use crate::runtime::machine::common_prefix;

const KINDS: [ListedKind; 4] =
    [ListedKind::File, ListedKind::HardLink, ListedKind::WithoutText, ListedKind::InText];

/// The columns, in their order: shapes (kind and blocks), names, modes, times, lengths and openings.
const COLUMNS: usize = 6;

#[derive(Default)]
pub(crate) struct TarTableWriter {
    columns: [Vec<u8>; COLUMNS],
    last_name: Vec<u8>,
    last_time: i64,
}

impl TarTableWriter {
    pub(crate) fn push(&mut self, entry: Listed, OpeningCodes(codes): OpeningCodes) {
        let [shapes, names, modes, times, lengths, openings] = &mut self.columns;
        put_number(shapes, 4 * entry.header_blocks + entry.kind as u64);
        if entry.kind == ListedKind::InText {
            return;
        }
        let shared = common_prefix(&self.last_name, &entry.name);
        put_number(names, (self.last_name.len() - shared) as u64);
        put_sized(names, &entry.name[shared..]);
        put_number(modes, entry.mode.into());
        put_number(times, zigzag(entry.modified.wrapping_sub(self.last_time)));
        if entry.kind == ListedKind::HardLink {
            put_sized(names, &entry.target);
        } else if entry.kind == ListedKind::File {
            put_number(lengths, entry.len);
            openings.extend(codes);
        }
        (self.last_name, self.last_time) = (entry.name, entry.modified);
    }

    pub(crate) fn len(&self) -> usize {
        self.columns.iter().map(Vec::len).sum()
    }

    /// Whether another entry might not fit in the table.
    pub(crate) fn is_full(&self) -> bool {
        self.len() + 3 * Listed::LONGEST_NAME > LONGEST_TABLE as usize
    }

    /// Returns the table, unpacked, and starts a new one.
    pub(crate) fn take(&mut self) -> Vec<u8> {
        let mut table = Vec::with_capacity(self.len() + 4 * COLUMNS);
        std::mem::take(self).columns.iter().for_each(|column| put_sized(&mut table, column));
        table
    }
}

/// The entries of one table, in order.
#[derive(Default)]
pub(crate) struct TarTableReader {
    table: Vec<u8>,
    /// The unread range of each column in `table`.
    columns: [Range<usize>; COLUMNS],
    last_name: Vec<u8>,
    last_time: i64,
}

fn malformed() -> Error {
    Error::damaged("a table of a tar's entries is malformed")
}

impl TarTableReader {
    pub(crate) fn of(table: Vec<u8>) -> Result<TarTableReader> {
        let (mut input, mut columns) = (Input::new(&table), <[Range<usize>; COLUMNS]>::default());
        for column in &mut columns {
            let (len, end) = (input.sized()?.len(), table.len() - input.rest().len());
            *column = end - len..end;
        }
        match input.rest() {
            [] => Ok(TarTableReader { table, columns, ..TarTableReader::default() }),
            _ => Err(malformed()),
        }
    }

    /// The next entry, with the codes of its opening if it is a file. `None` after the last.
    pub(crate) fn next(&mut self) -> Result<Option<(Listed, OpeningCodes)>> {
        if self.columns.iter().all(Range::is_empty) {
            return Ok(None);
        }
        let mut inputs = self.columns.clone().map(|column| Input::new(&self.table[column]));
        let [shapes, names, modes, times, lengths, openings] = &mut inputs;
        let (shape, mut codes) = (shapes.number()?, OpeningCodes::default());
        let mut entry = Listed {
            kind: KINDS[shape as usize % 4],
            header_blocks: shape / 4,
            ..Listed::default()
        };
        if entry.kind != ListedKind::InText {
            let dropped = names.number_up_to(self.last_name.len(), "the change to a name")?;
            self.last_name.truncate(self.last_name.len() - dropped);
            self.last_name.extend(names.sized()?);
            self.last_time = self.last_time.wrapping_add(times.signed()?);
            (entry.name, entry.modified) = (self.last_name.clone(), self.last_time);
            entry.mode = modes.number_up_to(u32::MAX as usize, "a file's mode")? as u32;
        }
        if entry.kind == ListedKind::HardLink {
            entry.target = names.sized()?.to_vec();
        } else if entry.kind == ListedKind::File {
            (entry.len, codes.0) = (lengths.number()?, openings.bytes(2)?.as_chunks().0[0]);
        }
        if entry.header_blocks == 0
            || entry.name.len().max(entry.target.len()) > Listed::LONGEST_NAME
        {
            return Err(malformed());
        }
        for (column, input) in self.columns.iter_mut().zip(inputs) {
            column.start = column.end - input.rest().len();
        }
        Ok(Some((entry, codes)))
    }
}
