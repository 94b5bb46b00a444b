//! `compare`.

use std::collections::HashMap;
use std::io::{self, IsTerminal};

use slpz::{Archive, Part};

use crate::args::{Compare, CompareFormat};
use crate::escape;
use crate::failure::{Failure, Naming, Outcome};
use crate::files::archives::Archives;
use crate::files::sources::Sources;
use crate::files::{is_dash, operands, output};
use crate::progress::Progress;
use crate::show::{likeness, pairs};

const TABLE_ROWS: usize = 12;

pub fn run(args: &Compare) -> Outcome {
    let usual = if io::stdout().is_terminal() { CompareFormat::Table } else { CompareFormat::Tsv };
    let format = if args.json { CompareFormat::Json } else { args.format.unwrap_or(usual) };
    let paths = operands::or_standard_input(&args.files);
    let misuse = |cause: &str| Err(Failure::Misuse(cause.to_owned()));
    match (args.by_part, paths.len()) {
        (false, 1) => {
            return misuse("name two archives or more, or compare the parts of one with --by-part");
        }
        (true, 2..) => return misuse("--by-part compares the parts of one archive"),
        _ if paths.iter().filter(|path| is_dash(path)).count() > 1 => {
            return misuse("standard input can be read only once");
        }
        _ if args.top.is_some() && format == CompareFormat::Phylip => {
            return misuse("a PHYLIP matrix has no room for --top");
        }
        _ => {}
    }
    let mut archives = Archives::open(&paths, &args.selection, &args.limits)?;
    let parts =
        if args.by_part { archives.open[0].parts().of(&archives.names[0])? } else { Vec::new() };
    let labels = if args.by_part { labels_of(&parts) } else { archives.names.clone() };
    if labels.len() < 2 {
        return Err(Failure::of(
            &archives.names[0],
            "it has fewer than two parts: appended files, files of a tar or records of FASTA",
        ));
    } else if args.top.is_some() && labels.len() > 2 {
        return misuse(&format!("--top tells two texts apart, and there are {}", labels.len()));
    }

    let top = args.top.unwrap_or(if format == CompareFormat::Table { TABLE_ROWS } else { 0 });
    let query = args.letters.query(args.q).top(top).min_count(args.min_count.unwrap_or(1));
    let progress = Progress::start(&archives.name_of_all(), None, args.progress.wish());
    let comparison = match args.by_part {
        true => archives.open[0].compare_parts(&parts, &query),
        false => Archive::compare(&mut archives.open, &query),
    };
    drop(progress);
    let comparison = archives.close(comparison, &args.letters)?;
    output::print(&Sources::of(&paths), |out| match format {
        CompareFormat::Table => likeness::write(out, comparison, &labels, args),
        _ => pairs::write(out, comparison, &labels, args, format),
    })
}

/// A name that recurs, or is empty, gets its part's number.
fn labels_of(parts: &[Part]) -> Vec<String> {
    let mut uses = HashMap::<&[u8], usize>::from([(&b""[..], 1)]);
    parts.iter().for_each(|part| *uses.entry(part.name()).or_default() += 1);
    let label = |(part, number): (&Part, usize)| match uses[part.name()] {
        1 => escape::readable(part.name()),
        _ => format!("{}@{number}", escape::readable(part.name())),
    };
    parts.iter().zip(1..).map(label).collect()
}
