//! `stats`.

use std::io::{self, IsTerminal};

use slpz::{Archive, Order, Query, Warning};

use crate::args::{self, Format, Sort, Stats};
use crate::failure::{self, Failure, Outcome};
use crate::files::input::{Input, OpenArchive};
use crate::files::operands;
use crate::files::output;
use crate::files::sources::Sources;
use crate::progress::Progress;
use crate::show::{records, table};
use crate::warnings;

const TABLE_ROWS: usize = 20;

/// Of the files that may be open, so many are left for temporary ones and for those inherited.
const SPARE_FILES: u64 = 64;

/// A message about all the archives names them if they are no more than this.
const MOST_NAMED: usize = 5;

pub fn run(args: &Stats) -> Outcome {
    let usual = if io::stdout().is_terminal() { Format::Table } else { Format::Tsv };
    let format = if args.json { Format::Json } else { args.format.unwrap_or(usual) };
    let resources = args.limits.resources();
    let (mut names, mut archives) = (Vec::new(), Vec::new());
    let paths = operands::or_standard_input(&args.files);
    let most_held = crate::files::allow_many_open_files().saturating_sub(SPARE_FILES);
    // A sum that lacks a file would be a wrong answer, so none is given unless all of them open.
    failure::for_each(paths.iter().map(Ok), |path| {
        let input = Input::open_packed(path, false)?;
        let may_hold = (archives.len() as u64) < most_held;
        let mut archive =
            if may_hold { input.archive(&resources) } else { input.archive_by_name(&resources) }?;
        input.select(&mut archive, &args.selection)?;
        archives.push(archive);
        names.push(input.name);
        Ok(())
    })?;

    let all_names = match &names[..] {
        [first, others @ ..] if others.len() >= MOST_NAMED => {
            format!("{first} and {} more", others.len())
        }
        few => few.join(", "),
    };
    let progress = Progress::start(&all_names, None, args.progress.wish());
    let fasta_unasked = format == Format::Table && !args.fasta && is_fasta(&mut archives[0]);
    let stats = Archive::stats_together(&mut archives, &query(args, format));
    drop(progress);
    for (name, archive) in names.iter().zip(archives) {
        // Bytes are bytes in any code page, and ignored bytes were reported on opening.
        let matters = |warning: &Warning| match warning {
            Warning::NotUtf8 => args.chars,
            other => !matches!(other, Warning::TrailingZeros(_) | Warning::UnfinishedAppend(_)),
        };
        warnings::report(name, archive.warnings().filter(matters));
    }
    let stats = stats.map_err(|error| {
        Failure::of_library(error.archive_index().map_or(&all_names, |index| &names[index]), &error)
    })?;
    output::print(&Sources::of(&paths), |out| match format {
        Format::Table => table::write(out, stats, args, fasta_unasked),
        _ => records::write(out, stats, args, format),
    })
}

fn query(args: &Stats, format: Format) -> Query {
    let top = match args.top {
        _ if args.histogram || args.summary => 0,
        Some(top) => top,
        None if format == Format::Table => TABLE_ROWS,
        None => usize::MAX,
    };
    Query::new(args.q)
        .overlapping(args.overlapping)
        .alphabet(args::alphabet(args.chars, args.fasta))
        .lenient(true)
        .canonical(args.canonical)
        .top(top)
        .min_count(args.min_count.unwrap_or(1))
        .order(if args.sort == Some(Sort::Gram) { Order::Gram } else { Order::Count })
}

/// Whether the text starts with a header and a line of DNA. A bad frame is left for the query to report.
fn is_fasta(archive: &mut OpenArchive) -> bool {
    let mut start = [0; 4096];
    let len = archive.extract(0, &mut start).unwrap_or(0);
    let mut lines = start[..len]
        .split(|&byte| byte == b'\n')
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty());
    lines.next().is_some_and(|header| header.starts_with(b">"))
        && lines.next().is_some_and(|line| line.iter().all(u8::is_ascii_alphabetic))
}
