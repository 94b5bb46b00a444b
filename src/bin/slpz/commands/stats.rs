//! The `stats` command, which counts all the grams of a text.

use slpz::{Archive, Order, Query, host};

use crate::archives::opening::OpenArchive;
use crate::archives::opening::Reach;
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
    let mut archives =
        Archives::open(&paths, &args.selection, Reach::of(&args.selection), &args.limits)?;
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

/// Whether the first 4 KiB of the text look like FASTA or FASTQ. A damaged frame gives false, and is left for
/// the query to report.
fn is_fasta(archive: &mut OpenArchive) -> bool {
    let mut opening = [0; 4096];
    archive.extract(0, &mut opening).is_ok_and(|len| host::starts_with_sequence(&opening[..len]))
}
