//! The `compress` and `decompress` commands.

mod ahead;
mod compress;
mod target;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use slpz::{Archive, Reader, Resources};

use self::ahead::Ready;
use self::compress::{Compressor, Converted};
use self::target::target_for;
use super::live::{self, Poured};
use crate::args::Convert;
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::operands::{self, Folders};
use crate::files::output::Output;
use crate::files::sparse::Sparse;
use crate::files::warnings;
use crate::files::witness::{self, Witness};
use crate::files::{self, HEADER_BYTES, is_dash, starts_as_archive};
use crate::report::failure::{self, Failure, Naming, Outcome, misuse, say};
use crate::report::progress::{Meter, Progress};
use crate::spelling::escape::name_of;
use crate::spelling::numbers::{percent, size};
pub use target::Direction;

const BUFFER_BYTES: usize = 1 << 16;

/// The settings and state that all the files of one `compress` or `decompress` command share.
struct Job<'a> {
    direction: Direction,
    args: &'a Convert,
    resources: Resources,
    /// The compressor, or `None` when decompressing.
    compressor: Option<Compressor>,
    input_files: InputFiles,
    /// The outputs that this run has written under -f. With `--unpack`, `x` and `x.gz` lead to the same
    /// output name, and -f must not let the second archive replace the first.
    written: HashSet<PathBuf>,
}

pub fn run(direction: Direction, args: &Convert) -> Outcome {
    let compresses = matches!(direction, Direction::Compress(_));
    let folders = match (args.recursive, args.rm) {
        (true, true) => Folders::Emptied,
        (true, false) => Folders::Searched,
        (false, _) => Folders::LeftToTar,
    };
    let is_wanted = |path: &Path| args.naming.suffix.ends(path) != compresses;
    let paths = operands::gather(&args.files, folders, is_wanted);
    if paths.len() != 1 && args.output.as_ref().is_some_and(|output| !is_dash(output)) {
        return misuse("-o takes one input; to join several, use -c and redirect");
    }
    let is_live =
        matches!(direction, Direction::Compress(packing) if packing.flush_timeout().is_some());
    if is_live && args.rm {
        return misuse(
            "--rm cannot go with --flush-timeout, since a live stream cannot be verified against its input",
        );
    }
    let input_files = InputFiles::of(paths.iter().flatten());
    let resources = args.limits.resources();
    let compressor = match direction {
        Direction::Compress(packing) => {
            Some(Compressor { packing, resources: resources.clone(), memory: args.limits.memory() })
        }
        Direction::Decompress => None,
    };
    // Short files are compressed in parallel batches, except with `--unpack`, since a short file may unpack
    // to any length, and when progress is asked for, since it is shown for one file at a time.
    let for_batches = compressor.clone().filter(|compressor| {
        paths.len() > 1
            && !is_live
            && compressor.packing.unpack.is_none()
            && args.verbosity.progress() != Some(true)
    });
    let mut job =
        Job { direction, args, resources, compressor, input_files, written: HashSet::new() };
    let files = paths.chunks(ahead::BATCH_FILES).flat_map(|batch| {
        let ready = for_batches.as_ref().map(|compressor| ahead::compress(batch, compressor, args));
        let mut ready = ready.into_iter().flatten();
        batch.iter().map(move |path| {
            let ready = ready.next().flatten();
            Ok((path.clone()?, ready))
        })
    });
    failure::for_each(files, |(path, ready)| job.convert(&path, ready))
}

