//! The `repair` command, which gives a damaged archive its bytes back, or else saves what is left of it.

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::Path;

use slpz::{Archive, Options, ReadAt, Reader, Resources, Restored};

use crate::args::Repair;
use crate::files::access::Origin;
use crate::files::copy::TemporaryCopy;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::lock::open_locked;
use crate::files::output::{self, Output};
use crate::files::{self, is_dash};
use crate::report::failure::{self, Failure, Naming, Outcome, misuse};
use crate::report::progress::Progress;
use crate::show::damage;
use crate::spelling::escape::name_of;

pub fn run(args: &Repair) -> Outcome {
    let copy = match &args.from[..] {
        [_, _, ..] => return misuse("--from takes one copy, and is given twice"),
        [copy] if is_dash(copy) && is_dash(&args.archive) => {
            return misuse("standard input can be read only once");
        }
        _ if is_dash(&args.archive) && args.output.is_none() => {
            return misuse("standard input needs an output: -o OUT");
        }
        at_most_one => at_most_one
            .first()
            .map(|path| seekable(&Input::open_packed(path, args.force)?))
            .transpose()?,
    };
    let input_files = InputFiles::of([&args.archive].into_iter().chain(&args.from));
    let (input, output) = match &args.output {
        Some(target) => (
            Input::open_packed(&args.archive, args.force)?,
            Output::open(target, args.force, &input_files)?,
        ),
        None => open_to_replace(&args.archive)?,
    };
    let (output, name, resources) =
        (output.for_archive(args.force)?, &input.name, args.limits.resources());
    let (archive, spare) =
        (seekable(&input)?, output.regular_file().is_none().then(|| scratch(name)).transpose()?);
    let Some(mut work) = spare.as_ref().or(output.regular_file()) else { return Ok(()) };
    let progress = Progress::start(name, None, output.progress_wish(args.verbosity.progress()));
    let restored =
        slpz::restore(&archive, copy.as_ref().map(|copy| copy as &dyn ReadAt), work, &resources)
            .of(name)?;
    drop(progress);
    let (done, whole) = match (restored, &args.output) {
        (Restored::Unneeded, None) => {
            failure::warn(name, "it is sound, and is left as it is");
            return Ok(());
        }
        (Restored::Unneeded, _) => ("it is sound, and is copied", Some(&archive)),
        (Restored::ByParity, _) => ("it is repaired from its parity, and verified", spare.as_ref()),
        (Restored::ByChecksums, Some(_)) => {
            ("it is repaired, and all its checksums hold", spare.as_ref())
        }
        (Restored::ByChecksums, None) => {
            let cure = "to get it back whole all the same, name an output with -o OUT";
            return Err(Failure::of(
                name,
                format_args!("its parity is missing or too little, so it is not replaced; {cure}"),
            ));
        }
        (_, target) => {
            // The work goes on being read, although its temporary name is removed with the output.
            let work = work.rewind().and_then(|()| work.try_clone()).of(name)?;
            drop(output);
            return salvage(&input, &work, target.as_deref(), &input_files, args);
        }
    };
    if let Some(mut whole) = whole {
        whole.rewind().and_then(|()| io::copy(&mut whole, &mut &output)).of(name)?;
    }
    output.finish(origin_of(&input), true)?;
    failure::warn(name, done);
    if args.output.is_none() && files::has_other_names(&input.metadata) {
        failure::warn(name, "its other hard links keep the damaged archive");
    }
    Ok(())
}

/// Locks the archive at `path`, and begins the file that may take its place.
fn open_to_replace(path: &Path) -> Outcome<(Input, Output)> {
    let name = name_of(path);
    // Resolve symbolic links, so that the rename replaces the archive itself and not a symbolic link to it.
    let path = path.canonicalize().of(&name)?;
    let file = open_locked(&path, &name)
        .of(format_args!("{name}: without -o, it must be open to change"))?;
    Ok((Input::of(file, name.clone(), Some(path.clone()))?, Output::begin_file(name, &path, true)?))
}

/// The file of `input`, or a copy of it if it cannot seek.
fn seekable(input: &Input) -> Outcome<File> {
    input.rewound_by(0)?.map_or_else(|| TemporaryCopy::of(&input.name, input)?.whole(), Ok)
}

fn scratch(name: &str) -> Outcome<File> {
    TemporaryCopy::of(name, io::empty())?.whole()
}

fn origin_of(input: &Input) -> Origin<'_> {
    match input.path.as_ref().and(input.len()) {
        Some(_) => Origin::SameAs(input),
        None => Origin::MadeFrom(std::slice::from_ref(input)),
    }
}

/// Writes what can be proved right in `work`, the best that is left of `input`, to `target`, and lists what is
/// lost. This always ends in a failure, since the result is not the archive that it was.
fn salvage(
    input: &Input,
    work: &File,
    target: Option<&Path>,
    input_files: &InputFiles,
    args: &Repair,
) -> Outcome {
    let (name, resources) = (&input.name, args.limits.resources());
    let mut archive = Archive::open_damaged(work, &resources).map_err(|error| {
        match error.as_io().is_none() && error.memory_needed().is_none() {
            true => Failure::of(name, format_args!("{error}; nothing in it can be saved")),
            false => Failure::of_library(name, &error),
        }
    })?;
    let Some(target) = target else {
        let lack = if archive.protection().is_some() {
            "its parity does not suffice"
        } else {
            "it has no parity that could be used"
        };
        return Err(Failure::of(
            name,
            format_args!(
                "{lack}, so it is left as it is; to save what can be proved right, add -o OUT"
            ),
        ));
    };
    let output = Output::open(target, args.force, input_files)?;
    let progress = Progress::start(name, None, output.progress_wish(args.verbosity.progress()));
    let meter = progress.meter();
    let options =
        Options::new().resources(resources.clone()).on_progress(move |bytes| meter.set(bytes));
    let (_, lost) = archive.salvage(&output, &options).of(name)?;
    drop(archive);
    output.regular_file().map_or(Ok(()), |file| verify(file, &resources)).of(&output.name)?;
    drop(progress);
    let (output_name, is_file) = (output.name.clone(), output.regular_file().is_some());
    output.finish(origin_of(input), true)?;
    match is_file {
        true => output::print(input_files, |out| damage::write(out, name, &lost))?,
        false => damage::write(&mut io::stderr().lock(), name, &lost).of("standard error")?,
    }
    let outcome = if lost.lost_text.is_empty() {
        "has all its text, though perhaps not all names"
    } else {
        "has all that can be proved right"
    };
    Err(Failure::of(name, format_args!("it cannot be restored as it was; {output_name} {outcome}")))
}

fn verify(mut file: &File, resources: &Resources) -> slpz::Result<()> {
    file.rewind()?;
    Reader::with_resources(BufReader::new(file), resources)?.read_ahead(true).verify().map(drop)
}
