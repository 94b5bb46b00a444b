//! `append`.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use slpz::{Appender, ErrorKind, FileInfo, Writer};

use crate::args::Append;
use crate::escape::{name_of, readable};
use crate::failure::{self, Failure, Naming, Outcome, say};
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::lock::open_locked;
use crate::files::operands::{self, Folders};
use crate::files::output::Output;
use crate::files::sources::Sources;
use crate::files::{self, is_dash, unpack};
use crate::numbers::{grouped, percent, size};
use crate::progress::Progress;
use crate::warnings;

/// The bits of a mode that let its group and all others read a file.
const READ_BY_OTHERS: u32 = 0o044;

pub fn run(args: &Append) -> Outcome {
    check_usage(args)?;
    let (started, name) = (Instant::now(), name_of(&args.archive));
    let (paths, gathered) = gather(args);
    if paths.is_empty() {
        return gathered.and(Err(Failure::of(name, "there are no files to add")));
    }
    create_if_missing(&args.archive, &paths)?;
    let on_wait = || args.verbosity.warn(&name, "waiting for another program that is changing it");
    let archive = Input::of(open_locked(&args.archive, on_wait).of(&name)?, name.clone(), None)?;

    let lengths = paths.iter().map(|path| {
        fs::metadata(path)
            .ok()
            .filter(|file| file.is_file() && !is_dash(path) && !args.packing.unpack)
            .map(|file| file.len())
    });
    let progress = Progress::start(&name, lengths.sum(), args.verbosity.progress());
    let meter = progress.meter();
    let options = args
        .packing
        .encoding
        .options()
        .resources(args.limits.resources())
        .on_progress(move |bytes| meter.set(bytes));
    let (archive_mode, mut exposed) = (files::mode_of(&archive.metadata), Vec::new());
    let mut appender =
        Appender::open(archive.file, &options).map_err(|error| match error.kind() {
            ErrorKind::NotAnArchive => Failure::of(
                &name,
                format_args!("{error}; the archive comes first: slpz append ARCHIVE FILE..."),
            ),
            _ => Failure::of_library(&name, &error),
        })?;
    let (mut added, mut text_len) = (Vec::new(), 0);
    let (mut broken, mut packed) = (None, Vec::new());
    let opened = failure::for_each(paths.iter().map(Ok), |path| {
        let (input, file) = open(path, args)?;
        let stored_name = readable(file.name());
        exposed.extend(
            (archive_mode & !file.mode() & READ_BY_OTHERS != 0).then(|| input.name.clone()),
        );
        appender.writer().begin_file(file).of(&input.name)?;
        // Half a file is in the archive's tail by then, so nothing more can be added.
        let len = copy(&input, appender.writer(), args).map_err(|error| {
            broken = Some(Failure::of_library(&name, &error));
            Failure::Reported
        })?;
        text_len += len;
        packed.extend(appender.writer().warnings().map(|warning| (input.name.clone(), warning)));
        added.push((stored_name, len));
        Ok(())
    });
    let finished = broken.map_or_else(|| appender.finish().of(&name), Err);
    drop(progress);
    let archive_len = finished.map_err(|failure| match failure {
        Failure::Failed(message) => Failure::Failed(format!("{message}; nothing was added")),
        other => other,
    })?;
    if let Some((first, warning)) = packed.first() {
        args.verbosity
            .warn(&warnings::and_more(first, packed.len()), &warnings::with_cure(warning));
    }
    if let Some(first) = exposed.first() {
        let cause = format!("more users may read {name} than the file; to change that, use chmod");
        args.verbosity.warn(&warnings::and_more(first, exposed.len()), &cause);
    }
    for (file, len) in added.iter().filter(|_| args.verbosity.verbose) {
        say(format_args!("{name}: added {file}, {}", size(*len)));
    }
    if args.verbosity.reports() {
        let files = if added.len() == 1 { "file" } else { "files" };
        let (count, seconds) = (grouped(added.len() as u64), started.elapsed().as_secs_f64());
        say(format_args!(
            "{name}: added {count} {files}: {} -> {} ({}), {seconds:.2} s",
            size(text_len),
            size(archive_len),
            percent(archive_len, text_len)
        ));
    }
    gathered.and(opened)
}

