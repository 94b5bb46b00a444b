//! `count`.

mod advice;
mod patterns;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;
use slpz::{Part, Patterns};

use self::patterns::{interpret, read_list};
use crate::args::{Count, CountFormat};
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::files::opening::OpenArchive;
use crate::files::operands;
use crate::files::sources::Sources;
use crate::files::suffix::Suffix;
use crate::files::{is_dash, output};
use crate::progress::Progress;
use crate::show::delimited::Delimited;
use crate::show::records;
use crate::{escape, warnings};

pub fn run(args: &Count) -> Outcome {
    for list in args.unread_lists() {
        failure::warn(escape::name_of(list), "only the last -f is read; join the lists with cat");
    }
    // With -f, the operand in the pattern's place is the first archive.
    let first_file = args.list().and(args.pattern.as_ref()).map(PathBuf::from);
    let files = operands::or_standard_input(&Vec::from_iter(
        first_file.into_iter().chain(args.files.iter().cloned()),
    ));
    let typed = match (args.list(), &args.pattern) {
        (Some(list), _) if is_dash(list) && files.iter().any(|file| is_dash(file)) => {
            return Err(Failure::Misuse(
                "standard input cannot be both the patterns and the archive".to_owned(),
            ));
        }
        (Some(list), _) => read_list(list, args)?,
        (None, Some(only))
            if is_archive_name(only.as_ref())
                && !args.files.iter().any(|file| is_dash(file) || file.exists()) =>
        {
            return Err(Failure::Misuse(
                "the pattern comes before the archive: slpz count PATTERN FILE".to_owned(),
            ));
        }
        (None, pattern) => Patterns::new(pattern.iter().map(|pattern| pattern.as_encoded_bytes())),
    };
    let patterns =
        typed.iter().map(|pattern| interpret(pattern, args)).collect::<Outcome<Vec<_>>>()?;
    let patterns = args.letters.patterns(patterns);

    let sources = Sources::of(files.iter().chain(args.list()));
    let (resources, is_json) =
        (args.limits.resources(), args.json || args.format == CountFormat::Json);
    let (mut for_json, mut is_first) = (Vec::new(), true);
    let outcome = failure::for_each(files.iter().map(Ok), |path| {
        let input = Input::open_packed(path, false)?;
        let (name, mut archive) = (&input.name, input.archive(&resources)?);
        input.select(&mut archive, &args.selection)?;
        let progress = Progress::start(name, None, args.quiet.progress());
        let answers = count(name, &mut archive, &patterns, args);
        drop(progress);
        let counts =
            answers.as_deref().map_or_else(|_| Vec::new(), |answers| totals(answers, &patterns));
        advice::about_text(name, &archive, &patterns, &counts, args);
        let answers = answers?;
        if is_json {
            for_json.push((name.clone(), answers));
        } else {
            let file = (files.len() > 1).then_some(&name[..]);
            let has_header = std::mem::take(&mut is_first);
            output::print(&sources, |out| {
                write_lines(out, file, has_header, &typed, &answers, args)
            })?;
        }
        advice::about_later_files(name, &mut archive, &counts, args);
        advice::about_patterns(name, &patterns, &counts, args);
        advice::about_spellings(name, &mut archive, &patterns, &counts, args);
        // The sum over the parts is not the whole text's count, which this compares with.
        if !args.by_part {
            advice::about_flags(name, &mut archive, &patterns, &counts, args);
        }
        Ok(())
    });
    if !for_json.is_empty() {
        output::print(&sources, |out| write_json(out, &patterns, &for_json, args))?;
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
    // A count of sequences gives this one warning itself.
    let is_of_sequences = args.letters.are_of_sequences();
    warnings::report_on_text(
        name,
        archive.text_warnings().iter().filter(|noticed| {
            noticed.warning != slpz::Warning::HeaderInsideLine || !is_of_sequences
        }),
    );
    let counts = archive.count_by_part(patterns, &parts).of(name)?;
    Ok(parts
        .into_iter()
        .zip(counts)
        .map(|(part, counts)| Answer { part: Some(part), counts })
        .collect())
}

fn totals(answers: &[Answer], patterns: &Patterns) -> Vec<u64> {
    (0..patterns.iter().len())
        .map(|nth| answers.iter().map(|answer| answer.counts[nth]).sum())
        .collect()
}

/// There is a column for the `file` if it is given, and for the pattern if there is a list.
fn write_lines(
    out: &mut dyn Write,
    file: Option<&str>,
    has_header: bool,
    typed: &Patterns,
    answers: &[Answer],
    args: &Count,
) -> io::Result<()> {
    let style = Delimited { is_csv: args.format == CountFormat::Csv };
    if has_header {
        let is_list = args.list().is_some();
        let names = [
            file.and(Some("file")),
            args.by_part.then_some("part"),
            is_list.then_some("pattern"),
            Some("count"),
        ];
        style.write_header(out, &Vec::from_iter(names.into_iter().flatten()))?;
    }
    let (file, separator) = (style.leading_text(file), style.separator());
    for Answer { part, counts } in answers {
        let part = part.as_ref().map(|part| escape::readable(part.name()));
        let part = style.leading_text(part.as_deref());
        typed.iter().zip(counts).try_for_each(|(pattern, count)| match args.list() {
            Some(_) => writeln!(
                out,
                "{file}{part}{}{separator}{count}",
                style.text(&escape::readable(pattern))
            ),
            None => writeln!(out, "{file}{part}{count}"),
        })?;
    }
    Ok(())
}

/// `archives` has the name and the answers of each.
fn write_json(
    out: &mut dyn Write,
    patterns: &Patterns,
    archives: &[(String, Vec<Answer>)],
    args: &Count,
) -> io::Result<()> {
    let answers = archives
        .iter()
        .flat_map(|(name, answers)| answers.iter().zip(1..).map(move |answer| (name, answer)));
    let rows = answers.flat_map(|(name, (Answer { part, counts }, number))| {
        let file = escape::safe_json(&Value::from(&name[..]).to_string());
        let part = part.as_ref().map_or(String::new(), |part| {
            format!(
                ",\"number\":{number},\"part\":{}",
                records::json_bytes(part.name().to_vec(), true).0
            )
        });
        patterns.iter().zip(counts).map(move |(pattern, count)| {
            let (pattern, hex) = records::json_bytes(pattern.to_vec(), args.letters.are_unicode());
            Ok(format!("{{\"file\":{file}{part},\"pattern\":{pattern},\"count\":{count}{hex}}}"))
        })
    });
    write!(out, "{{\"overlapping\":{},", args.letters.overlapping)?;
    records::write_json_array(out, "counts", rows)?;
    writeln!(out, "}}")
}

/// Whether the operand in the pattern's place looks like the archive.
fn is_archive_name(operand: &Path) -> bool {
    Suffix::default().ends(operand) && operand.is_file()
}
