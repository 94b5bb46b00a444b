//! The `list` command, which reads only an archive's headers unless it is asked for parts.

mod parts;

use serde_json::{Value, json};
use slpz::{Frame, Protection};

use crate::archives::opening::Reach;
use crate::args::{Format, List};
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::operands::{self, Folders};
use crate::files::output;
use crate::report::failure::{self, Outcome};
use crate::show::columns::{Align, Columns};
use crate::show::damage::about_parity;
use crate::spelling::escape;
use crate::spelling::numbers::{grouped, ratio, size};

struct Listing {
    name: String,
    archive_len: u64,
    members: u64,
    protection: Option<Protection>,
    frames: Vec<Frame>,
}

pub fn run(args: &List) -> Outcome {
    let paths = operands::gather(&args.files, Folders::searched_if(args.recursive), |path| {
        args.naming.suffix.ends(path)
    });
    let (mut listings, input_files) = (Vec::new(), InputFiles::of(paths.iter().flatten()));
    if args.parts {
        return parts::run(args, paths, &input_files);
    }
    let resources = args.limits.resources();
    let outcome = failure::for_each(paths, |path| {
        let input = Input::open_packed(&path, args.force)?;
        let archive = input.archive(Reach::WholeText, &resources)?;
        let frames = archive.frames().cloned().collect();
        listings.push(Listing {
            name: input.name,
            archive_len: archive.archive_len(),
            members: archive.member_count(),
            protection: archive.protection(),
            frames,
        });
        Ok(())
    });
    if args.json || args.format == Some(Format::Json) {
        let all: Value = listings.iter().map(|listing| as_json(listing, args.verbose)).collect();
        output::print(&input_files, |out| {
            writeln!(out, "{}", escape::safe_json(&format!("{all:#}")))
        })?;
    } else if !listings.is_empty() {
        print_table(&listings, args.verbose, &input_files)?;
    }
    outcome
}

fn sum(frames: &[Frame], field: fn(&Frame) -> u64) -> u64 {
    frames.iter().map(field).sum()
}

fn codings(frames: &[Frame]) -> Vec<String> {
    let mut codings: Vec<String> = frames.iter().map(|frame| frame.coding().to_string()).collect();
    codings.sort();
    codings.dedup();
    codings
}

fn describe(archive_len: u64, frames: &[Frame]) -> Value {
    let text_len = sum(frames, Frame::text_len);
    let mut all = json!({
        "archive_bytes": archive_len,
        "text_bytes": text_len,
        "ratio": text_len as f64 / archive_len.max(1) as f64,
        "rules": sum(frames, Frame::rule_count),
        "symbols": sum(frames, Frame::symbol_count),
        "codings": codings(frames),
        "fasta": frames.iter().any(Frame::is_fasta),
        "content_checksum": frames.iter().all(Frame::has_content_checksum),
        "linked": frames.iter().any(Frame::is_linked),
    });
    if let count @ 1.. = sum(frames, Frame::number_count) {
        all["numbers"] = json!(count);
    }
    all
}

fn as_json(listing: &Listing, verbose: bool) -> Value {
    let mut all =
        json!({ "file": listing.name, "members": listing.members, "frames": listing.frames.len() });
    if let (Some(all), Value::Object(totals)) =
        (all.as_object_mut(), describe(listing.archive_len, &listing.frames))
    {
        all.extend(totals);
    }
    if let Some(protection) = &listing.protection {
        all["parity"] = json!({
            "percent": protection.percent(),
            "bytes": protection.parity_bytes(),
            "sets": protection.set_count(),
            "covered_bytes": protection.covered_bytes(),
            "uncovered_bytes": protection.uncovered_bytes(),
            "longest_stretch": protection.longest_stretch(),
        });
    }
    if verbose {
        all["each_frame"] =
            listing.frames.chunks(1).map(|frame| describe(frame[0].payload_len(), frame)).collect();
    }
    all
}

fn print_table(listings: &[Listing], verbose: bool, input_files: &InputFiles) -> Outcome {
    use Align::{Left, Right};
    let mut table = Columns::new([
        ("archive", Right),
        ("text", Right),
        ("ratio", Right),
        ("frames", Right),
        ("rules", Right),
        ("coding", Left),
        ("file", Left),
    ]);
    let mut add = |archive_len: u64, frames: &[Frame], name: String| {
        let text_len = sum(frames, Frame::text_len);
        let fasta = frames.iter().any(Frame::is_fasta).then(|| "fasta".to_owned());
        let numbers = (sum(frames, Frame::number_count) > 0).then(|| "numbers".to_owned());
        let linked = frames.iter().any(Frame::is_linked).then(|| "linked".to_owned());
        let coding = codings(frames)
            .into_iter()
            .chain(fasta)
            .chain(numbers)
            .chain(linked)
            .collect::<Vec<_>>()
            .join("+");
        let (frame_count, rules) =
            (grouped(frames.len() as u64), grouped(sum(frames, Frame::rule_count)));
        table.push([
            size(archive_len),
            size(text_len),
            ratio(text_len, archive_len),
            frame_count,
            rules,
            coding,
            name,
        ]);
    };
    for listing in listings {
        add(listing.archive_len, &listing.frames, listing.name.clone());
        for (frame, number) in listing.frames.chunks(1).zip(1u64..).filter(|_| verbose) {
            add(frame[0].payload_len(), frame, format!("  frame {number}"));
        }
    }
    output::print(input_files, |out| {
        table.write(out)?;
        for Listing { name, frames, protection, .. } in listings {
            protection
                .iter()
                .try_for_each(|protection| writeln!(out, "{name}: {}", about_parity(protection)))?;
            if !frames.iter().all(Frame::has_content_checksum) {
                writeln!(out, "{name}: imported; no checksum of its content, only of its grammar")?;
            }
        }
        Ok(())
    })
}
