//! The `append` command, which adds files to an archive.

mod adding;
mod locked;

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use slpz::{Appender, ErrorKind};

use self::adding::Added;
use crate::args::Append;
use crate::files::input_files::InputFiles;
use crate::files::operands::{self, Folders};
use crate::files::warnings;
use crate::files::{self, is_dash};
use crate::report::failure::{self, Failure, Naming, Outcome, misuse, say};
use crate::report::progress::Progress;
use crate::spelling::escape::name_of;
use crate::spelling::numbers::{grouped, percent, size};

pub fn run(args: &Append) -> Outcome {
    check_usage(args)?;
    let (started, name) = (Instant::now(), name_of(&args.archive));
    let (paths, gathered) = gather(args);
    if paths.is_empty() {
        return gathered.and(Err(Failure::of(name, "there are no files to add")));
    }
    let is_live = args.packing.flush_timeout().is_some();
    if is_live && paths.len() > 1 {
        return misuse("--flush-timeout takes one input");
    }
    let (archive, new_archive) = locked::open(&args.archive, &paths)?;
    if is_live {
        new_archive.spare_from_signals();
    }

    let lengths = paths.iter().map(|path| {
        fs::metadata(path)
            .ok()
            .filter(|file| file.is_file() && !is_dash(path) && args.packing.unpack.is_none())
            .map(|file| file.len())
    });
    let progress = Progress::start(
        &name,
        lengths.sum(),
        args.verbosity.progress().or(is_live.then_some(false)),
    );
    let options = args.packing.encoding.options(args.limits.resources(), progress.meter());
    const ORDER: &str = "the archive comes first: slpz append ARCHIVE FILE...";
    let refuse = |error: slpz::Error| match error.kind() {
        ErrorKind::NotAnArchive => Failure::of(&name, format_args!("{error}; {ORDER}")),
        _ => Failure::of_library(&name, &error),
    };
    let mut appender =
        Appender::open(archive.file.try_clone().of(&name)?, &options).map_err(refuse)?;
    let mut added = Added::default();
    let opened = failure::for_each(paths.iter().map(Ok), |path| {
        added.add(path, &mut appender, &archive, args)
    });
    let Added { files: added, packed, exposed, broken, flushed_len, .. } = added;
    let compressed = broken.map_or_else(|| appender.writer().end_frame().of(&name), Err);
    new_archive.spare_from_signals();
    let finished = compressed.and_then(|()| appender.finish().of(&name));
    drop(new_archive);
    drop(progress);
    let kept = if is_live { "only what had been flushed was added" } else { "nothing was added" };
    let archive_len = flushed_len
        + finished.map_err(|failure| match failure {
            Failure::Failed(message) => Failure::Failed(format!("{message}; {kept}")),
            other => other,
        })?;
    if let Some((first, warning)) = packed.first() {
        failure::warn(warnings::and_more(first, packed.len()), warnings::with_cure(warning));
    }
    let cause = format!("more users may read {name} than the file; to change that, use chmod");
    warnings::warn_of_all(&exposed, &cause);
    for (file, len) in added.iter().filter(|_| args.verbosity.verbose) {
        say(format_args!("{name}: added {file}, {}", size(*len)));
    }
    if args.verbosity.reports() {
        let text_len = added.iter().map(|(_, len)| len).sum();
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
    misuse(cause)
}

/// Lists the files to add, leaving out the archive itself. The outcome is a failure, already reported, if a
/// path on the command line was missing, unreadable or a refused folder.
fn gather(args: &Append) -> (Vec<PathBuf>, Outcome) {
    let (archive, mut paths) = (InputFiles::of([&args.archive]), Vec::new());
    let (folders, mut special) = (Folders::searched_if(args.recursive), Vec::new());
    let all =
        operands::gather_noting(&args.files, folders, |_| true, |path| special.push(name_of(path)));
    let cause = "symbolic links and devices are left out; append a tar to keep them";
    warnings::warn_of_all(&special, cause);
    let outcome = failure::for_each(all, |path| {
        let name = if is_dash(&path) { "standard input".to_owned() } else { name_of(&path) };
        if archive.include(&files::input_files::metadata_of(&path).of(&name)?) {
            failure::warn(&name, "it is the archive itself, and is left out");
        } else {
            paths.push(path);
        }
        Ok(())
    });
    (paths, outcome)
}
