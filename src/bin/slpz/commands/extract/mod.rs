//! `extract`.

use std::io::Write;
use std::path::Path;

use crate::args::Extract;
use crate::escape;
use crate::failure::{Failure, Naming, Outcome};
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::sources::Sources;
use crate::progress::Progress;

const BATCH_BYTES: u64 = 2 << 20;

pub fn run(args: &Extract) -> Outcome {
    let input = Input::open_packed(&args.file, args.force)?;
    let mut archive = input.archive(&args.limits.resources())?;
    let Some(rest) = archive.text_len().checked_sub(args.offset) else {
        let cause = format!(
            "offset {} is past the end of the text, which has {} bytes",
            args.offset,
            archive.text_len()
        );
        return Err(Failure::of(input.name, cause));
    };
    let output = Output::open(
        args.output.as_deref().unwrap_or(Path::new("-")),
        args.force,
        &Sources::of([&args.file]),
    )?;
    let escapes = output.is_terminal() && !args.force;

    let (mut offset, end) =
        (args.offset, args.offset + args.length.map_or(rest, |length| length.min(rest)));
    let progress =
        Progress::start(&input.name, Some(end - offset), output.wish_beside(args.progress.wish()));
    let mut batch = Vec::new();
    while offset < end {
        batch.resize((end - offset).min(BATCH_BYTES) as usize, 0);
        offset += archive.extract(offset, &mut batch).of(&input.name)? as u64;
        if escapes {
            batch = escape::without_control_codes(&batch).into_bytes();
            batch.extend((offset == end && !batch.ends_with(b"\n")).then_some(b'\n'));
        }
        (&output).write_all(&batch).of(&output.name)?;
        progress.meter().set(offset - args.offset);
    }
    drop(progress);
    output.finish(Origin::MadeFrom(&[input]), false)
}