fn check_usage(args: &Append) -> Outcome {
    let from_standard_input =
        operands::or_standard_input(&args.files).iter().filter(|file| is_dash(file)).count();
    let cause = match (from_standard_input, &args.name) {
        _ if is_dash(&args.archive) => {
            "the archive must be a file, and comes first: slpz append ARCHIVE FILE..."
        }
        (0, None) | (1, Some(_)) => return Ok(()),
        (0, Some(_)) => "--name is for standard input; a file is stored under its own name",
        (1, None) if args.files.is_empty() => {
            "name the files to add, or give standard input a name with --name NAME"
        }
        (1, None) => "standard input needs a name: --name NAME",
        _ => "standard input can be added only once",
    };
    Err(Failure::Misuse(cause.to_owned()))
}

/// The files that exist and are not the archive itself; and whether all that were named are such.
fn gather(args: &Append) -> (Vec<PathBuf>, Outcome) {
    let (archive, mut paths) = (Sources::of([&args.archive]), Vec::new());
    let (folders, mut special) = (Folders::searched_if(args.recursive), Vec::new());
    let all =
        operands::gather_noting(&args.files, folders, |_| true, |path| special.push(name_of(path)));
    if let Some(first) = special.first() {
        let cause = "links and devices are left out; append a tar to keep them";
        args.verbosity.warn(&warnings::and_more(first, special.len()), cause);
    }
    let outcome = failure::for_each(all, |path| {
        let name = if is_dash(&path) { "standard input".to_owned() } else { name_of(&path) };
        if archive.include(&files::sources::metadata_of(&path).of(&name)?) {
            args.verbosity.warn(&name, "it is the archive itself, and is left out");
        } else {
            paths.push(path);
        }
        Ok(())
    });
    (paths, outcome)
}

/// Makes an archive without text, closed to those who may not read one of the files.
fn create_if_missing(archive: &Path, paths: &[PathBuf]) -> Outcome {
    if archive.exists() {
        return Ok(());
    }
    // One file stands for all that have the same permissions, as there may be too many to open.
    let mut kinds = std::collections::HashSet::new();
    let inputs = paths
        .iter()
        .filter(|path| !is_dash(path) && path.is_file())
        .filter_map(|path| Input::open(path).ok());
    let samples =
        Vec::from_iter(inputs.filter(|input| kinds.insert(files::access::kind_of(input))));
    let created = Output::open(archive, false, &Sources::default()).and_then(|output| {
        Writer::new(&output).and_then(Writer::finish).of(&output.name)?;
        output.finish(Origin::MadeFrom(&samples), true)
    });
    // Another append may have been the first.
    created.or_else(|failure| if archive.is_file() { Ok(()) } else { Err(failure) })
}

fn open(path: &Path, args: &Append) -> Outcome<(Input, FileInfo)> {
    let input = Input::open(path)?;
    let name = match &args.name {
        Some(name) if is_dash(path) => name.as_encoded_bytes().to_vec(),
        _ if args.packing.unpack => files::stored_name_of(&unpack::unpacked_name(path)),
        _ => files::stored_name_of(path),
    };
    let file = match input.len() {
        Some(_) => FileInfo::new(name)
            .with_mode(files::mode_of(&input.metadata))
            .with_modified(input.metadata.modified().of(&input.name)?),
        None => FileInfo::new(name).with_modified(SystemTime::now()),
    };
    Ok((input, file))
}

fn copy(input: &Input, writer: &mut Writer<impl Write>, args: &Append) -> slpz::Result<u64> {
    let text: Box<dyn Read> = match args.packing.unpack {
        true => unpack::text_of(input, &input.name, args.limits.memory())
            .map_err(|error| blamed_on(input, &error))?,
        false => Box::new(input),
    };
    writer.copy_from(Blaming { text, input })
}

fn blamed_on(input: &Input, error: &io::Error) -> io::Error {
    Failure::of_io(&input.name, error).carried()
}

/// Names `input` in the errors of reading `text`, which would otherwise be taken for the archive's.
struct Blaming<'a, R> {
    text: R,
    input: &'a Input,
}

impl<R: Read> Read for Blaming<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.text.read(bytes).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => blamed_on(self.input, &error),
        })
    }
}
