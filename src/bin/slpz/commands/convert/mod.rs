//! `compress` and `decompress`.

mod target;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use slpz::{Archive, ErrorKind, Reader, Resources, Warning, Writer};

pub use self::target::Direction;
use self::target::target_for;
use crate::args::{Convert, Packing};
use crate::escape::name_of;
use crate::failure::{self, Failure, Naming, Outcome, say};
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::operands::{self, Folders};
use crate::files::output::Output;
use crate::files::sources::Sources;
use crate::files::sparse::Sparse;
use crate::files::witness::{Seen, Witness};
use crate::files::{is_dash, unpack};
use crate::numbers::{percent, size};
use crate::progress::{Meter, Progress};
use crate::warnings;

/// Enough to tell an archive, even a damaged one, from any other file.
const HEADER_BYTES: u64 = 12;
const BUFFER_BYTES: usize = 1 << 16;

struct Job<'a> {
    direction: Direction,
    args: &'a Convert,
    resources: Resources,
    sources: Sources,
    /// The files that have been written. `x` and `x.gz` can lead to one name, and -f must not then
    /// replace the first one's archive.
    written: HashSet<PathBuf>,
}

pub fn run(direction: Direction, args: &Convert) -> Outcome {
    let compresses = matches!(direction, Direction::Compress(_));
    let folders = if args.recursive && args.rm {
        Folders::Emptied
    } else {
        Folders::searched_if(args.recursive)
    };
    let is_wanted = |path: &Path| args.naming.suffix.of(path).is_some() != compresses;
    let paths = operands::gather(&args.files, folders, is_wanted);
    if paths.len() != 1 && args.output.as_ref().is_some_and(|output| !is_dash(output)) {
        return Err(Failure::Misuse(
            "-o takes one input; to join several, use -c and redirect".to_owned(),
        ));
    }
    let sources = Sources::of(paths.iter().flatten());
    let mut job = Job {
        direction,
        args,
        resources: args.limits.resources(),
        sources,
        written: HashSet::new(),
    };
    failure::for_each(paths, |path| job.convert(&path))
}

