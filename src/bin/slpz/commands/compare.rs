//! The `compare` command, which measures how alike the texts of archives, or the parts of one, are.

use std::collections::HashMap;

use slpz::{Archive, Part};

use crate::archives::opening::Reach;
use crate::archives::selecting::find_in_archive;
use crate::archives::several::Archives;
use crate::args::{Compare, Format, PartFlag};
use crate::files::input_files::InputFiles;
use crate::files::is_dash;
use crate::files::operands;
use crate::files::output;
use crate::files::warnings;
use crate::report::failure::{self, Failure, Naming, Outcome, misuse};
use crate::report::progress::Progress;
use crate::show::likeness;
use crate::show::pairs;
use crate::spelling::escape;

const TABLE_ROWS: usize = 12;

pub fn run(args: &Compare) -> Outcome {
    let format = Format::chosen(args.json, args.format);
    let paths = operands::or_standard_input(&args.files);
    let names_parts = args.parts.len() > 1;
    let is_of_parts = args.by_part || names_parts;
    match (is_of_parts, paths.len()) {
        (false, 1) => {
            return misuse(
                "name two archives or more, or compare the parts of one with --by-part or --part A --part B",
            );
        }
        (true, 2..) => {
            return misuse(
                "--by-part, or --part more than once, compares the parts of one archive",
            );
        }
        _ if args.by_part && names_parts => return misuse("--by-part takes one --part at most"),
        _ if paths.iter().filter(|path| is_dash(path)).count() > 1 => {
            return misuse("standard input can be read only once");
        }
        _ if args.top.is_some() && format == Format::Phylip => {
            return misuse("a PHYLIP matrix has no room for --top");
        }
        _ => {}
    }
    let selection = PartFlag { part: if names_parts { Vec::new() } else { args.parts.clone() } };
    let reach = if args.parts.is_empty() { Reach::WholeText } else { Reach::Pieces };
    let mut archives = Archives::open(&paths, &selection, reach, &args.limits)?;
    let (first, name) = (&mut archives.open[0], &archives.names[0]);
    let (parts, labels) = if args.by_part {
        let parts = first.parts().of(name)?;
        warnings::report_on_text(name, first.text_warnings());
        let labels = labels_of(&parts);
        (parts, labels)
    } else if names_parts {
        let names = args.parts.iter().map(|name| name.as_encoded_bytes());
        let operand = paths[0].as_os_str().as_encoded_bytes();
        let find =
            |name| find_in_archive(first, name, operand)?.map_or_else(|| first.find_part(name), Ok);
        let parts: slpz::Result<_> = names.clone().map(find).collect();
        (parts.of(name)?, names.map(escape::readable).collect())
    } else {
        (Vec::new(), archives.names.clone())
    };
    if labels.len() < 2 {
        return Err(Failure::of(
            &archives.names[0],
            "it has fewer than two parts: appended files, files of a tar or records of FASTA",
        ));
    } else if args.top.is_some() && labels.len() > 2 {
        let cure = if args.by_part { "; name two with --part A --part B" } else { "" };
        return misuse(format!(
            "--top tells two texts apart, and there are {}{cure}",
            labels.len()
        ));
    }

    let top = args.top.unwrap_or(if format == Format::Table { TABLE_ROWS } else { 0 });
    let query = args.letters.query(args.q).top(top).min_count(args.min_count.unwrap_or(1));
    let progress = Progress::start(&archives.name_of_all(), None, args.quiet.progress());
    let comparison = match is_of_parts {
        true => archives.open[0].compare_parts(&parts, &query),
        false => Archive::compare(&mut archives.open, &query),
    };
    drop(progress);
    let comparison = archives.close(comparison, &args.letters)?;
    if format == Format::Phylip && args.letters.fasta && !args.letters.canonical {
        failure::advise(likeness::STRANDS_ADVICE);
    }
    output::print(&InputFiles::of(&paths), |out| match format {
        Format::Table => likeness::write(out, comparison, &labels, args),
        _ => pairs::write(out, comparison, &labels, args, format),
    })
}

/// The label of each part: its name, followed by `@NUMBER` if the name is empty or another part has it too.
fn labels_of(parts: &[Part]) -> Vec<String> {
    let mut uses = HashMap::<&[u8], usize>::from([(&b""[..], 1)]);
    parts.iter().for_each(|part| *uses.entry(part.name()).or_default() += 1);
    let label = |(part, number): (&Part, usize)| match uses[part.name()] {
        1 => escape::readable(part.name()),
        _ => format!("{}@{number}", escape::readable(part.name())),
    };
    parts.iter().zip(1..).map(label).collect()
}
