//! A histogram for people: a chart that fits the screen.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use slpz::Stats;
use terminal_size::{Height, Width, terminal_size_of};

use super::columns::{Align, Columns, bar};
use crate::spelling::numbers::{grouped, percent};

/// The number of screen lines that are not rows of the chart: the title, the heading, the footer, the blank
/// lines between them, a hint and the next prompt.
const OTHER_LINES: usize = 8;
const FEWEST_ROWS: usize = 4;
const USUAL_SCREEN: (Width, Height) = (Width(80), Height(24));
const LONGEST_BAR: usize = 48;

pub fn write(out: &mut dyn Write, stats: &Stats) -> io::Result<()> {
    let (Width(width), Height(height)) = terminal_size_of(io::stdout()).unwrap_or(USUAL_SCREEN);
    let bins: Vec<_> = stats.histogram().collect();
    let rows = at_most(usize::from(height).saturating_sub(OTHER_LINES).max(FEWEST_ROWS), &bins);
    let (distinct, largest) = (stats.distinct(), rows.iter().map(|row| row.1).max().unwrap_or(1));
    let label = |counts: &RangeInclusive<u64>| match [counts.start(), counts.end()]
        .map(|&end| short(end))
    {
        [only, _] if counts.start() == counts.end() => only,
        ends => ends.join("-"),
    };
    let cells: Vec<_> = rows
        .iter()
        .map(|(counts, grams)| [label(counts), grouped(*grams), percent(*grams, distinct)])
        .collect();

    let headings = [
        ("count", Align::Right),
        ("grams", Align::Right),
        ("share", Align::Right),
        ("", Align::Left),
    ];
    let widest = |column: usize| {
        cells.iter().map(|row| row[column].len()).fold(headings[column].0.len(), usize::max)
    };
    let taken: usize = (0..3).map(|column| widest(column) + Columns::<4>::GAP.len()).sum();
    let bar_cells = usize::from(width).saturating_sub(taken + 1).min(LONGEST_BAR);
    let mut table = Columns::new(headings);
    for ([counts, grams, share], row) in cells.into_iter().zip(&rows) {
        table.push([counts, grams, share, bar(row.1, largest, bar_cells)]);
    }
    table.write(out)?;
    writeln!(out, "\n{} distinct grams.", grouped(distinct))?;
    if rows.len() < bins.len() {
        writeln!(out, "See every count with --format tsv.")?;
    }
    Ok(())
}

/// Formats a count for a row's label, in scientific notation from 10^12 on. In full, a count from an imported
/// grammar may take 26 characters, and a label may hold two counts.
fn short(count: u64) -> String {
    if count < 1_000_000_000_000 { grouped(count) } else { format!("{:.2e}", count as f64) }
}

/// Merges `bins` into at most `most_rows` rows. A bin is a count and the number of distinct grams with that
/// count; a row is the same for a range of counts. Low counts keep a row each, as they hold most grams.
/// Higher ranges widen in proportion to their start, by the least factor that makes the rows fit.
fn at_most(most_rows: usize, bins: &[(u64, u64)]) -> Vec<(RangeInclusive<u64>, u64)> {
    let mut growth = 0.0;
    loop {
        let mut rows: Vec<(RangeInclusive<u64>, u64)> = Vec::new();
        for &(count, grams) in bins {
            match rows.last_mut() {
                Some((counts, sum))
                    if ((count - counts.start()) as f64) < growth * *counts.start() as f64 =>
                {
                    (*counts, *sum) = (*counts.start()..=count, *sum + grams);
                }
                _ => rows.push((count..=count, grams)),
            }
        }
        if rows.len() <= most_rows {
            return rows;
        }
        growth = (growth * 1.1).max(0.01);
    }
}
