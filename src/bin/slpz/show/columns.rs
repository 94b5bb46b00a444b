//! Text in aligned columns.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// The line width that tables are laid out for, in terminal cells.
pub const LINE_CELLS: usize = 80;
/// The greatest width, in terminal cells, that a column is padded to. A wider entry would wrap in a terminal,
/// so the other entries are not padded to match it.
const WIDEST: usize = 60;

pub struct Columns<const N: usize> {
    aligns: [Align; N],
    widths: [usize; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Columns<N> {
    pub const GAP: &str = "  ";

    pub fn new(headings: [(&str, Align); N]) -> Self {
        let mut columns =
            Columns { aligns: headings.map(|heading| heading.1), widths: [0; N], rows: Vec::new() };
        columns.push(headings.map(|heading| heading.0.to_owned()));
        columns
    }

    pub fn push(&mut self, row: [String; N]) {
        self.widths
            .iter_mut()
            .zip(&row)
            .for_each(|(width, cell)| *width = cell.width().min(WIDEST).max(*width));
        self.rows.push(row);
    }

    /// Like [`Columns::push`], but writes the rows to `out` whenever a batch is full, so that a table of any
    /// length needs little memory.
    pub fn stream(&mut self, out: &mut dyn Write, row: [String; N]) -> io::Result<()> {
        const BATCH_ROWS: usize = 4096;
        self.push(row);
        if self.rows.len() > BATCH_ROWS { self.write(out) } else { Ok(()) }
    }

    /// Writes and forgets the rows pushed so far. Later rows line up with them unless they are wider.
    pub fn write(&mut self, out: &mut dyn Write) -> io::Result<()> {
        for row in self.rows.drain(..) {
            let cells =
                row.iter().zip(self.widths).zip(self.aligns).map(|((cell, width), align)| {
                    let padding = " ".repeat(width.saturating_sub(cell.width()));
                    match align {
                        Align::Left => format!("{cell}{padding}"),
                        Align::Right => format!("{padding}{cell}"),
                    }
                });
            writeln!(out, "{}", cells.collect::<Vec<_>>().join(Self::GAP).trim_end())?;
        }
        Ok(())
    }
}

/// A horizontal bar for `value`, scaled so that the `largest` value fills `cells` terminal cells.
pub fn bar(value: u64, largest: u64, cells: usize) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (value as f64 / largest as f64 * (8 * cells) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}