impl Job<'_> {
    fn compresses(&self) -> bool {
        matches!(self.direction, Direction::Compress(_))
    }

    fn convert(&mut self, path: &Path) -> Outcome {
        let (started, Convert { force, talk, .. }) = (Instant::now(), self.args);
        let target = target_for(path, self.direction, self.args)?;
        if target.canonicalize().is_ok_and(|target| self.written.contains(&target)) && *force {
            let cause =
                format!("{} has just been written from another file; use -o", name_of(&target));
            return Err(Failure::of(name_of(path), cause));
        }
        let input =
            if self.compresses() { Input::open(path) } else { Input::open_packed(path, *force) }?;
        let output = Output::open(&target, *force, &self.sources)?
            .for_archive(*force || !self.compresses())?;
        let removable = self.removable(&input, &output);

        let wish = output.wish_beside(talk.progress());
        let (text, archive_len) = match self.direction {
            Direction::Compress(packing) => {
                self.compress(packing, &input, &output, removable.is_some(), wish)
            }
            Direction::Decompress => self.decompress(
                &input,
                &output,
                removable.is_some(),
                *force && is_dash(&target),
                wish,
            ),
        }
        .of(&input.name)?;
        if let (Some(_), Some(file)) = (removable, output.regular_file()) {
            let _progress = Progress::start(&output.name, None, wish);
            if self.read_back(file).of(&output.name)? != text {
                return Err(Failure::of(
                    &output.name,
                    "it does not read back as it was written; the source is kept",
                ));
            }
        }
        let (output_name, to_file) = (output.name.clone(), output.regular_file().is_some());
        let origin = match input.path.as_ref().and(input.len()) {
            Some(_) => Origin::SameAs(&input),
            None => Origin::MadeFrom(std::slice::from_ref(&input)),
        };
        output.finish(origin, removable.is_some())?;
        self.written.extend(target.canonicalize().ok().filter(|_| to_file));
        if let Some(path) = removable {
            input.remove_if_unchanged(path)?;
            if input.has_other_names() {
                talk.warn(
                    &input.name,
                    "it is removed, but has other hard links, which keep its bytes on the disk",
                );
            }
        }

        // As a filter, under tar for one, it has nothing to say that its caller's user wants.
        if talk.verbose || (talk.reports() && to_file) {
            let (from, to) =
                if self.compresses() { (text.len, archive_len) } else { (archive_len, text.len) };
            let (ratio, seconds) =
                (percent(archive_len, text.len), started.elapsed().as_secs_f64());
            say(format_args!(
                "{} -> {output_name}: {} -> {} ({ratio}), {seconds:.2} s",
                input.name,
                size(from),
                size(to)
            ));
        }
        Ok(())
    }

    /// The source's path, if it is to be removed and safely can be.
    fn removable<'a>(&self, input: &'a Input, output: &Output) -> Option<&'a Path> {
        let path = input.path.as_deref().filter(|_| self.args.rm)?;
        let obstacle = if output.regular_file().is_none() {
            "kept despite --rm, as the output is not a file that can be verified"
        } else if input.len().is_none() || path.is_symlink() {
            "kept despite --rm, as it is not a regular file"
        } else {
            return Some(path);
        };
        self.args.talk.warn(&input.name, obstacle);
        None
    }

    /// Returns the text as it was read, and the archive's length.
    fn compress(
        &self,
        packing: Packing,
        input: &Input,
        output: &Output,
        hashes: bool,
        wish: Option<bool>,
    ) -> slpz::Result<(Seen, u64)> {
        let progress = Progress::start(&input.name, input.len(), wish);
        // Without the text's length, the bytes read say more than the bytes finished.
        let (read, finished) = if input.len().is_some() && !packing.unpack {
            (Meter::default(), progress.meter())
        } else {
            (progress.meter(), Meter::default())
        };
        let options = packing
            .options()
            .resources(self.resources.clone())
            .on_progress(move |bytes| finished.set(bytes));
        let bytes = Witness::new(input, false, read);
        let text = match packing.unpack {
            true => unpack::text_of(bytes, &input.name, self.args.limits.memory())?,
            false => Box::new(bytes),
        };
        let mut text = Witness::new(text, hashes, Meter::default());
        let mut writer =
            Writer::with_options(Witness::new(output, false, Meter::default()), &options)?;
        writer.copy_from(&mut text)?;
        // Compressing an archive again takes -f or a pipe, so it is no slip.
        let noticed: Vec<_> =
            writer.warnings().filter(|warning| *warning != Warning::Compressed("slpz")).collect();
        let archive_len = writer.finish()?.seen().len;
        drop(progress);
        noticed
            .iter()
            .for_each(|warning| self.args.talk.warn(&input.name, &warnings::with_cure(warning)));
        Ok((text.seen(), archive_len))
    }

    /// Returns the text as it was written, and the archive's length. Input that is no archive is
    /// copied as it is if it `may_be_plain`.
    fn decompress(
        &self,
        input: &Input,
        output: &Output,
        hashes: bool,
        may_be_plain: bool,
        wish: Option<bool>,
    ) -> slpz::Result<(Seen, u64)> {
        let total = if Progress::shows(wish) { stated_text_len(input)? } else { None };
        let progress = Progress::start(&input.name, total, wish);
        let (mut bytes, mut header) = (Witness::new(input, false, Meter::default()), Vec::new());
        (&mut bytes).take(if may_be_plain { HEADER_BYTES } else { 0 }).read_to_end(&mut header)?;
        let is_plain = may_be_plain
            && Archive::open(io::Cursor::new(&header))
                .is_err_and(|error| error.kind() == ErrorKind::NotAnArchive);
        let mut archive = BufReader::with_capacity(BUFFER_BYTES, header.chain(&mut bytes));
        let mut text = Witness::new(Sparse::new(output), hashes, progress.meter());
        let copied = if is_plain {
            io::copy(&mut archive, &mut text).map(|_| Vec::new()).map_err(Into::into)
        } else {
            let mut reader =
                Reader::with_resources(archive, &self.resources)?.read_ahead(input.len().is_some());
            reader.copy_to(&mut text).map(|_| Vec::from_iter(reader.warnings()))
        };
        // What came before a fault is written too, zeros and all.
        let flushed = text.flush();
        drop(progress);
        copied?
            .iter()
            .for_each(|warning| self.args.talk.warn(&input.name, &warnings::with_cure(warning)));
        flushed?;
        Ok((text.seen(), bytes.seen().len))
    }

    /// The text that the finished output holds.
    fn read_back(&self, mut file: &File) -> slpz::Result<Seen> {
        let mut text = Witness::new(io::sink(), true, Meter::default());
        file.rewind()?;
        let mut file = BufReader::with_capacity(BUFFER_BYTES, file);
        if self.compresses() {
            Reader::with_resources(file, &self.resources)?.read_ahead(true).copy_to(&mut text)?;
        } else {
            io::copy(&mut file, &mut text)?;
        }
        Ok(text.seen())
    }
}

/// What the headers say, if the input can be read twice and they are sound.
fn stated_text_len(input: &Input) -> io::Result<Option<u64>> {
    let mut file = &input.file;
    let Some(start) = input.len().and_then(|_| file.stream_position().ok()) else {
        return Ok(None);
    };
    let len = Archive::open(BufReader::new(file)).ok().map(|archive| archive.text_len());
    file.seek(io::SeekFrom::Start(start)).map(|_| len)
}
