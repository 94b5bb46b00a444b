//! A file that a command reads.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};

use super::copy::TemporaryCopy;
use super::is_dash;
use super::platform;
use crate::report::failure::{Failure, Naming, Outcome};
use crate::spelling::escape::name_of;
use crate::system::descriptors::{self, Wanted};

pub struct Input {
    /// The file's name for messages, already escaped.
    pub name: String,
    /// The file's path. `None` for standard input, and for a file that is known only by its handle, such as a
    /// temporary copy.
    pub path: Option<PathBuf>,
    pub file: File,
    /// The file's metadata from when it was opened, before anything was read.
    pub metadata: Metadata,
    pub is_regular: bool,
}

impl Input {
    pub fn open(path: &Path) -> Outcome<Input> {
        let (name, path, file) = match is_dash(path) {
            true => ("standard input".to_owned(), None, descriptors::as_file(io::stdin())),
            false => (name_of(path), Some(path.to_owned()), File::open(path)),
        };
        Input::of(file.of(&name)?, name, path)
    }

    pub fn of(file: File, name: String, path: Option<PathBuf>) -> Outcome<Input> {
        let metadata = file.metadata().of(&name)?;
        if metadata.is_dir() {
            return Err(Failure::of(name, "it is a folder"));
        }
        Ok(Input { name, path, is_regular: descriptors::is_regular(&file), file, metadata })
    }

    /// Opens a file that should be an archive. A terminal is refused unless `force` is set, since nobody
    /// means to type an archive.
    pub fn open_packed(path: &Path, force: bool) -> Outcome<Input> {
        let input = Input::open(path)?;
        if input.file.is_terminal() && !force {
            return Err(Failure::of(
                input.name,
                "an archive is not read from a terminal; name a file, or see --help",
            ));
        }
        Ok(input)
    }

    /// The file's length in bytes, or `None` if it is not a regular file and so has no length known
    /// beforehand.
    pub fn len(&self) -> Option<u64> {
        self.is_regular.then_some(self.metadata.len())
    }

    /// Reads the whole file into memory. Fails if it is longer than 1/32 of the `memory` limit, which is in
    /// bytes.
    pub fn read_whole(&self, memory: u64) -> Outcome<Vec<u8>> {
        const GROWTH: u64 = 32;
        let (most, mut bytes) = (memory / GROWTH, Vec::new());
        let known = self.len().unwrap_or(0);
        if known > most || self.take(most + 1).read_to_end(&mut bytes).of(&self.name)? as u64 > most
        {
            let needed = (if known > most { known } else { 2 * most }).saturating_mul(GROWTH);
            let cause = "it is too large for the memory limit";
            return Err(Failure::of_memory(&self.name, cause, needed));
        }
        Ok(bytes)
    }

    /// Whether this input is a regular file or a disk, and so can seek.
    pub fn seeks(&self) -> bool {
        self.is_regular || platform::is_disk(&self.metadata)
    }

    /// Seeks back over the `len` bytes that have just been read, and returns a second handle to this input's
    /// file. `None` if the input cannot seek or reports a length of 0; the caller must then copy it.
    pub fn rewound_by(&self, len: usize) -> Outcome<Option<File>> {
        // The files of /proc have content but report a length of 0, so they are treated like pipes.
        if !self.seeks() || self.len() == Some(0) {
            return Ok(None);
        }
        (&self.file).seek_relative(-(len as i64)).of(&self.name)?;
        self.file.try_clone().map(Some).of(&self.name)
    }

    /// A file that can seek and holds `bytes`, which are the `len` bytes that have just been read and then
    /// the rest of this input. It is this input's own file if that can be rewound, and otherwise a temporary
    /// copy.
    pub fn rewound_or_copied(&self, len: usize, bytes: impl Read) -> Outcome<File> {
        self.rewound_by(len)?.map_or_else(|| TemporaryCopy::of(&self.name, bytes)?.whole(), Ok)
    }

    /// Removes the file at `path`. Fails and keeps the file if it has been changed or replaced since it was
    /// opened.
    pub fn remove_if_unchanged(&self, path: &Path) -> Outcome {
        if !platform::is_unchanged(&self.metadata, &fs::symlink_metadata(path).of(&self.name)?) {
            return Err(Failure::of(
                &self.name,
                "it changed while it was being read, so it is kept",
            ));
        }
        fs::remove_file(path).of(format_args!("{}: cannot remove it", self.name))
    }
}

impl Read for &Input {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        descriptors::retry_when_ready(&self.file, Wanted::Read, || (&self.file).read(bytes))
    }
}
