//! The `extract` command, which writes a range, some lines or a part of an archive's text.

mod region;
mod restore;

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use slpz::FileType;

use crate::archives::opening::{OpenArchive, Reach, report_damage};
use crate::args::Extract;
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::output::Output;
use crate::report::failure::{self, Failure, Naming, Outcome, misuse};
use crate::report::progress::Progress;
use crate::spelling::escape;

const BATCH_BYTES: u64 = 2 << 20;

pub fn run(args: &Extract) -> Outcome {
    let input = Input::open_packed(&args.file, args.force)?;
    let mut archive = input.archive(Reach::Pieces, &args.limits.resources())?;
    let part = input.select(&mut archive, &args.selection)?;
    if let Some(folder) = &args.into {
        let restored = restore::run(&input, &mut archive, part, folder, args);
        report_damage(&input.name, &archive);
        return restored;
    }
    let range = range_of(args, &input.name, &mut archive)?;
    if !args.lines.is_empty() || args.tail.is_some() {
        warn_of_wide_text(&input.name, &mut archive, &range);
    }
    // All regions are found before any is written, so that a bad name leaves no partial output.
    let typed = args.region.iter().map(|typed| typed.as_encoded_bytes());
    let regions = typed
        .map(|typed| region::find(&input, &mut archive, typed))
        .collect::<Outcome<Vec<_>>>()?;
    let target = args.output.as_deref().unwrap_or(Path::new("-"));
    let output = Output::open(target, args.force, &InputFiles::of([&args.file]))?;
    let escapes = output.is_terminal() && !args.force;
    if regions.is_empty() {
        let wish = output.progress_wish(args.progress.wish());
        let progress = Progress::start(&input.name, Some(range.end - range.start), wish);
        copy(&input.name, &mut archive, range, &output, escapes, |done| {
            progress.meter().set(done)
        })?;
    }
    regions.iter().try_for_each(|region| region.write(&input, &mut archive, &output, escapes))?;
    report_damage(&input.name, &archive);
    output.finish(Origin::MadeFrom(&[input]), false)
}

fn range_of(args: &Extract, name: &str, archive: &mut OpenArchive) -> Outcome<Range<u64>> {
    let len = archive.text_len();
    match (&args.lines[..], args.tail) {
        ([_, _, ..], _) => misuse("--lines takes one range, and is given twice"),
        ([lines], _) => match archive.range_of_lines(lines.clone()).of(name)? {
            none if none.is_empty() => Err(Failure::of(
                name,
                format_args!("line {} is past the end of the text", lines.start + 1),
            )),
            range => Ok(range),
        },
        (_, Some(count)) => archive.range_of_last_lines(count).of(name),
        _ if args.offset <= len => {
            Ok(args.offset..args.offset.saturating_add(args.length.unwrap_or(len)).min(len))
        }
        _ => Err(Failure::of(
            name,
            format_args!(
                "offset {} is past the end of the text, which has {len} bytes",
                args.offset
            ),
        )),
    }
}

/// Warns if the text at the byte range `lines` looks like UTF-16 or UTF-32. Lines are cut after the byte 10,
/// which in UTF-16 is only half of a line feed. The text's start would show the encoding better, but may lie
/// in a frame that is not needed otherwise.
fn warn_of_wide_text(name: &str, archive: &mut OpenArchive, lines: &Range<u64>) {
    // Round down to a multiple of four bytes, which is the start of a code unit in both UTF-16 and UTF-32.
    let (start, mut opening) = (lines.start / 4 * 4, [0; FileType::OPENING_BYTES]);
    let start = start.min(archive.text_len().saturating_sub(opening.len() as u64) / 4 * 4);
    let len = archive.extract(start, &mut opening).unwrap_or(0);
    if let Some(encoding) = FileType::of(&opening[..len]).wide_encoding() {
        let cure = "convert it with iconv first";
        failure::warn(
            name,
            format_args!("the text looks like {encoding}, whose line feeds are cut in two; {cure}"),
        );
    }
}

/// Writes the byte `range` of the text to `output`, and calls `report` with the number of bytes done so far.
/// If `escapes` is set, control codes are escaped for a terminal and the output ends in a line feed. `name`
/// names the text in an error.
fn copy(
    name: &str,
    archive: &mut OpenArchive,
    range: Range<u64>,
    mut output: &Output,
    escapes: bool,
    report: impl Fn(u64),
) -> Outcome {
    let (mut offset, mut batch) = (range.start, Vec::new());
    while offset < range.end {
        batch.resize((range.end - offset).min(BATCH_BYTES) as usize, 0);
        offset += archive.extract(offset, &mut batch).of(name)? as u64;
        if escapes {
            batch = escape::without_control_codes(&batch).into_bytes();
            batch.extend((offset == range.end && !batch.ends_with(b"\n")).then_some(b'\n'));
        }
        output.write_all(&batch).of(&output.name)?;
        report(offset - range.start);
    }
    Ok(())
}
