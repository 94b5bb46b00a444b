//! Opens an input as an archive for questions, which need to seek in it.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use slpz::{Archive, ErrorKind, FileType, Part, Resources};

use super::seekable::Seekable;
use super::selecting::find_in_archive;
use crate::args::PartFlag;
use crate::files;
use crate::files::copy::TemporaryCopy;
use crate::files::input::Input;

use crate::files::unpack::Formats;
use crate::files::warnings::with_cure;
use crate::report::failure::{self, Failure, Naming, Outcome};

pub type OpenArchive = Archive<BufReader<Seekable>>;

impl Input {
    /// Opens the archive for questions. A pipe cannot seek, so it is copied to a temporary file.
    pub fn archive(&self, resources: &Resources) -> Outcome<OpenArchive> {
        let file =
            if self.seeks() { self.file.try_clone().of(&self.name)? } else { self.spooled()? };
        self.archive_of(file, resources)
    }

    /// Opens `file` as an archive. `file` is this input's own file, or a copy of it.
    pub fn archive_of(&self, file: File, resources: &Resources) -> Outcome<OpenArchive> {
        self.archive_in(Seekable::Held(file), resources)
    }

    /// Restricts the text of `archive`, which was opened from this input, to the part that `--part` names.
    /// Returns that part, or `None` if all of the text stays selected.
    pub fn select(&self, archive: &mut OpenArchive, selection: &PartFlag) -> Outcome<Option<Part>> {
        let Some(name) = selection.name()? else { return Ok(None) };
        let part = find_in_archive(archive, name, self.operand()).of(&self.name)?;
        archive.select(part.as_ref()).of(&self.name).map(|()| part)
    }

    /// The name that `grep` prints for this input.
    pub fn operand(&self) -> &[u8] {
        self.path.as_ref().map_or(b"<stdin>", |path| path.as_os_str().as_encoded_bytes())
    }

    /// Like [`Input::archive`], but holds no file descriptor: a regular file is reopened by its path for each
    /// read. Any other input is held open as usual.
    pub fn archive_by_name(&self, resources: &Resources) -> Outcome<OpenArchive> {
        let Some(path) = self.path.clone().filter(|_| self.is_regular) else {
            return self.archive(resources);
        };
        let metadata = Box::new(self.metadata.clone());
        self.archive_in(Seekable::Named { path, metadata, position: 0 }, resources)
    }

    fn archive_in(&self, file: Seekable, resources: &Resources) -> Outcome<OpenArchive> {
        let archive = Archive::with_resources(BufReader::new(file), resources)
            .map_err(|error| self.refuse_question(&error, &self.first_bytes()))?;
        archive.warnings().for_each(|warning| failure::warn(&self.name, with_cure(&warning)));
        Ok(archive)
    }

    /// Copies this input, which cannot seek, to a temporary file.
    fn spooled(&self) -> Outcome<File> {
        // An endless stream that is no archive must be refused before it fills the disk.
        const HEADER_AND_FIRST_RECORD: usize = 64;
        let start = files::first_bytes(self, HEADER_AND_FIRST_RECORD).of(&self.name)?;
        match Archive::open(io::Cursor::new(&start)) {
            Err(error) if error.kind() != ErrorKind::Truncated => {
                return Err(self.refuse_question(&error, &start));
            }
            _ => {}
        }
        TemporaryCopy::of(&self.name, start.chain(self))?.whole()
    }

    /// The first bytes of the input, enough to recognise its format. Empty if the input cannot be read again.
    fn first_bytes(&self) -> Vec<u8> {
        (&self.file)
            .rewind()
            .and_then(|()| files::first_bytes(self, FileType::OPENING_BYTES))
            .unwrap_or_default()
    }

    /// Turns an `error` from opening this input into a failure. If the input is not an archive, the message
    /// says how to make one, with the flag that suits the format of `start`, the input's first bytes.
    fn refuse_question(&self, error: &slpz::Error, start: &[u8]) -> Failure {
        match Failure::of_library(&self.name, error) {
            Failure::Failed(message) if error.kind() == ErrorKind::NotAnArchive => {
                let packed = |suffix: &std::ffi::OsStr| {
                    ["gz", "xz", "zst", "bz2", "slpz"].iter().any(|known| suffix == *known)
                };
                let is_plain = self.len().is_some()
                    && self.path.as_ref().is_some_and(|path| !path.extension().is_some_and(packed));
                let file = if is_plain { &self.name } else { "FILE" };
                Failure::Failed(match Formats::All.find(start).and_then(Formats::needed_for) {
                    Some(formats) => {
                        format!("{message}; run `slpz compress {}` on it first", formats.flag())
                    }
                    None => format!("{message}; run `slpz compress {file}` on the text first"),
                })
            }
            other => other,
        }
    }
}
