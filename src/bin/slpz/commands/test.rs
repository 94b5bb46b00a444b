//! The `test` command, which verifies archives without writing their text, and lists what a damaged one has lost.

use std::io::{BufReader, Seek};
use std::path::Path;

use slpz::{Archive, Damage, Ranged, Reader, Resources, Warning, ZeroUnreadable};

use crate::args::Test;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::operands::{self, Folders};
use crate::files::output;
use crate::files::witness::Witness;
use crate::report::failure::{self, Naming, Outcome, say};
use crate::report::progress::Progress;
use crate::show::damage;
use crate::spelling::numbers::size;

pub fn run(args: &Test) -> Outcome {
    let resources = args.limits.resources();
    let is_archive = |path: &Path| args.naming.suffix.ends(path);
    let paths = operands::gather(&args.files, Folders::searched_if(args.recursive), is_archive);
    failure::for_each(paths, |path| {
        let input = Input::open_packed(&path, args.force)?;
        if args.rm {
            failure::warn(&input.name, "kept despite --rm, as a test writes nothing to replace it");
        }
        let can_reread = input.seeks() && (&input.file).stream_position().is_ok_and(|at| at == 0);
        let progress = Progress::start(&input.name, input.len(), args.verbosity.progress());
        let text_len = verify(&input, can_reread, &progress, &resources);
        let damage = match &text_len {
            Err(error)
                if can_reread
                    && !args.verbosity.quiet
                    && (error.as_io().is_some() || input.may_be_damaged(error)) =>
            {
                survey(&input, &resources)
            }
            _ => Ok(None),
        };
        drop(progress);
        match damage {
            Ok(None) => {}
            Ok(Some(damage)) => output::print(&InputFiles::of([&path]), |out| {
                damage::write(out, &input.name, &damage)
            })?,
            Err(cause) => failure::warn(cause, "what it has lost cannot be listed"),
        }
        let (text_len, warnings) = text_len.of(&input.name)?;
        warnings.iter().for_each(|warning| failure::warn(&input.name, warning));
        if args.verbosity.reports() {
            say(format_args!("{}: OK, {} of text", input.name, size(text_len)));
        }
        Ok(())
    })
}

/// Verifies `input`, and returns the length of its text and the warnings. If it `can_reread`, its parity is
/// computed anew too.
fn verify(
    input: &Input,
    can_reread: bool,
    progress: &Progress,
    resources: &Resources,
) -> slpz::Result<(u64, Vec<Warning>)> {
    let bytes = BufReader::new(Witness::new(input.settled()?).shown_on(progress.meter()));
    let mut reader = Reader::with_resources(bytes, resources)?.read_ahead(true);
    let (text_len, warnings, has_parity) =
        (reader.verify()?, Vec::from_iter(reader.warnings()), reader.has_met_parity());
    drop(reader);
    if has_parity && can_reread {
        Archive::with_resources(Ranged::new(&input.file), resources)?.verify_parity()?;
    }
    Ok((text_len, warnings))
}

/// What the damaged `input` has lost, or `None` if nothing of an archive can be found in it.
fn survey(input: &Input, resources: &Resources) -> Outcome<Option<Damage>> {
    let bytes = ZeroUnreadable::new(&input.file);
    let damage = match Archive::open_damaged(Ranged::new(&bytes), resources) {
        Err(error) if error.memory_needed().is_none() => return Ok(None),
        archive => archive.and_then(|mut archive| archive.survey()).of(&input.name)?,
    };
    if let Some(offset) = bytes.first_failure() {
        failure::warn(
            &input.name,
            format_args!("the disk cannot read it at byte {offset}, which counts as damage"),
        );
    }
    Ok(Some(damage))
}
