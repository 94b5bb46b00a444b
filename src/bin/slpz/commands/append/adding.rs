//! Adds the files of one run to a writer, each under a name of its own.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use slpz::{FileInfo, Warning, Writer};

use crate::args::Append;
use crate::escape::readable;
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::files::unpack::{self, Unpacked};
use crate::files::{self, Identity, is_dash};

/// The bits of a mode that let its group and all others read a file.
const READ_BY_OTHERS: u32 = 0o044;

/// What has been added so far.
#[derive(Default)]
pub struct Added {
    /// The stored name and the bytes of each file.
    pub files: Vec<(String, u64)>,
    /// The files that are compressed already, and those that fewer users may read than the archive.
    pub packed: Vec<(String, Warning)>,
    pub exposed: Vec<String>,
    /// Why a file has failed midway. Half of it is in the archive's tail then, so nothing can be added.
    pub broken: Option<Failure>,
    /// By stored name: the file that has taken it, and that file's name in messages.
    owners: HashMap<Vec<u8>, (Identity, String)>,
}

impl Added {
    /// Adds the file at `path` to `writer`, or for a zip the files in it. `archive` is what that writes to.
    pub fn add(
        &mut self,
        path: &Path,
        writer: &mut Writer<impl Write>,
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
        match unpacked {
            Unpacked::Stream(text) => self.write(file, text, &input.name, writer, archive),
            Unpacked::Zip(zip) => {
                zip.warn_of_what_parts_lack();
                failure::for_each(zip.files.iter().map(Ok), |inner| {
                    if self.broken.is_some() {
                        return Ok(());
                    }
                    self.write(
                        inner.info_in(file.name()),
                        zip.text_of(inner)?,
                        &zip.name_of(inner),
                        writer,
                        archive,
                    )
                })
            }
        }
    }

    /// Refuses `input` if another file of this run is stored under `name`, since it would hide that one.
    fn claim(&mut self, name: &[u8], input: &Input) -> Outcome {
        let identity = files::identity(&input.metadata);
        let (owner, first) =
            self.owners.entry(files::normalized(name)).or_insert((identity, input.name.clone()));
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

/// Names a file in the errors of reading its `text`, which would otherwise be taken for the archive's.
struct Blaming<'a, R> {
    text: R,
    name: &'a str,
}

impl<R: Read> Read for Blaming<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.text.read(bytes).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => Failure::of_io(self.name, &error).carried(),
        })
    }
}
