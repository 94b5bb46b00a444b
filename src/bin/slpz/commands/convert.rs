//! `compress` and `decompress`.

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::{Path, PathBuf};
use std::time::Instant;

use slpz::{Archive, ErrorKind, Reader, Resources, Writer};

use crate::args::{Convert, Packing};
use crate::escape::name_of;
use crate::failure::{self, Failure, Naming, Outcome, say};
use crate::files::input::Input;
use crate::files::operands;
use crate::files::output::Output;
use crate::files::sources::Sources;
use crate::files::witness::{Seen, Witness};
use crate::files::{EXTENSION, has_extension, is_dash, with_suffix};
use crate::numbers::{percent, size};
use crate::progress::{Meter, Progress};

#[derive(Clone, Copy)]
pub enum Direction {
    Compress(Packing),
    Decompress,
}

struct Job<'a> {
    direction: Direction,
    args: &'a Convert,
    resources: Resources,
    sources: Sources,
}

pub fn run(direction: Direction, args: &Convert) -> Outcome {
    let compresses = matches!(direction, Direction::Compress(_));
    let paths =
        operands::gather(&args.files, args.recursive, |path| has_extension(path) != compresses);
    if paths.len() != 1 && args.output.as_ref().is_some_and(|output| !is_dash(output)) {
        return Err(Failure::Misuse(
            "-o takes one input; to join several, use -c and redirect".to_owned(),
        ));
    }
    let sources = Sources::of(paths.iter().flatten());
    let job = Job { direction, args, resources: args.limits.resources(), sources };
    failure::for_each(paths, |path| job.convert(&path))
}

impl Job<'_> {
    fn compresses(&self) -> bool {
        matches!(self.direction, Direction::Compress(_))
    }

    fn target_for(&self, path: &Path) -> Outcome<PathBuf> {
        if let Some(output) = &self.args.output {
            return Ok(output.clone());
        } else if self.args.stdout || is_dash(path) {
            return Ok("-".into());
        }
        let name = name_of(path);
        // This comes before opening, since opening a FIFO waits for a writer.
        if !path.metadata().of(&name)?.is_file() {
            return Err(Failure::of(
                name,
                "it is not a regular file; say where to write with -c or -o",
            ));
        }
        match (self.compresses(), has_extension(path)) {
            (true, true) if !self.args.force => Err(Failure::of(
                name,
                "it already ends in .slpz; use -d to decompress it, or -f to compress it again",
            )),
            (true, _) => Ok(with_suffix(path, EXTENSION)),
            (false, true) => {
                Ok(Path::new(if path == "-.slpz" { "./-.slpz".as_ref() } else { path })
                    .with_extension(""))
            }
            (false, false) => {
                Err(match Archive::open(BufReader::new(File::open(path).of(&name)?)) {
                    Err(error) if error.kind() == ErrorKind::NotAnArchive => {
                        Failure::of_library(name, &error)
                    }
                    _ => Failure::of(
                        name,
                        "its name does not end in .slpz; say where to write with -c or -o",
                    ),
                })
            }
        }
    }

    fn convert(&self, path: &Path) -> Outcome {
        let (started, Convert { force, talk, .. }) = (Instant::now(), self.args);
        let target = self.target_for(path)?;
        let input =
            if self.compresses() { Input::open(path) } else { Input::open_packed(path, *force) }?;
        let output = Output::open(&target, *force, &self.sources)?
            .for_archive(*force || !self.compresses())?;
        let removable = self.removable(&input, &output);

        let wish = talk.progress().or(output.is_terminal().then_some(false));
        let (text, archive_len) = match self.direction {
            Direction::Compress(packing) => {
                self.compress(packing, &input, &output, removable.is_some(), wish)
            }
            Direction::Decompress => self.decompress(&input, &output, removable.is_some(), wish),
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
        output.finish(
            input.path.as_ref().and(input.len()).map(|_| &input.metadata),
            removable.is_some(),
        )?;
        removable.map_or(Ok(()), |path| input.remove_if_unchanged(path))?;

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
        // Without a total, the bytes read say more than the bytes finished.
        let (read, finished) = if input.len().is_some() {
            (Meter::default(), progress.meter())
        } else {
            (progress.meter(), Meter::default())
        };
        let options = packing
            .options()
            .resources(self.resources.clone())
            .on_progress(move |bytes| finished.set(bytes));
        let mut text = Witness::new(&input.file, hashes, read);
        let mut writer =
            Writer::with_options(Witness::new(output, false, Meter::default()), &options)?;
        writer.copy_from(&mut text)?;
        Ok((text.seen(), writer.finish()?.seen().len))
    }

    /// Returns the text as it was written, and the archive's length.
    fn decompress(
        &self,
        input: &Input,
        output: &Output,
        hashes: bool,
        wish: Option<bool>,
    ) -> slpz::Result<(Seen, u64)> {
        let total = if Progress::shows(wish) { stated_text_len(input)? } else { None };
        let progress = Progress::start(&input.name, total, wish);
        let mut archive = Witness::new(&input.file, false, Meter::default());
        let mut text = Witness::new(output, hashes, progress.meter());
        Reader::with_resources(BufReader::new(&mut archive), &self.resources)?
            .read_ahead(input.len().is_some())
            .copy_to(&mut text)?;
        Ok((text.seen(), archive.seen().len))
    }

    /// The text that the finished output holds.
    fn read_back(&self, mut file: &File) -> slpz::Result<Seen> {
        let mut text = Witness::new(io::sink(), true, Meter::default());
        file.rewind()?;
        let mut file = BufReader::with_capacity(1 << 18, file);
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
