//! The file behind an archive that is open for questions.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

use crate::files::platform;

pub enum Seekable {
    /// A file that stays open.
    Held(File),
    /// A file that is reopened for each read, so that a question can span more files than may be open at
    /// once.
    Named { path: PathBuf, metadata: Box<Metadata>, position: u64 },
}

impl Read for Seekable {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Seekable::Held(file) => file.read(bytes),
            Seekable::Named { path, metadata, position } => {
                let mut file = File::open(path)?;
                if !platform::is_unchanged(metadata, &file.metadata()?) {
                    return Err(io::Error::other("it changed while it was being read"));
                }
                file.seek(SeekFrom::Start(*position))?;
                file.read(bytes).inspect(|&len| *position += len as u64)
            }
        }
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Seekable::Held(file) => file.seek(to),
            Seekable::Named { metadata, position, .. } => {
                let moved = match to {
                    SeekFrom::Start(to) => Some(to),
                    SeekFrom::End(distance) => metadata.len().checked_add_signed(distance),
                    SeekFrom::Current(distance) => position.checked_add_signed(distance),
                };
                *position = moved.ok_or(io::ErrorKind::InvalidInput)?;
                Ok(*position)
            }
        }
    }
}
