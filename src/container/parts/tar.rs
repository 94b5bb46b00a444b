//! The regular files of a text that is a tar.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom};

use super::{PartKind, PartList, pax};
use crate::container::archive::Archive;
use crate::container::files::FileInfo;
use crate::error::{Error, Result};
use crate::text_file::visible;

/// The most bytes of headers, long names and padding between two files, beside [`BYTES_PER_ENTRY`] for each folder
/// or link. Without a limit, a tiny archive could hold a name of any length.
const MOST_BETWEEN_FILES: usize = 16 << 20;
const BYTES_PER_ENTRY: usize = 2048;

/// The most folders and links in a row. Without a limit, a tiny archive could hold any number.
const MOST_PASSED_OVER: usize = 1 << 22;

/// What has been read since the last entry, and how much more may be.
struct HeaderLog {
    read: Vec<u8>,
    allowed: usize,
}

struct LoggingReader<'a, R> {
    text: &'a mut R,
    log: &'a RefCell<HeaderLog>,
}

impl<R: Read> Read for LoggingReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (len, mut log) = (self.text.read(out)?, self.log.borrow_mut());
        let left = log.allowed.checked_sub(len);
        log.allowed = left.ok_or_else(|| io::Error::other("over 16 MiB lie between two files"))?;
        log.read.extend(&out[..len]);
        Ok(len)
    }
}

impl<R: Seek> Seek for LoggingReader<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.text.seek(to)
    }
}

pub(super) fn list<R: Read + Seek>(archive: &mut Archive<R>, parts: &mut PartList) -> Result<()> {
    let (range, position) = (archive.range(), std::mem::take(&mut archive.position));
    let listed = list_entries(archive, range, parts);
    archive.position = position;
    listed
}

fn list_entries(
    text: &mut (impl Read + Seek),
    range: std::ops::Range<u64>,
    parts: &mut PartList,
) -> Result<()> {
    let broken = |parts: &PartList, cause: &str| {
        let place = parts.all.last().map_or("its start".to_owned(), |last| {
            format!("`{}`", visible(&String::from_utf8_lossy(last.name())))
        });
        Error::invalid_input(format!(
            "the text is a tar, but is broken after {place}: {}",
            visible(cause)
        ))
    };
    // An error of the archive itself stays what it is.
    let fault = |parts: &PartList, error: io::Error| {
        error.downcast().unwrap_or_else(|error| broken(parts, &error.to_string()))
    };
    let log = RefCell::new(HeaderLog { read: Vec::new(), allowed: MOST_BETWEEN_FILES });
    let (mut tar, mut passed_over) = (tar::Archive::new(LoggingReader { text, log: &log }), 0);
    tar.set_ignore_zeros(true);
    for entry in tar.entries_with_seek()? {
        let (entry, mut log) = (entry.map_err(|error| fault(parts, error))?, log.borrow_mut());
        // The size of a sparse file includes its holes.
        let is_sparse = entry.header().entry_type().is_gnu_sparse();
        let len = if is_sparse { entry.header().entry_size().unwrap_or(0) } else { entry.size() };
        let start = entry.raw_file_position();
        if start.checked_add(len).is_none_or(|end| end > range.end - range.start) {
            return Err(broken(parts, "it is cut short"));
        }
        (passed_over, log.allowed) = match regular_file(&entry, &log.read) {
            Some(file) => {
                parts.push(
                    PartKind::InTar,
                    file,
                    range.start + start..range.start + start + len,
                )?;
                (0, MOST_BETWEEN_FILES)
            }
            None if passed_over == MOST_PASSED_OVER => {
                return Err(broken(parts, "over 4 million entries lie between two files"));
            }
            None => (passed_over + 1, MOST_BETWEEN_FILES.min(log.allowed + BYTES_PER_ENTRY)),
        };
        log.read.clear();
    }
    Ok(())
}

/// `entry` as a file, if its text is one range of the tar. `read` is as for [`pax::records`].
fn regular_file(entry: &tar::Entry<'_, impl Read>, read: &[u8]) -> Option<FileInfo> {
    let header = entry.header();
    if !header.entry_type().is_file() && !header.entry_type().is_contiguous() {
        return None;
    }
    // GNU tar writes a time before 1970 in two's complement.
    let (mut name, mut seconds) =
        (entry.path_bytes().into_owned(), header.mtime().unwrap_or(0) as i64);
    for (key, value) in pax::records(read) {
        match key {
            b"path" if !value.is_empty() => name = value.to_vec(),
            b"mtime" => seconds = pax::seconds_in(value).unwrap_or(seconds),
            _ if key.starts_with(b"GNU.sparse.") => return None,
            _ => {}
        }
    }
    // Old tars mark a folder by this alone.
    (!name.ends_with(b"/")).then(|| FileInfo::as_named(name, header.mode().unwrap_or(0), seconds))
}
