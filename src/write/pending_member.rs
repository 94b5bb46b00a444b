//! Writes a member at the end of a file so that the file is a whole archive at every moment, even after a
//! power cut. "Unfinished appends" in `formats/slpz.md` specifies the order of the writes.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::format::records::{UNFINISHED_BYTES, unfinished_member};

/// Writes go to the file in pieces of at least this many bytes.
const BUFFER_BYTES: usize = if cfg!(test) { 40 } else { 1 << 20 };

/// A file whose changes since the last [`Disk::sync`] may survive a power cut in any selection and
/// any order. Tests put a model of such a file in its place.
pub(super) trait Disk {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn resize(&mut self, len: u64) -> io::Result<()>;
    fn sync(&mut self) -> io::Result<()>;
}

/// A file that is locked against other writers until this value is dropped.
pub(super) struct LockedFile(pub File);

impl Disk for LockedFile {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset))?;
        self.0.write_all(bytes)
    }

    fn resize(&mut self, len: u64) -> io::Result<()> {
        self.0.set_len(len)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.0.sync_data()
    }
}

impl Drop for LockedFile {
    /// Unlocks the file. Closing it would not be enough, since a clone of the file shares the lock.
    fn drop(&mut self) {
        _ = self.0.unlock();
    }
}

/// A member that is being appended. It is written behind a *mark* that tells readers to pass over
/// it, and its own first bytes then take the mark's place in one small write. Dropping it before
/// [`PendingMember::commit`] takes it back.
pub(super) struct PendingMember<D: Disk> {
    disk: D,
    /// The offset in the file at which the archive's last finished member ends, and so where the appended
    /// member begins.
    start: u64,
    /// Whether an append that crashed has left bytes in the file after the archive's last finished member.
    has_leftovers: bool,
    /// The member's first bytes, which are held back until the commit. They then replace the mark that tells
    /// readers to skip the unfinished member.
    head: Vec<u8>,
    buffer: Vec<u8>,
    /// The number of bytes of the member being appended that have left the write buffer (`buffer`), including
    /// the first bytes, which are held back in `head`.
    written: u64,
    /// The number of bytes by which the file has been lengthened to make room for the appended member. Until
    /// the commit, a mark at offset `start` tells readers to skip all of them.
    reserved: u64,
    /// Whether all changes to the file are known to be on disk, as they are after a commit.
    is_synced: bool,
}

impl<D: Disk> PendingMember<D> {
    pub(super) fn new(disk: D, start: u64, has_leftovers: bool) -> Self {
        let (head, buffer) = (Vec::new(), Vec::new());
        PendingMember {
            disk,
            start,
            has_leftovers,
            head,
            buffer,
            written: 0,
            reserved: 0,
            is_synced: false,
        }
    }

    /// Writes the buffer. If the mark that tells readers to skip the unfinished member does not cover the
    /// buffer, the mark is first extended to cover the buffer and `spare_bytes` more.
    fn write_buffer(&mut self, spare_bytes: u64) -> io::Result<()> {
        let end = self.written + self.buffer.len() as u64;
        if self.reserved == 0 && !std::mem::take(&mut self.is_synced) {
            // A writer that was killed, or that gave up, may have left changes that are not on disk.
            self.disk.sync()?;
            if self.has_leftovers {
                self.disk.resize(self.start)?;
                self.disk.sync()?;
            }
        }
        if end >= self.reserved {
            // Only zeros may follow an archive without a mark that tells readers to skip them. So the file is
            // lengthened first, then the mark is written, and only then the data.
            // The last byte stays zero until the commit, since readers look for a directory at the file's end,
            // and must not find that of a member which the mark still hides.
            self.reserved = end + spare_bytes + 1;
            self.disk.resize(self.start + self.reserved)?;
            self.disk.sync()?;
            let mark = unfinished_member(self.reserved - UNFINISHED_BYTES as u64);
            self.disk.write_at(self.start, &mark)?;
            self.disk.sync()?;
        }
        self.disk.write_at(self.start + self.written, &self.buffer)?;
        self.written = end;
        self.buffer.clear();
        Ok(())
    }

    /// Makes the member part of the archive, on disk, and returns its length in bytes. Whatever is written afterwards
    /// is the next pending member.
    pub(super) fn commit(&mut self) -> io::Result<u64> {
        // A member that is shorter than the mark of an unfinished member has neither frames nor files.
        if self.head.len() < UNFINISHED_BYTES {
            (self.head, self.written) = (Vec::new(), 0);
            return Ok(0);
        }
        self.write_buffer(0)?;
        self.disk.sync()?;
        self.disk.write_at(self.start, &self.head)?;
        // Sync before truncating. If the truncation reached the disk before the member's first bytes replaced
        // the mark that tells readers to skip it, the mark would cover more bytes than the file has.
        self.disk.sync()?;
        self.disk.resize(self.start + self.written)?;
        self.disk.sync()?;
        let len = std::mem::take(&mut self.written);
        self.head.clear();
        (self.start, self.reserved, self.has_leftovers, self.is_synced) =
            (self.start + len, 0, false, true);
        Ok(len)
    }
}

