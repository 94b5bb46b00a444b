//! Adds a member to an archive in a file, so that the file is a whole archive at every moment.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom, Write};

use super::options::Options;
use super::pending_member::{LockedFile, PendingMember};
use super::writer::Writer;
use crate::archive::Archive;
use crate::error::Result;

/// Adds files to an archive on disk, sharing all that it holds.
///
/// Earlier bytes are not rewritten, and nothing counts until [`Appender::finish`] returns. Dropping
/// the appender takes back what it wrote. After a crash, readers pass over that with a
/// [`Warning`](crate::Warning), and the next appender removes it.
///
/// ```
/// use std::io::Write;
/// use slpz::{Appender, Archive, FileInfo, Options};
///
/// let mut file = tempfile::tempfile()?;
/// for (name, text) in [("monday", "to be"), ("tuesday", "or not to be")] {
///     let mut appender = Appender::open(file.try_clone()?, &Options::new())?;
///     appender.writer().begin_file(FileInfo::new(name))?;
///     appender.writer().write_all(text.as_bytes())?;
///     appender.finish()?;
/// }
/// std::io::Seek::rewind(&mut file)?;
/// assert_eq!(Archive::open(file)?.find_part("tuesday")?.text_len(), 12);
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct Appender {
    writer: Writer<PendingMember<LockedFile>>,
}

impl Appender {
    /// Takes a `file` that is open for reading and writing, and not in the mode that always appends.
    /// An empty one becomes an archive. It waits for an exclusive lock on the file, and holds that to
    /// the end. O(frames + the payloads that may be linked to).
    ///
    /// # Errors
    /// As for [`Archive::with_resources`] and [`Writer::after`]. On Unix it is [`Io`](crate::ErrorKind::Io)
    /// if the file loses its name during the wait, as it does to `slpz repack`. To rule that out
    /// from the moment of opening, lock the file first and check that its path still leads to it.
    pub fn open(file: File, options: &Options) -> Result<Appender> {
        let names_before = names_of(&file)?;
        file.lock()?;
        let mut file = LockedFile(file);
        if names_of(&file.0)? < names_before {
            return Err(io::Error::other(
                "the archive was replaced or removed while this waited for it; open it again",
            )
            .into());
        }
        if file.0.seek(SeekFrom::End(0))? == 0 {
            Writer::new(&file.0)?.finish()?;
        }
        file.0.rewind()?;
        let mut archive =
            Archive::with_resources(BufReader::new(file.0.try_clone()?), &options.resources)?;
        let start = archive.finished_len();
        let member = PendingMember::new(file, start, start < archive.archive_len());
        Ok(Appender { writer: Writer::after(&mut archive, member, options)? })
    }

    /// What takes the new files.
    pub fn writer(&mut self) -> &mut Writer<impl Write + use<>> {
        &mut self.writer
    }

    /// Makes the new text part of the archive, on disk, and returns the bytes that this has added.
    ///
    /// # Errors
    /// As for [`Writer::finish`]. The archive then has its old text.
    pub fn finish(self) -> Result<u64> {
        Ok(self.writer.finish()?.commit()?)
    }
}

/// The number of hard links to `file`.
#[cfg(unix)]
fn names_of(file: &File) -> io::Result<u64> {
    file.metadata().map(|file| std::os::unix::fs::MetadataExt::nlink(&file))
}

#[cfg(not(unix))]
fn names_of(_: &File) -> io::Result<u64> {
    Ok(1)
}

impl fmt::Debug for Appender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Appender").finish_non_exhaustive()
    }
}
