//! Provides [`Appender`], which adds new text to an existing archive on disk as one more member. The file is
//! a whole archive at every moment, so a crash cannot harm the old text.

use std::fmt;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use super::options::Options;
use super::pending_member::{LockedFile, PendingMember};
use super::writer::Writer;
use crate::archive::Archive;
use crate::error::Result;
use crate::runtime::Resources;

/// Adds files to an archive on disk. The new text may take excerpts from the text that the archive already
/// holds.
///
/// Earlier bytes are not rewritten, and readers see none of the new text until [`Appender::finish`] commits
/// it. Dropping the appender removes what it wrote. After a crash, readers skip the unfinished member with a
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
    /// Prepares to append to the archive in `file`, which must be open for reading and writing, and not in
    /// append mode. An empty file becomes an archive. This call waits for an exclusive lock on the file,
    /// which is held until the appender is finished or dropped. O(frames). If the archive has a directory, a
    /// short text is then appended by decoding only the frames that it is likely to repeat.
    ///
    /// # Errors
    /// As for [`Archive::with_resources`] and [`Writer::after`]. On Unix, [`Io`](crate::ErrorKind::Io) if the
    /// file is removed or replaced during the wait for the lock, as it is by `slpz repack`. To rule that out
    /// from the moment of opening, lock the file first and check that its path still leads to it.
    pub fn open(file: File, options: &Options) -> Result<Appender> {
        let (archive, member) = open_for_appending(file, &options.resources, true)?;
        Ok(Appender { writer: Writer::appending_to(archive, member, options)? })
    }

    /// The writer to which the new files and their text are given.
    pub fn writer(&mut self) -> &mut Writer<impl Write + use<>> {
        &mut self.writer
    }

    /// Commits the text so far to the archive on disk, at a [checkpoint](Writer::checkpoint), and returns the number
    /// of bytes that this added to the archive. Writing can then go on, and the lock stays. Neither a crash nor
    /// dropping the appender takes this text back.
    ///
    /// # Errors
    /// As for [`Writer::checkpoint`]. The archive then has the text of the last commit, and every later call fails.
    pub fn commit(&mut self) -> Result<u64> {
        self.writer.checkpoint()?;
        self.writer.guarded(|writer| Ok(writer.output().commit()?))
    }

    /// Commits the new text to the archive on disk, and returns the number of bytes that this added to the
    /// archive.
    ///
    /// # Errors
    /// As for [`Writer::finish`]. The archive then has its old text.
    pub fn finish(self) -> Result<u64> {
        Ok(self.writer.finish()?.commit()?)
    }
}

/// Locks `file`, and opens the archive in it and the member that is to follow. With `creates`, an empty file
/// becomes an archive.
pub(super) fn open_for_appending(
    file: File,
    resources: &Resources,
    creates: bool,
) -> Result<(Archive<File>, PendingMember<LockedFile>)> {
    let hard_links_before = hard_link_count(&file)?;
    file.lock()?;
    let mut file = LockedFile(file);
    if hard_link_count(&file.0)? < hard_links_before {
        let cause = "the archive was replaced or removed while this waited for it; open it again";
        return Err(io::Error::other(cause).into());
    }
    if creates && file.0.seek(SeekFrom::End(0))? == 0 {
        Writer::new(&file.0)?.finish()?;
    }
    file.0.rewind()?;
    let archive = Archive::with_resources(file.0.try_clone()?, resources)?;
    let start = archive.finished_len();
    let member = PendingMember::new(file, start, start < archive.archive_len());
    Ok((archive, member))
}

/// The number of hard links to `file`.
#[cfg(unix)]
fn hard_link_count(file: &File) -> io::Result<u64> {
    file.metadata().map(|file| std::os::unix::fs::MetadataExt::nlink(&file))
}

#[cfg(not(unix))]
fn hard_link_count(_: &File) -> io::Result<u64> {
    Ok(1)
}

impl fmt::Debug for Appender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Appender").finish_non_exhaustive()
    }
}
