//! The `count` command, which counts the occurrences of patterns.

mod advice;
mod patterns;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use slpz::{Part, Patterns};

use self::advice::Advisor;
use self::patterns::{interpret, read_list};
use crate::archives::opening::{OpenArchive, Reach, report_damage};
use crate::args::{Count, Format};
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::is_dash;
use crate::files::operands;
use crate::files::output;
use crate::files::suffix::Suffix;
use crate::files::warnings;
use crate::report::failure::{self, Failure, Naming, Outcome, misuse};
use crate::report::progress::Progress;
use crate::show::rows::{Cell, RowSink};
use crate::spelling::escape;

pub fn run(args: &Count) -> Outcome {
    for list in args.unread_lists() {
        failure::warn(escape::name_of(list), "only the last -f is read; join the lists with cat");
    }
    // With -f, the patterns come from a file, so the argument in the pattern's place is the first archive.
    let first_file = args.list().and(args.pattern.as_ref()).map(PathBuf::from);
    let files = operands::or_standard_input(&Vec::from_iter(
        first_file.into_iter().chain(args.files.iter().cloned()),
    ));
    let typed = match (args.list(), &args.pattern) {
        (Some(list), _) if is_dash(list) && files.iter().any(|file| is_dash(file)) => {
            return misuse("standard input cannot be both the patterns and the archive");
        }
        (Some(list), _) => read_list(list, args)?,
        (None, Some(only))
            if is_archive_name(only.as_ref())
                && !args.files.iter().any(|file| is_dash(file) || file.exists()) =>
        {
            return misuse("the pattern comes before the archive: slpz count PATTERN FILE");
        }
        (None, pattern) => Patterns::new(pattern.iter().map(|pattern| pattern.as_encoded_bytes())),
    };
    let patterns =
        typed.iter().map(|pattern| interpret(pattern, args)).collect::<Outcome<Vec<_>>>()?;
    let patterns = args.letters.patterns(patterns);

    let input_files = InputFiles::of(files.iter().chain(args.list()));
    let (resources, mut for_json) = (args.limits.resources(), Vec::new());
    let mut sink = sink_for(args, files.len() > 1);
    // With --hex, TSV and CSV print a pattern as it was typed, and JSON the bytes that it stands for.
    let printed = if sink.is_json() { &patterns } else { &typed };
    let outcome = failure::for_each(files.iter().map(Ok), |path| {
        let input = Input::open_packed(path, false)?;
        let (name, mut archive) =
            (&input.name, input.archive(Reach::of(&args.selection), &resources)?);
        input.select(&mut archive, &args.selection)?;
        let progress = Progress::start(name, None, args.quiet.progress());
        let answers = count(name, &mut archive, &patterns, args);
        drop(progress);
        let counts =
            answers.as_deref().map_or_else(|_| Vec::new(), |answers| totals(answers, &patterns));
        let advisor = Advisor { name, patterns: &patterns, counts: &counts, args };
        advisor.about_text(&archive);
        let answers = answers?;
        report_damage(name, &archive);
        if sink.is_json() {
            // JSON is printed at the end: it is one line, which a warning about a later file should not
            // interrupt.
            for_json.push((name.clone(), answers));
        } else {
            output::print(&input_files, |out| {
                write_rows(out, &mut sink, name, printed, &answers, args)
            })?;
        }
        advisor.about_later_files(&mut archive);
        advisor.about_patterns();
        advisor.about_spellings(&mut archive);
        // `about_flags` suggests flags by comparing `counts` with other counts over the whole text, which a
        // sum over the parts need not equal.
        if !args.by_part {
            advisor.about_flags(&mut archive);
        }
        Ok(())
    });
    if !for_json.is_empty() {
        output::print(&input_files, |out| {
            for (name, answers) in &for_json {
                write_rows(out, &mut sink, name, printed, answers, args)?;
            }
            sink.finish(out)
        })?;
    }
    outcome
}

/// The count of each pattern, in one part or in all the text.
struct Answer {
    part: Option<Part>,
    counts: Vec<u64>,
}

fn count(
    name: &str,
    archive: &mut OpenArchive,
    patterns: &Patterns,
    args: &Count,
) -> Outcome<Vec<Answer>> {
    if !args.by_part {
        return Ok(vec![Answer { part: None, counts: archive.count(patterns).of(name)? }]);
    }
    let parts = archive.parts().of(name)?;
    if parts.is_empty() {
        return Err(Failure::of(name, warnings::NO_PARTS));
    }
    // When FASTA sequences are counted, the count itself warns of a header that starts inside a line, so that
    // warning is left out here.
    let is_of_sequences = args.letters.are_of_sequences();
    warnings::report_on_text(
        name,
        archive.text_warnings().iter().filter(|noticed| {
            noticed.warning != slpz::Warning::HeaderInsideLine || !is_of_sequences
        }),
    );
    let counts = archive.count_by_part(patterns, &parts).of(name)?;
    let answer = |(part, counts)| Answer { part: Some(part), counts };
    Ok(parts.into_iter().zip(counts).map(answer).collect())
}

fn totals(answers: &[Answer], patterns: &Patterns) -> Vec<u64> {
    (0..patterns.iter().len())
        .map(|nth| answers.iter().map(|answer| answer.counts[nth]).sum())
        .collect()
}

fn sink_for(args: &Count, names_files: bool) -> RowSink {
    let mut sink = RowSink::new(Format::chosen(args.json, Some(args.format)));
    let is_json = sink.is_json();
    sink.field("overlapping", Cell::Json(args.letters.overlapping.into()));
    let columns = [
        ("file", is_json || names_files),
        ("number", is_json && args.by_part),
        ("part", args.by_part),
        ("pattern", is_json || args.list().is_some()),
        ("count", true),
        ("hex", is_json),
    ];
    sink.table("counts", &columns);
    sink
}

/// Writes one row for each pattern in each of the `answers` for the archive called `file`.
fn write_rows(
    out: &mut dyn Write,
    sink: &mut RowSink,
    file: &str,
    patterns: &Patterns,
    answers: &[Answer],
    args: &Count,
) -> io::Result<()> {
    let keeps_characters = args.letters.are_unicode() || !sink.is_json();
    for (Answer { part, counts }, number) in answers.iter().zip(1..) {
        for (bytes, &count) in patterns.iter().zip(counts) {
            let cells = [
                Cell::Escaped(file),
                Cell::Count(number),
                Cell::readable(part.as_ref().map_or(&[], Part::name)),
                Cell::Bytes { bytes, keeps_characters },
                Cell::Count(count),
                Cell::HexOf(bytes),
            ];
            sink.row(out, &cells)?;
        }
    }
    sink.flush(out)
}

/// Whether `operand`, which stands where the pattern belongs, names an existing `.slpz` file.
fn is_archive_name(operand: &Path) -> bool {
    Suffix::default().ends(operand) && operand.is_file()
}
