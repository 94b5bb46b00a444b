//! The `stats` command, which counts all the grams of a text.

use std::io;

use slpz::{Archive, Order, Query};

use crate::archives::opening::OpenArchive;
use crate::archives::several::Archives;
use crate::args::{Format, Sort, Stats};
use crate::files::input_files::InputFiles;
use crate::files::operands;
use crate::files::output;
use crate::report::failure::Outcome;
use crate::report::progress::Progress;
use crate::show::grams;
use crate::show::table;

const TABLE_ROWS: usize = 20;

pub fn run(args: &Stats) -> Outcome {
    let format = Format::chosen(args.json, args.format);
    let paths = operands::or_standard_input(&args.files);
    let mut archives = Archives::open(&paths, &args.selection, &args.limits)?;
    let progress = Progress::start(&archives.name_of_all(), None, args.quiet.progress());
    let fasta_unasked = format == Format::Table
        && !args.letters.are_of_sequences()
        && is_fasta(&mut archives.open[0]);
    let stats = Archive::stats_together(&mut archives.open, &query(args, format));
    drop(progress);
    let stats = archives.close(stats, &args.letters)?;
    output::print(&InputFiles::of(&paths), |out| match format {
        Format::Table => table::write(out, stats, args, fasta_unasked),
        _ => grams::write(out, stats, args, format),
    })
}

fn query(args: &Stats, format: Format) -> Query {
    let top = match args.top {
        _ if args.histogram || args.summary => 0,
        Some(top) => top,
        None if format == Format::Table => TABLE_ROWS,
        None => usize::MAX,
    };
    args.letters
        .query(args.q)
        .top(top)
        .min_count(args.min_count.unwrap_or(1))
        .order(if args.sort == Some(Sort::Gram) { Order::Gram } else { Order::Count })
}

/// Whether the first 4 KiB of the text parse as FASTA, and the first sequence record starts with letters
/// only. A damaged frame gives false, and is left for the query to report.
fn is_fasta(archive: &mut OpenArchive) -> bool {
    let (mut start, mut letters) = ([0; 4096], Vec::new());
    let len = archive.extract(0, &mut start).unwrap_or(0);
    let mut read_first_sequence = || -> slpz::Result<()> {
        let mut start = Archive::open(io::Cursor::new(slpz::compress(&start[..len])?))?;
        let first = start.parts()?.into_iter().next();
        first.map_or(Ok(()), |sequence_record| {
            start.extract_bases(&sequence_record, 0..60, &mut letters).map(drop)
        })
    };
    read_first_sequence().is_ok()
        && !letters.is_empty()
        && letters.iter().all(u8::is_ascii_alphabetic)
}