impl Job<'_> {
    fn compresses(&self) -> bool {
        matches!(self.direction, Direction::Compress(_))
    }

    fn convert(&mut self, path: &Path, ready: Option<Ready>) -> Outcome {
        let (started, Convert { force, verbosity, .. }) = (Instant::now(), self.args);
        let target = target_for(path, self.direction, self.args)?;
        if *force && target.canonicalize().is_ok_and(|target| self.written.contains(&target)) {
            let cause =
                format!("{} has just been written from another file; use -o", name_of(&target));
            return Err(Failure::of(name_of(path), cause));
        }
        let (input, ready) = match ready {
            Some(Ready { input, archive, converted }) => (input, Some((archive, converted))),
            None if self.compresses() => (Input::open(path)?, None),
            None => (Input::open_packed(path, *force)?, None),
        };
        let output = Output::open(&target, *force, &self.input_files)?
            .for_archive(*force || !self.compresses())?;
        if let Some((compressor, timeout)) =
            self.compressor.as_ref().and_then(|it| Some((it, it.packing.flush_timeout()?)))
        {
            let options =
                compressor.packing.encoding.options(self.resources.clone(), Meter::default());
            let output_name = output.name.clone();
            let Poured { text_len, archive_len } =
                live::compress(&input, timeout, output, &options)?;
            if verbosity.verbose {
                self.report([&input.name, &output_name], text_len, archive_len, started);
            }
            return Ok(());
        }
        let drops_names = !self.compresses()
            && (self.args.rm || verbosity.reports())
            && output.regular_file().is_some()
            && input
                .opened_in_place(&Resources::new())
                .of(&input.name)?
                .is_some_and(|archive| archive.has_appended_files());
        if drops_names {
            let kept =
                if self.args.rm && !force { "; without -f, --rm keeps the archive" } else { "" };
            let advice = "its files are joined into one; `slpz extract --into DIR` restores them";
            failure::warn(&input.name, format!("{advice}{kept}"));
        }
        let removable = self.removable(&input, &output).filter(|_| *force || !drops_names);

        let wish = output.progress_wish(verbosity.progress());
        let hashes = removable.is_some();
        let Converted { text, archive_len, warnings, is_whole } = match (ready, &self.compressor) {
            (Some((archive, converted)), _) => {
                (&output).write_all(&archive).map(|()| converted).map_err(Into::into)
            }
            (None, Some(compressor)) => compressor.run(&input, u64::MAX, &output, hashes, wish),
            (None, None) => {
                self.decompress(&input, &output, hashes, *force && is_dash(&target), wish)
            }
        }
        .of(&input.name)?;
        warnings
            .iter()
            .for_each(|warning| failure::warn(&input.name, warnings::with_cure(warning)));
        if removable.is_some() && !is_whole {
            failure::warn(
                &input.name,
                "kept despite --rm, as the archive lacks its symbolic links",
            );
        }
        let removable = removable.filter(|_| is_whole);
        if let (Some(_), Some(file)) = (removable, output.regular_file()) {
            let _progress = Progress::start(&output.name, None, wish);
            let read = witness::read_back(file, self.compresses(), &self.resources);
            if read.of(&output.name)? != text {
                return Err(Failure::of(
                    &output.name,
                    "it does not read back as it was written; the input is kept",
                ));
            }
        }
        let (output_name, to_file) = (output.name.clone(), output.regular_file().is_some());
        let origin = match input.path.as_ref().and(input.len()) {
            Some(_) => Origin::SameAs(&input),
            None => Origin::MadeFrom(std::slice::from_ref(&input)),
        };
        output.finish(origin, removable.is_some())?;
        if *force && to_file {
            self.written.extend(target.canonicalize());
        }
        if let Some(path) = removable {
            input.remove_if_unchanged(path)?;
            if files::has_other_names(&input.metadata) {
                failure::warn(
                    &input.name,
                    "it is removed, but has other hard links, which keep its bytes on the disk",
                );
            }
        }

        // When slpz runs as a filter, for example under tar, a summary would only be noise, so it takes
        // `--verbose`.
        if verbosity.verbose || (verbosity.reports() && to_file) {
            self.report([&input.name, &output_name], text.len, archive_len, started);
        }
        Ok(())
    }

    /// Says how large the `input` was and the `output` is, and how long the work has taken.
    fn report(
        &self,
        [input, output]: [&str; 2],
        text_len: u64,
        archive_len: u64,
        started: Instant,
    ) {
        let (from, to) =
            if self.compresses() { (text_len, archive_len) } else { (archive_len, text_len) };
        let (ratio, seconds) = (percent(archive_len, text_len), started.elapsed().as_secs_f64());
        say(format_args!(
            "{input} -> {output}: {} -> {} ({ratio}), {seconds:.2} s",
            size(from),
            size(to)
        ));
    }

    /// The input's path, if `--rm` is given and the input can safely be removed. Warns if it cannot be.
    fn removable<'a>(&self, input: &'a Input, output: &Output) -> Option<&'a Path> {
        let path = input.path.as_deref().filter(|_| self.args.rm)?;
        let obstacle = if output.regular_file().is_none() {
            "kept despite --rm, as the output is not a file that can be verified"
        } else if input.len().is_none() || path.is_symlink() {
            "kept despite --rm, as it is not a regular file"
        } else {
            return Some(path);
        };
        failure::warn(&input.name, obstacle);
        None
    }

    /// Decompresses `input` to `output`, and hashes the text if `hashes` is set. If `may_be_plain` is set,
    /// input that is not an archive is copied unchanged.
    fn decompress(
        &self,
        input: &Input,
        output: &Output,
        hashes: bool,
        may_be_plain: bool,
        wish: Option<bool>,
    ) -> slpz::Result<Converted> {
        let total = if Progress::shows(wish) {
            input.opened_in_place(&Resources::new())?.map(|archive| archive.text_len())
        } else {
            None
        };
        let progress = Progress::start(&input.name, total, wish);
        let mut linked = large_linked_archive(input, &self.resources)?;
        let (mut bytes, mut header) = (
            Witness::new(if linked.is_some() { input.take(u64::MAX) } else { input.settled()? }),
            Vec::new(),
        );
        (&mut bytes).take(if may_be_plain { HEADER_BYTES } else { 0 }).read_to_end(&mut header)?;
        let is_plain = may_be_plain && !starts_as_archive(&header);
        let mut archive = BufReader::with_capacity(BUFFER_BYTES, header.chain(&mut bytes));
        let mut text =
            Witness::new(Sparse::new(output)).hashing_if(hashes).shown_on(progress.meter());
        let copied = if is_plain {
            io::copy(&mut archive, &mut text).map(|_| Vec::new()).map_err(Into::into)
        } else if let Some(archive) = &mut linked {
            archive.decompress_to(&mut text).map(|()| Vec::from_iter(archive.warnings()))
        } else {
            let mut reader =
                Reader::with_resources(archive, &self.resources)?.read_ahead(input.len().is_some());
            reader.copy_to(&mut text).map(|_| Vec::from_iter(reader.warnings()))
        };
        // Flush even after an error, so that all text before the error is written, including any zeros at its
        // end.
        let flushed = text.flush();
        let warnings = copied?;
        flushed?;
        let archive_len = match linked {
            // Leave the file at its end, as reading it in order would.
            Some(archive) => {
                (&input.file).seek(io::SeekFrom::End(0)).map(|_| archive.archive_len())?
            }
            None => bytes.seen().len,
        };
        Ok(Converted { text: text.seen(), archive_len, warnings, is_whole: true })
    }
}

/// Opens `input` as an archive if it is a large file with linked frames, which is quicker to decompress by
/// its index than in order. Restores the file's position. If it cannot be opened, reading it in order gives
/// all the text before the fault.
fn large_linked_archive<'a>(
    input: &'a Input,
    resources: &Resources,
) -> io::Result<Option<Archive<&'a File>>> {
    const LEAST_BYTES: u64 = 4 << 20;
    let is_large = input.len().is_some_and(|len| len >= LEAST_BYTES);
    let archive = if is_large { input.opened_in_place(resources)? } else { None };
    Ok(archive.filter(|archive| archive.frames().any(|frame| frame.source_count() > 0)))
}
