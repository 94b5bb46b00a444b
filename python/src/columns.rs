//! Results in the layout of Arrow's columns, so that no row needs a Python object.

use std::fmt::Write;
use std::io;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{check_signals_at, out_of_memory};
use crate::transfer::filled;

/// One value of a row.
pub enum Cell<'a> {
    Bytes(&'a [u8]),
    /// Bytes that are stored as UTF-8 text, with `\xNN` in place of each byte that is not valid UTF-8.
    Name(&'a [u8]),
    Integer(u64),
    Real(f64),
    Flag(bool),
}

#[derive(Default)]
struct Column {
    values: Vec<u8>,
    /// In a column of strings, the offset in `values` at which each string starts, and then the end of the
    /// last. Each offset is a `u64` in native byte order.
    offsets: Vec<u8>,
}

/// A table that is filled row by row. It holds no names or types of columns, since the Python caller knows
/// them.
pub struct Columns {
    columns: Vec<Column>,
    rows: usize,
}

/// A table as Python receives it: the number of rows, and for each column its buffers of values and of
/// offsets.
pub type Exported<'py> = (usize, Vec<(Bound<'py, PyBytes>, Bound<'py, PyBytes>)>);

/// Appends `bytes` to `out`. A result may be of any size, so running out of memory gives an error and does
/// not abort.
pub fn append(out: &mut Vec<u8>, bytes: &[u8]) -> io::Result<()> {
    out.try_reserve(bytes.len()).map_err(|_| out_of_memory())?;
    out.extend_from_slice(bytes);
    Ok(())
}

fn readable(name: &[u8]) -> String {
    name.utf8_chunks().fold(String::new(), |mut text, chunk| {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
        text
    })
}

impl Column {
    fn push_string(&mut self, string: &[u8]) -> io::Result<()> {
        append(&mut self.values, string)?;
        append(&mut self.offsets, &(self.values.len() as u64).to_ne_bytes())
    }
}

impl Columns {
    pub fn new(width: usize) -> Columns {
        let column = |_| Column { values: Vec::new(), offsets: 0u64.to_ne_bytes().to_vec() };
        Columns { columns: (0..width).map(column).collect(), rows: 0 }
    }

    /// Adds a row. If the row has more cells than the table has columns, the extra cells are dropped.
    pub fn push<const N: usize>(&mut self, row: [Cell<'_>; N]) -> slpz::Result<()> {
        check_signals_at(self.rows);
        self.rows += 1;
        for (column, cell) in self.columns.iter_mut().zip(row) {
            match cell {
                Cell::Bytes(bytes) => column.push_string(bytes),
                Cell::Name(name) => column.push_string(readable(name).as_bytes()),
                Cell::Integer(number) => append(&mut column.values, &number.to_ne_bytes()),
                Cell::Real(number) => append(&mut column.values, &number.to_ne_bytes()),
                Cell::Flag(flag) => append(&mut column.values, &[flag.into()]),
            }?;
        }
        Ok(())
    }

    /// Makes a table with the columns gram and count. `with_hash` adds a third column with a hash of the
    /// gram, which is the same on every machine.
    pub fn of_grams(
        rows: impl IntoIterator<Item = slpz::Result<slpz::Row>>,
        with_hash: bool,
    ) -> slpz::Result<Columns> {
        let mut columns = Columns::new(2 + usize::from(with_hash));
        for row in rows {
            let slpz::Row { gram, count, .. } = row?;
            let hash = if with_hash { twox_hash::XxHash3_64::oneshot(&gram) } else { 0 };
            columns.push([Cell::Bytes(&gram), Cell::Integer(count), Cell::Integer(hash)])?;
        }
        Ok(columns)
    }

    pub fn export(self, py: Python<'_>) -> PyResult<Exported<'_>> {
        let moved = |bytes: Vec<u8>| {
            py.check_signals()?;
            filled(py, bytes.len() as u64, move |out| Ok(out.write_all(&bytes)?))
        };
        let export = |Column { values, offsets }| Ok((moved(values)?, moved(offsets)?));
        Ok((self.rows, self.columns.into_iter().map(export).collect::<PyResult<_>>()?))
    }
}
