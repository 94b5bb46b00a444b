//! Opens an input as an archive for questions, which need to seek in it.

use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Read, Seek};

use slpz::{Archive, ErrorKind, FileType, Part, Resources, Warning};

use super::seekable::Seekable;
use super::selecting::find_in_archive;
use crate::args::PartFlag;
use crate::files;
use crate::files::copy::TemporaryCopy;
use crate::files::input::Input;
use crate::files::suffix::Suffix;
use crate::files::unpack::Formats;
use crate::files::warnings::with_cure;
use crate::report::failure::{self, Failure, Naming, Outcome};

pub type OpenArchive = Archive<BufReader<Seekable>>;

/// How much of an archive a command is about, which decides whether damage to its records ends the command.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    WholeText,
    /// Some parts or ranges, which can be read if they are sound themselves.
    Pieces,
}

impl Reach {
    pub fn of(selection: &PartFlag) -> Reach {
        if selection.part.is_empty() { Reach::WholeText } else { Reach::Pieces }
    }
}

/// Warns if reading `archive`, which is called `name`, has gone around damage.
pub fn report_damage(name: &str, archive: &OpenArchive) {
    archive
        .warnings()
        .filter(is_of_damage)
        .for_each(|warning| failure::warn(name, with_cure(&warning)));
}

fn is_of_damage(warning: &Warning) -> bool {
    matches!(warning, Warning::Damaged(_))
}

impl Input {
    /// Opens the archive for questions. A pipe cannot seek, so it is copied to a temporary file.
    pub fn archive(&self, reach: Reach, resources: &Resources) -> Outcome<OpenArchive> {
        let file =
            if self.seeks() { self.file.try_clone().of(&self.name)? } else { self.spooled()? };
        self.archive_of(file, reach, resources)
    }

    /// Opens `file` as an archive. `file` is this input's own file, or a copy of it.
    pub fn archive_of(
        &self,
        file: File,
        reach: Reach,
        resources: &Resources,
    ) -> Outcome<OpenArchive> {
        self.archive_in(Seekable::Held(file), reach, resources)
    }

    /// Restricts the text of `archive`, which was opened from this input, to the part that `--part` names.
    /// Returns that part, or `None` if all of the text stays selected.
    pub fn select(&self, archive: &mut OpenArchive, selection: &PartFlag) -> Outcome<Option<Part>> {
        let Some(name) = selection.name()? else { return Ok(None) };
        // The name may be missing only through damage.
        let part = find_in_archive(archive, name, self.operand())
            .inspect_err(|_| report_damage(&self.name, archive));
        let part = part.of(&self.name)?;
        archive.select(part.as_ref()).of(&self.name).map(|()| part)
    }

    /// Whether `error`, from reading this input as an archive, may be due to damage. A file that does not start as an
    /// archive counts only if it is named as one, since any other may merely hold archives.
    pub fn may_be_damaged(&self, error: &slpz::Error) -> bool {
        match error.kind() {
            ErrorKind::NotAnArchive => self.is_named_as_archive(),
            kind => matches!(kind, ErrorKind::Damaged | ErrorKind::Truncated),
        }
    }

    pub fn is_named_as_archive(&self) -> bool {
        self.path.as_ref().is_some_and(|path| Suffix::default().ends(path))
    }

    /// Opens this input as an archive, and restores the file's position. `None` if the input cannot be read twice,
    /// as a pipe cannot, or if its headers are invalid.
    pub fn opened_in_place(&self, resources: &Resources) -> io::Result<Option<Archive<&File>>> {
        let mut file = &self.file;
        let Some(start) = self.len().and_then(|_| file.stream_position().ok()) else {
            return Ok(None);
        };
        let archive = Archive::with_resources(file, resources).ok();
        file.seek(io::SeekFrom::Start(start)).map(|_| archive)
    }

    /// This input for reading in order. If another program is appending to it, that ends with the last finished
    /// member, since the bytes after it change while they are read.
    pub fn settled(&self) -> io::Result<io::Take<&Input>> {
        // Standard input may share its lock with the caller, so it is not tried.
        let tried = (self.is_regular && self.path.is_some()).then(|| self.file.try_lock_shared());
        let archive = match tried {
            Some(Err(TryLockError::WouldBlock)) => self.opened_in_place(&Resources::new())?,
            Some(Ok(())) => self.file.unlock().map(|()| None)?,
            _ => None,
        };
        let left_out = archive.iter().flat_map(Archive::warnings);
        left_out.for_each(|warning| failure::warn(&self.name, with_cure(&warning)));
        Ok(self.take(archive.map_or(u64::MAX, |archive| archive.finished_len())))
    }

    /// The name that `grep` prints for this input.
    pub fn operand(&self) -> &[u8] {
        self.path.as_ref().map_or(b"<stdin>", |path| path.as_os_str().as_encoded_bytes())
    }

    /// Like [`Input::archive`], but holds no file descriptor: a regular file is reopened by its path for each
    /// read. Any other input is held open as usual.
    pub fn archive_by_name(&self, reach: Reach, resources: &Resources) -> Outcome<OpenArchive> {
        let Some(path) = self.path.clone().filter(|_| self.is_regular) else {
            return self.archive(reach, resources);
        };
        let metadata = Box::new(self.metadata.clone());
        self.archive_in(Seekable::Named { path, metadata, position: 0 }, reach, resources)
    }

    fn archive_in(
        &self,
        file: Seekable,
        reach: Reach,
        resources: &Resources,
    ) -> Outcome<OpenArchive> {
        let may_be_archive =
            || self.is_named_as_archive() || files::starts_as_archive(&self.first_bytes());
        let (mut file, name) = (BufReader::new(file), &self.name);
        let start = file.stream_position().of(name)?;
        let forgives = reach == Reach::Pieces && (!self.seeks() || start > 0 || may_be_archive());
        file.seek(io::SeekFrom::Start(start)).of(name)?;
        let archive = if forgives {
            Archive::open_damaged(file, resources)
        } else {
            Archive::with_resources(file, resources)
        };
        let archive = archive.map_err(|error| self.refuse_question(&error, &self.first_bytes()))?;
        let of_opening = archive.warnings().filter(|warning| !is_of_damage(warning));
        of_opening.for_each(|warning| failure::warn(name, with_cure(&warning)));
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
