//! `list --parts`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use serde_json::Value;
use slpz::{Part, PartKind};

use crate::args::{List, ListFormat};
use crate::escape::{self, readable};
use crate::failure::{self, Naming, Outcome};
use crate::files::input::Input;
use crate::files::output;
use crate::files::sources::Sources;
use crate::numbers::size;
use crate::show::columns::{Align, Columns};
use crate::show::delimited::Delimited;
use crate::show::records;
use crate::warnings;

pub fn run(args: &List, paths: Vec<Outcome<PathBuf>>, sources: &Sources) -> Outcome {
    let usual = if io::stdout().is_terminal() { ListFormat::Table } else { ListFormat::Tsv };
    let format = if args.json { ListFormat::Json } else { args.format.unwrap_or(usual) };
    let (resources, are_several, mut for_json) =
        (args.limits.resources(), paths.len() > 1, Vec::new());
    let (style, mut is_first) = (Delimited { is_csv: format == ListFormat::Csv }, true);
    let outcome = failure::for_each(paths, |path| {
        let input = Input::open_packed(&path, args.force)?;
        let mut archive = input.archive(&resources)?;
        input.select(&mut archive, &args.selection)?;
        let parts = archive.parts().of(&input.name)?;
        warnings::report_on_text(&input.name, archive.text_warnings());
        if parts.is_empty() {
            failure::warn(&input.name, warnings::NO_PARTS);
        }
        let file = are_several.then_some(&input.name[..]);
        match format {
            ListFormat::Json => for_json.push((input.name.clone(), parts)),
            ListFormat::Tsv | ListFormat::Csv => output::print(sources, |out| {
                if std::mem::take(&mut is_first) {
                    style.write_header(
                        out,
                        &["file", "number", "bytes", "name"][usize::from(!are_several)..],
                    )?;
                }
                write_lines(out, style, file, &parts)
            })?,
            ListFormat::Table if parts.is_empty() => {}
            ListFormat::Table => output::print(sources, |out| write_table(out, file, &parts))?,
        }
        Ok(())
    });
    if !for_json.is_empty() {
        output::print(sources, |out| write_json(out, &for_json))?;
    }
    outcome
}

fn write_lines(
    out: &mut dyn Write,
    style: Delimited,
    file: Option<&str>,
    parts: &[Part],
) -> io::Result<()> {
    let (file, separator) = (style.leading_text(file), style.separator());
    parts.iter().zip(1..).try_for_each(|(part, number)| {
        let (len, name) = (part.text_len(), readable(part.name()));
        writeln!(out, "{file}{number}{separator}{len}{separator}{}", style.text(&name))
    })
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

/// That of a file's last change.
fn time_of(part: &Part) -> Option<jiff::Timestamp> {
    part.file()?.modified()?.try_into().ok()
}

fn write_json(out: &mut dyn Write, archives: &[(String, Vec<Part>)]) -> io::Result<()> {
    let rows = archives.iter().flat_map(|(file, parts)| {
        let file = escape::safe_json(&Value::from(&file[..]).to_string());
        parts.iter().zip(1..).map(move |(part, number)| {
            let (name, hex) = records::json_bytes(part.name().to_vec(), true);
            let kind = match part.kind() {
                PartKind::Appended => "appended",
                PartKind::InTar => "tar",
                PartKind::FastaRecord => "fasta",
                _ => "unnamed",
            };
            let sparse = if part.is_sparse() { ",\"sparse\":true" } else { "" };
            let (offset, bytes) = (part.range().start, part.text_len());
            let [mode, modified] = [part.file().map(|file| file.mode().into()), time_of(part).map(jiff::Timestamp::as_second)].map(Value::from);
            Ok(format!("{{\"file\":{file},\"number\":{number},\"name\":{name}{hex},\"kind\":\"{kind}\",\"offset\":{offset},\"bytes\":{bytes},\"mode\":{mode},\"modified\":{modified}{sparse}}}"))
        })
    });
    write!(out, "{{")?;
    records::write_json_array(out, "parts", rows)?;
    writeln!(out, "}}")
}
