//! `list --parts`, which lists the parts of each archive's text.

use std::io::{self, Write};
use std::path::PathBuf;

use slpz::{FileInfo, Part, PartKind, host};

use crate::archives::opening::{Reach, report_damage};
use crate::args::{Format, List};
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::output;
use crate::files::warnings;
use crate::report::failure::{self, Naming, Outcome};
use crate::show::columns::{Align, Columns};
use crate::show::rows::{Cell, RowSink};
use crate::spelling::escape::readable;
use crate::spelling::numbers::size;

pub fn run(args: &List, paths: Vec<Outcome<PathBuf>>, input_files: &InputFiles) -> Outcome {
    let (format, resources) = (Format::chosen(args.json, args.format), args.limits.resources());
    let (are_several, mut for_json) = (paths.len() > 1, Vec::new());
    let mut sink = sink_for(format, are_several);
    let outcome = failure::for_each(paths, |path| {
        let input = Input::open_packed(&path, args.force)?;
        let mut archive = input.archive(Reach::of(&args.selection), &resources)?;
        input.select(&mut archive, &args.selection)?;
        let parts = archive.parts().of(&input.name)?;
        warnings::report_on_text(&input.name, archive.text_warnings());
        report_damage(&input.name, &archive);
        if parts.is_empty() {
            failure::warn(&input.name, warnings::NO_PARTS);
        }
        let file = are_several.then_some(&input.name[..]);
        match format {
            // JSON is printed at the end: it is one line, which a warning about a later file should not
            // interrupt.
            Format::Json => for_json.push((input.name.clone(), parts)),
            Format::Table if parts.is_empty() => {}
            Format::Table => output::print(input_files, |out| write_table(out, file, &parts))?,
            _ => output::print(input_files, |out| write_rows(out, &mut sink, &input.name, &parts))?,
        }
        Ok(())
    });
    if !for_json.is_empty() {
        output::print(input_files, |out| {
            for_json
                .iter()
                .try_for_each(|(file, parts)| write_rows(out, &mut sink, file, parts))?;
            sink.finish(out)
        })?;
    }
    outcome
}

fn sink_for(format: Format, names_files: bool) -> RowSink {
    let (mut sink, is_json) = (RowSink::new(format), format == Format::Json);
    let first =
        [("file", is_json || names_files), ("number", true), ("bytes", !is_json), ("name", true)];
    let in_json = ["hex", "kind", "offset", "bytes", "mode", "modified", "sparse"];
    sink.table("parts", &[&first[..], &in_json.map(|name| (name, is_json))].concat());
    sink
}

fn write_rows(
    out: &mut dyn Write,
    sink: &mut RowSink,
    file: &str,
    parts: &[Part],
) -> io::Result<()> {
    for (part, number) in parts.iter().zip(1..) {
        let cells = [
            Cell::Escaped(file),
            Cell::Count(number),
            Cell::Count(part.text_len()),
            Cell::readable(part.name()),
            Cell::HexOf(part.name()),
            Cell::Word(host::name_of_kind(part.kind())),
            Cell::Count(part.range().start),
            Cell::Count(part.text_len()),
            Cell::Json(part.file().map(FileInfo::mode).into()),
            Cell::Json(time_of(part).map(jiff::Timestamp::as_second).into()),
            if part.is_sparse() { Cell::Json(true.into()) } else { Cell::Absent },
        ];
        sink.row(out, &cells)?;
    }
    sink.flush(out)
}

fn write_table(out: &mut dyn Write, file: Option<&str>, parts: &[Part]) -> io::Result<()> {
    file.into_iter().try_for_each(|file| writeln!(out, "{file}:"))?;
    let has_times = parts.iter().any(|part| part.file().is_some());
    let mut table = Columns::new([
        ("part", Align::Right),
        ("size", Align::Right),
        (if has_times { "changed (UTC)" } else { "" }, Align::Left),
        ("name", Align::Left),
    ]);
    for (part, number) in parts.iter().zip(1..) {
        let changed = time_of(part);
        let name = if part.kind() == PartKind::Unnamed {
            "(no name)".to_owned()
        } else {
            readable(part.name())
        };
        table.push([
            format!("@{number}"),
            size(part.text_len()),
            changed.map_or(String::new(), |time| time.strftime("%F %R").to_string()),
            name,
        ]);
    }
    table.write(out)
}

/// The time of modification of the file that `part` holds. `None` if the part is not a file or has no valid
/// time.
fn time_of(part: &Part) -> Option<jiff::Timestamp> {
    part.file()?.modified()?.try_into().ok()
}
