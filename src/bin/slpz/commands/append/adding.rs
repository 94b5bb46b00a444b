//! Adds the files of one run to a writer, each under a name of its own.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use slpz::host::{self, Identity};
use slpz::{Appender, FileInfo, Warning, Writer};

use crate::args::Append;
use crate::commands::live::{self, Poured};
use crate::files::input::Input;
use crate::files::unpack::{self, Unpacked};
use crate::files::{self, is_dash};
use crate::report::failure::{self, Failure, Naming, Outcome};
use crate::spelling::escape::readable;

/// The bits of a file's mode that let its Unix group and all other users read it.
const READ_BY_OTHERS: u32 = 0o044;

/// The files that this run of `append` has added so far, and the warnings to give about them.
#[derive(Default)]
pub struct Added {
    /// The stored name of each file, and its length in bytes.
    pub files: Vec<(String, u64)>,
    /// The bytes that the flushes of a live stream have added to the archive.
    pub flushed_len: u64,
    /// The writer's warnings, such as that a file is compressed already, each with the name of its file.
    pub packed: Vec<(String, Warning)>,
    /// The names of the files that fewer users may read than may read the archive.
    pub exposed: Vec<String>,
    /// The failure of a file that broke off midway. Some of that file is then at the archive's end, so
    /// nothing more can be added.
    pub broken: Option<Failure>,
    /// For each name stored in the archive (without empty and `.` components), the identity of the file that
    /// has taken it, and that file's name in messages. Detects two files that would get the same name.
    owners: HashMap<Vec<u8>, (Identity, String)>,
}

impl Added {
    /// Adds the file at `path` to `appender`, or the files in it if it is a zip that is to be unpacked.
    /// `archive` is the file that `appender` writes to.
    pub fn add(
        &mut self,
        path: &Path,
        appender: &mut Appender,
        archive: &Input,
        args: &Append,
    ) -> Outcome {
        if self.broken.is_some() {
            return Ok(());
        }
        let input = Input::open(path)?;
        let unpacked = unpack::open(&input, &input, args.packing.unpack, args.limits.memory())?;
        let name = match (&args.name, args.packing.unpack, &unpacked) {
            (Some(name), ..) if is_dash(path) => name.as_encoded_bytes().to_vec(),
            (_, Some(formats), Unpacked::Stream(_)) => {
                files::stored_name_of(&formats.unpacked_name(path))
            }
            _ => files::stored_name_of(path),
        };
        let file = match input.len() {
            Some(_) => FileInfo::new(name)
                .with_mode(files::mode_of(&input.metadata))
                .with_modified(input.metadata.modified().of(&input.name)?),
            None => FileInfo::new(name).with_modified(SystemTime::now()),
        };
        self.claim(file.name(), &input)?;
        if files::mode_of(&archive.metadata) & !file.mode() & READ_BY_OTHERS != 0 {
            self.exposed.push(input.name.clone());
        }
        if let Some(timeout) = args.packing.flush_timeout() {
            let stored_name = readable(file.name());
            appender.writer().begin_file(file).of(&input.name)?;
            match live::append(&input, timeout, appender, &archive.name) {
                Ok(Poured { text_len, archive_len }) => {
                    self.flushed_len = archive_len;
                    self.files.push((stored_name, text_len));
                }
                Err(failure) => self.broken = Some(failure),
            }
            return Ok(());
        }
        let writer = appender.writer();
        match unpacked {
            Unpacked::Stream(text) => self.write(file, text, &input.name, writer, archive),
            Unpacked::Zip(zip) => {
                zip.warn_of_what_parts_lack();
                failure::for_each(zip.files.iter().map(Ok), |inner| {
                    if self.broken.is_some() {
                        return Ok(());
                    }
                    let (info, text) = (inner.info_in(file.name()), zip.text_of(inner)?);
                    self.write(info, text, &zip.name_of(inner), writer, archive)
                })
            }
        }
    }

    /// Reserves `name`, under which `input` is to be stored in the archive. Fails if another file of this run
    /// has that name, since `input` would hide the other file.
    fn claim(&mut self, name: &[u8], input: &Input) -> Outcome {
        let identity = host::identity(&input.metadata);
        let (owner, first) =
            self.owners.entry(host::normalized(name)).or_insert((identity, input.name.clone()));
        if *owner == identity {
            return Ok(());
        }
        let cause = format!(
            "it is left out, since {first} is stored under the same name, `{}`",
            readable(name)
        );
        let cure = "rename it, or append it in a run of its own to make it a later version";
        Err(Failure::of(&input.name, format_args!("{cause}; {cure}")))
    }

    fn write(
        &mut self,
        file: FileInfo,
        text: impl Read,
        name: &str,
        writer: &mut Writer<impl Write>,
        archive: &Input,
    ) -> Outcome {
        let stored_name = readable(file.name());
        writer.begin_file(file).of(name)?;
        let len = writer.copy_from(Blaming { text, name }).map_err(|error| {
            self.broken = Some(Failure::of_library(&archive.name, &error));
            Failure::Reported
        })?;
        self.packed.extend(writer.warnings().map(|warning| (name.to_owned(), warning)));
        self.files.push((stored_name, len));
        Ok(())
    }
}

/// A reader that puts the file's `name` into the errors of reading its `text`, which would otherwise be
/// reported as errors of the archive.
struct Blaming<'a, R> {
    text: R,
    name: &'a str,
}

impl<R: Read> Read for Blaming<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.text.read(bytes).map_err(|error| failure::blamed_on(self.name, error))
    }
}
