//! Formats all output that programs read: rows of values, as TSV, CSV or JSON.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::Value;

use crate::args::Format;
use crate::spelling::escape;

/// One value of a row.
pub enum Cell<'a> {
    Count(u64),
    /// A number that is printed with six decimal places.
    Decimal(f64),
    /// A value that TSV and CSV print just as JSON does.
    Json(Value),
    /// One of the program's own words, which needs no escapes.
    Word(&'static str),
    /// A user's text that has been escaped to one line already.
    Escaped(&'a str),
    /// A user's bytes, which are escaped when printed. With `keeps_characters`, printable characters outside
    /// ASCII are not escaped.
    Bytes {
        bytes: &'a [u8],
        keeps_characters: bool,
    },
    /// Bytes in hexadecimal, which gives the exact form of bytes that are not UTF-8 and so do not fit a JSON
    /// string. If the bytes are valid UTF-8, the cell and its key are left out.
    HexOf(&'a [u8]),
    /// No value: the column's key is left out of this row's JSON object.
    Absent,
}

impl<'a> Cell<'a> {
    /// A cell for a user's text, such as the name of a part, in which printable characters are not escaped.
    pub fn readable(bytes: &'a [u8]) -> Cell<'a> {
        Cell::Bytes { bytes, keeps_characters: true }
    }

    fn is_absent(&self) -> bool {
        match self {
            Cell::HexOf(bytes) => str::from_utf8(bytes).is_ok(),
            other => matches!(other, Cell::Absent),
        }
    }

    /// Appends the cell as TSV has it.
    fn push_plain(&self, out: &mut String) {
        match *self {
            Cell::Count(count) => out.push_str(itoa::Buffer::new().format(count)),
            Cell::Decimal(number) => _ = write!(out, "{number:.6}"),
            Cell::Json(ref value) => _ = write!(out, "{value}"),
            Cell::Word(text) | Cell::Escaped(text) => out.push_str(text),
            Cell::Bytes { bytes, keeps_characters: true } => escape::push_readable(out, bytes),
            Cell::Bytes { bytes, .. } => escape::push_ascii(out, bytes),
            Cell::HexOf(bytes) => bytes.iter().for_each(|byte| _ = write!(out, "{byte:02x}")),
            Cell::Absent => {}
        }
    }

    fn to_plain(&self) -> String {
        let mut text = String::new();
        self.push_plain(&mut text);
        text
    }

    fn push_csv(&self, out: &mut String) {
        match self {
            Cell::Escaped(_) | Cell::Bytes { .. } => *out += &escape::csv_field(&self.to_plain()),
            _ => self.push_plain(out),
        }
    }

    fn push_json(&self, out: &mut String) {
        let text = match self {
            Cell::Count(_) | Cell::Decimal(_) | Cell::Json(_) => return self.push_plain(out),
            Cell::Bytes { bytes, .. } => {
                str::from_utf8(bytes).map_or_else(|_| self.to_plain(), String::from)
            }
            _ => self.to_plain(),
        };
        *out += &escape::safe_json(&Value::from(text).to_string());
    }
}

/// A column's name, and whether the column is printed.
pub type Column = (&'static str, bool);

/// Formats rows as TSV, CSV or JSON. TSV has just the rows, and CSV has a header before them. JSON is one
/// object, with some fields and an array of objects for each table. The sink holds no writer, so that a
/// command can print after each of its files.
pub struct RowSink {
    format: Format,
    columns: Vec<Column>,
    /// Formatted output that is yet to be written. Writing a row flushes it.
    pending: String,
    /// Whether the outer JSON object has been opened and has a key.
    has_keys: bool,
    /// `None` if no JSON array is open, and otherwise whether the open array has any rows yet.
    open_array: Option<bool>,
}

impl RowSink {
    pub fn new(format: Format) -> RowSink {
        RowSink {
            format,
            columns: Vec::new(),
            pending: String::new(),
            has_keys: false,
            open_array: None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    fn separator(&self) -> &'static str {
        if self.format == Format::Tsv { "\t" } else { "," }
    }

    fn begin_key(&mut self, name: &str) {
        self.pending.extend(self.open_array.take().map(|_| ']'));
        let before = if std::mem::replace(&mut self.has_keys, true) { ',' } else { '{' };
        _ = write!(self.pending, "{before}\"{name}\":");
    }

    /// Adds a field to the outer JSON object. TSV and CSV leave the field out.
    pub fn field(&mut self, name: &str, cell: Cell<'_>) {
        if self.is_json() {
            self.begin_key(name);
            cell.push_json(&mut self.pending);
        }
    }

    /// Begins a table, which is the array of this `name` in JSON.
    pub fn table(&mut self, name: &str, columns: &[Column]) {
        self.columns = columns.to_vec();
        if self.is_json() {
            self.begin_key(name);
            self.pending.push('[');
            self.open_array = Some(false);
        } else if self.format == Format::Csv {
            let names = columns.iter().filter(|column| column.1).map(|column| column.0);
            _ = writeln!(self.pending, "{}", Vec::from_iter(names).join(","));
        }
    }

    /// Writes a row of the latest table. `cells` has one cell for each column, including the columns that are
    /// not printed.
    pub fn row(&mut self, out: &mut dyn Write, cells: &[Cell<'_>]) -> io::Result<()> {
        let (separator, line) = (self.separator(), &mut self.pending);
        if let Some(has_rows) = &mut self.open_array {
            line.push_str(if std::mem::replace(has_rows, true) { ",{" } else { "{" });
        }
        let printed =
            self.columns.iter().zip(cells).filter(|(column, cell)| column.1 && !cell.is_absent());
        for (nth, ((name, _), cell)) in printed.enumerate() {
            line.push_str(if nth > 0 { separator } else { "" });
            match self.format {
                Format::Json => {
                    line.extend(["\"", name, "\":"]);
                    cell.push_json(line)
                }
                Format::Csv => cell.push_csv(line),
                _ => cell.push_plain(line),
            }
        }
        line.push(if self.format == Format::Json { '}' } else { '\n' });
        self.flush(out)
    }

    /// Writes what is pending, such as the header of a table that has no rows yet.
    pub fn flush(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.pending.as_bytes())?;
        self.pending.clear();
        Ok(())
    }

    pub fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.is_json() {
            self.pending.push_str(if self.open_array.is_some() { "]}\n" } else { "}\n" });
        }
        self.flush(out)
    }
}
