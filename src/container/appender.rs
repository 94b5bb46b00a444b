//! Adds a member to an archive in a file, so that the file is a whole archive at every moment.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom, Write};

use super::archive::Archive;
use super::options::Options;
use super::records::{UNFINISHED_BYTES, unfinished_member};
use super::writer::Writer;
use crate::error::Result;

/// Writes go to the file in pieces of at least this size.
const BUFFER_BYTES: usize = 1 << 20;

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
    writer: Writer<PendingMember>,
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
        let mut member = PendingMember {
            file,
            start: None,
            head: Vec::new(),
            buffer: Vec::new(),
            written: 0,
            reserved: 0,
        };
        if names_of(&member.file)? < names_before {
            return Err(io::Error::other(
                "the archive was replaced or removed while this waited for it; open it again",
            )
            .into());
        }
        if member.file.seek(SeekFrom::End(0))? == 0 {
            Writer::new(&member.file)?.finish()?;
        }
        member.file.rewind()?;
        let mut archive =
            Archive::with_resources(BufReader::new(member.file.try_clone()?), &options.resources)?;
        member.start = Some(archive.finished_len());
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

/// The end of the file. A new member is written behind a mark that says to pass over it, and its own
/// first bytes then take the mark's place in one small write.
struct PendingMember {
    file: File,
    /// Where the archive's last finished member ends, while the file may have to be cut back to that.
    start: Option<u64>,
    /// The bytes that will replace the mark, and those that wait to be written.
    head: Vec<u8>,
    buffer: Vec<u8>,
    /// How much of the member lies before the buffer, and how much the mark covers.
    written: u64,
    reserved: u64,
}

impl PendingMember {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(self.start.unwrap_or(0) + offset))?;
        (&self.file).write_all(bytes)
    }

    /// Writes the buffer, after making room for so many bytes `beyond` it if it has none.
    fn write_buffer(&mut self, beyond: u64) -> io::Result<()> {
        let (start, end) = (self.start.unwrap_or(0), self.written + self.buffer.len() as u64);
        if self.reserved == 0 {
            // Whatever an earlier crash has left goes.
            self.file.set_len(start)?;
        }
        if end > self.reserved {
            // Zeros may follow an archive, and nothing else may unless the mark covers it. So each of
            // these must be on disk before the next.
            self.reserved = end + beyond;
            self.file.set_len(start + self.reserved)?;
            self.file.sync_data()?;
            self.write_at(0, &unfinished_member(self.reserved - UNFINISHED_BYTES as u64))?;
            self.file.sync_data()?;
        }
        self.write_at(self.written, &self.buffer)?;
        self.written = end;
        self.buffer.clear();
        Ok(())
    }

    fn commit(mut self) -> io::Result<u64> {
        // A member that is shorter than the mark has neither frames nor files.
        if self.head.len() < UNFINISHED_BYTES {
            return Ok(0);
        }
        self.write_buffer(0)?;
        self.file.sync_data()?;
        self.write_at(0, &self.head)?;
        self.file.set_len(self.start.unwrap_or(0) + self.written)?;
        self.file.sync_data()?;
        self.start = None;
        Ok(self.written)
    }
}

impl Write for PendingMember {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= BUFFER_BYTES {
            self.write_buffer(self.written)?;
        }
        let bytes = &bytes[..bytes.len().min(BUFFER_BYTES)];
        let (head, rest) = bytes.split_at(bytes.len().min(UNFINISHED_BYTES - self.head.len()));
        self.head.extend(head);
        self.written += head.len() as u64;
        self.buffer.extend(rest);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for PendingMember {
    fn drop(&mut self) {
        if let Some(start) = self.start.filter(|_| self.reserved > 0) {
            // If this fails too, the mark is still there.
            _ = self.file.set_len(start);
        }
        _ = self.file.unlock();
    }
}