impl<D: Disk> Write for PendingMember<D> {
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

impl<D: Disk> Drop for PendingMember<D> {
    fn drop(&mut self) {
        if self.reserved > 0 {
            // Sync before truncating, so that no earlier write reaches the disk afterwards, when no mark
            // would tell readers to skip it. If the truncation fails, the mark is still there.
            _ = self.disk.sync();
            _ = self.disk.resize(self.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Debug)]
    enum Change {
        Write(usize, Vec<u8>),
        Resize(usize),
    }

    /// A file that checks, after each change, everything that a power cut could leave of it.
    struct Model {
        synced: Vec<u8>,
        unsynced: Vec<Change>,
        allowed_texts: Vec<Vec<u8>>,
        /// After this many more calls, the process counts as killed and changes nothing.
        calls_left: usize,
    }

    fn changed(mut file: Vec<u8>, change: &Change) -> Vec<u8> {
        match change {
            Change::Resize(len) => file.resize(*len, 0),
            Change::Write(offset, bytes) => {
                file.resize(file.len().max(offset + bytes.len()), 0);
                file[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        file
    }

    impl Model {
        /// Checks `file`, and `file` after each selection of `changes` in each order.
        fn check(&self, file: &[u8], changes: &[Change]) {
            let text = crate::decompress(file);
            assert!(
                text.as_ref().is_ok_and(|text| self.allowed_texts.contains(text)),
                "{text:?} after some of {:?}",
                self.unsynced
            );
            let opened = crate::Archive::open(io::Cursor::new(file)).unwrap();
            assert_eq!(opened.text_len(), text.unwrap().len() as u64);
            for nth in 0..changes.len() {
                let mut others = changes.to_vec();
                self.check(&changed(file.to_vec(), &others.remove(nth)), &others);
            }
        }

        fn as_programs_see_it(&self) -> Vec<u8> {
            self.unsynced.iter().fold(self.synced.clone(), changed)
        }

        fn call(&mut self, change: Option<Change>) -> io::Result<()> {
            self.calls_left = self.calls_left.checked_sub(1).ok_or(io::ErrorKind::Other)?;
            match change {
                Some(change) => self.unsynced.push(change),
                None => (self.synced, self.unsynced) = (self.as_programs_see_it(), Vec::new()),
            }
            self.check(&self.synced, &self.unsynced);
            Ok(())
        }
    }

    impl Disk for &mut Model {
        fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
            self.call(Some(Change::Write(offset as usize, bytes.to_vec())))
        }

        fn resize(&mut self, len: u64) -> io::Result<()> {
            self.call(Some(Change::Resize(len as usize)))
        }

        fn sync(&mut self) -> io::Result<()> {
            self.call(None)
        }
    }

    /// Appends `text` to the archive in `model`, as programs see it, and returns whether the new member was
    /// committed. Unless `commits` is set, the member is dropped instead.
    fn append(model: &mut Model, text: &[u8], commits: bool) -> bool {
        let file = model.as_programs_see_it();
        let start = crate::Archive::open(io::Cursor::new(&file)).unwrap().opened.finished_len();
        let whole = [&crate::decompress(&file).unwrap(), text].concat();
        model.allowed_texts.push(whole.clone());
        let mut member = PendingMember::new(&mut *model, start, file.len() as u64 > start);
        let packed = crate::compress_with(text, &crate::Options::new().directory(true)).unwrap();
        let is_written = member.write_all(&packed).is_ok();
        let is_committed = (is_written && commits)
            .then_some(member)
            .is_some_and(|mut member| member.commit().is_ok());
        if is_committed {
            assert!(model.unsynced.is_empty());
            assert_eq!(crate::decompress(&model.synced).unwrap(), whole);
            model.allowed_texts = vec![whole];
        }
        is_committed
    }

    #[test]
    fn every_order_of_unsynced_changes_leaves_a_whole_archive() {
        let mut rng = fastrand::Rng::with_seed(1);
        let noise = Vec::from_iter((0..200).map(|_| rng.u8(..)));
        for (len, commits) in [(1, true), (70, true), (200, true), (200, false)] {
            // The first append is killed at each of its calls in turn, and a second one follows.
            for calls_left in 0..40 {
                let mut model = Model {
                    synced: crate::compress(b"old").unwrap(),
                    unsynced: Vec::new(),
                    allowed_texts: vec![b"old".to_vec()],
                    calls_left,
                };
                let is_committed = append(&mut model, &noise[..len], commits);
                assert!(calls_left < 39 || is_committed == commits);
                model.calls_left = usize::MAX;
                assert!(append(&mut model, b"next", true));
            }
        }
    }
}
