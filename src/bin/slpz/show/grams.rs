//! Statistics for programs: TSV, CSV and JSON.

use std::io::{self, Write};

use slpz::{Row, Stats};

use super::rows::{Cell, RowSink};
use crate::args::{self, Format};
use crate::report::failure::Failure;

/// The rows of `stats`. A failure is wrapped as an I/O error, so that code which writes output can return it.
pub fn rows(stats: Stats) -> impl Iterator<Item = io::Result<Row>> {
    stats.into_iter().map(|row| row.map_err(|error| Failure::of_library("stats", &error).carried()))
}

pub fn write(
    out: &mut dyn Write,
    stats: Stats,
    args: &args::Stats,
    format: Format,
) -> io::Result<()> {
    let mut sink = RowSink::new(format);
    sink.field("q", Cell::Count(args.q as u64));
    sink.field("overlapping", Cell::Json(args.letters.overlapping.into()));
    if args.summary {
        let summary = [
            ("total", Cell::Count(stats.total())),
            ("distinct", Cell::Count(stats.distinct())),
            ("entropy", Cell::Decimal(stats.entropy())),
        ];
        if sink.is_json() {
            summary.into_iter().for_each(|(name, cell)| sink.field(name, cell));
        } else {
            sink.table("summary", &[("measure", true), ("value", true)]);
            summary
                .into_iter()
                .try_for_each(|(name, cell)| sink.row(out, &[Cell::Word(name), cell]))?;
        }
    } else if args.histogram {
        sink.table("histogram", &[("count", true), ("grams", true)]);
        stats
            .histogram()
            .try_for_each(|(count, grams)| sink.row(out, &[count, grams].map(Cell::Count)))?;
    } else {
        sink.table("grams", &[("gram", true), ("count", true), ("hex", sink.is_json())]);
        let keeps_characters = args.letters.are_unicode();
        for row in rows(stats) {
            let Row { gram: bytes, count, .. } = &row?;
            sink.row(
                out,
                &[Cell::Bytes { bytes, keeps_characters }, Cell::Count(*count), Cell::HexOf(bytes)],
            )?;
        }
    }
    sink.finish(out)
}
