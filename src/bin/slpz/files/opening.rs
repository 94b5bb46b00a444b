//! Opens an input for questions, which need to seek.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use slpz::{Archive, ErrorKind, Part, Resources};

use super::input::Input;
use super::seekable::Seekable;
use super::{platform, unpack};
use crate::args::PartFlag;
use crate::failure::{Failure, Naming, Outcome};
use crate::warnings;

pub type OpenArchive = Archive<BufReader<Seekable>>;

impl Input {
    /// Opens the archive for questions. A pipe cannot seek, so it is copied to a temporary file.
    pub fn archive(&self, resources: &Resources) -> Outcome<OpenArchive> {
        let file =
            if self.seeks() { self.file.try_clone().of(&self.name)? } else { self.spooled()? };
        self.archive_of(file, resources)
    }

    /// Opens `file`, which is this input or a copy of it.
    pub fn archive_of(&self, file: File, resources: &Resources) -> Outcome<OpenArchive> {
        self.archive_in(Seekable::Held(file), resources)
    }

    fn seeks(&self) -> bool {
        self.is_regular || platform::is_disk(&self.metadata)
    }

    /// A file with this input's bytes, or with what they hold if they are in one of [`unpack::FORMATS`];
    /// and its position.
    pub fn seekable_text(&self, memory: u64) -> Outcome<(File, u64)> {
        let mut opening = Vec::new();
        self.take(unpack::MAGIC_BYTES).read_to_end(&mut opening).of(&self.name)?;
        // The files of /proc have a text but no length.
        if self.seeks() && self.len() != Some(0) && unpack::format_of(&opening).is_none() {
            let start = (&self.file).seek(io::SeekFrom::Current(-(opening.len() as i64)));
            return start.and_then(|start| Ok((self.file.try_clone()?, start))).of(&self.name);
        }
        let text = unpack::text_of(opening.chain(self), &self.name, memory).of(&self.name)?;
        self.copied(text).map(|copy| (copy, 0))
    }

    /// Makes the part that the user has named, if any, the text of this input's `archive`.
    pub fn select(&self, archive: &mut OpenArchive, selection: &PartFlag) -> Outcome<Option<Part>> {
        let part =
            selection.name()?.map(|name| archive.find_part(name)).transpose().of(&self.name)?;
        archive.select(part.as_ref()).of(&self.name).map(|()| part)
    }

    /// [`Input::archive`], which keeps no file open if it has a name to find it by again.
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
        warnings::report(&self.name, archive.warnings());
        Ok(archive)
    }

    fn spooled(&self) -> Outcome<File> {
        // An endless stream that is no archive must be refused before it fills the disk.
        const HEADER_AND_FIRST_RECORD: u64 = 64;
        let mut start = Vec::new();
        self.take(HEADER_AND_FIRST_RECORD).read_to_end(&mut start).of(&self.name)?;
        match Archive::open(io::Cursor::new(&start)) {
            Err(error) if error.kind() != ErrorKind::Truncated => {
                return Err(self.refuse_question(&error, &start));
            }
            _ => {}
        }
        self.copied(start.chain(self))
    }

    /// A temporary file with `text`, which comes from this input.
    fn copied(&self, text: impl Read) -> Outcome<File> {
        let name =
            format!("{}: cannot copy it to a temporary file (TMPDIR names the folder)", self.name);
        let (mut copy, mut text) =
            (tempfile::tempfile().of(&name)?, BufReader::with_capacity(1 << 18, text));
        while let piece @ [_, ..] = text.fill_buf().of(&self.name)? {
            let len = copy.write_all(piece).map(|()| piece.len()).of(&name)?;
            text.consume(len);
        }
        copy.rewind().map(|()| copy).of(name)
    }

    /// Those that tell its format, or none if it cannot be read again.
    fn first_bytes(&self) -> Vec<u8> {
        let mut first = Vec::new();
        _ = (&self.file)
            .rewind()
            .and_then(|()| self.take(unpack::MAGIC_BYTES).read_to_end(&mut first));
        first
    }

    /// Says how to make an archive of an input that is none, and that has this `start`.
    fn refuse_question(&self, error: &slpz::Error, start: &[u8]) -> Failure {
        match Failure::of_library(&self.name, error) {
            Failure::Failed(message) if error.kind() == ErrorKind::NotAnArchive => {
                let packed = |suffix: &std::ffi::OsStr| {
                    ["gz", "xz", "zst", "bz2", "slpz"].iter().any(|known| suffix == *known)
                };
                let is_plain = self.len().is_some()
                    && self.path.as_ref().is_some_and(|path| !path.extension().is_some_and(packed));
                let file = if is_plain { &self.name } else { "FILE" };
                Failure::Failed(match unpack::format_of(start).is_some() {
                    true => format!("{message}; run `slpz compress --unpack` on it first"),
                    false => format!("{message}; run `slpz compress {file}` on the text first"),
                })
            }
            other => other,
        }
    }
}
