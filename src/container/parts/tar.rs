//! The regular files of a text that is a tar.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};

use super::{PartKind, Parts};
use crate::container::archive::Archive;
use crate::container::files::FileInfo;
use crate::error::{Error, Result};
use crate::text_file::visible;

/// The most bytes of headers, long names and padding between two files. Without a limit, a tiny
/// archive could hold a name of any length.
const MOST_BETWEEN_FILES: u64 = 16 << 20;

pub(super) fn is_tar(opening: &[u8]) -> bool {
    const MAGIC_AT: usize = 257;
    opening
        .get(MAGIC_AT..)
        .is_some_and(|rest| rest.starts_with(b"ustar\0") || rest.starts_with(b"ustar "))
}

/// Reads only as much as it is `allowed`.
struct Metered<'a, R> {
    text: &'a mut R,
    allowed: &'a Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.text.read(out)?;
        let left = self.allowed.get().checked_sub(len as u64);
        self.allowed
            .set(left.ok_or_else(|| io::Error::other("over 16 MiB lie between two files"))?);
        Ok(len)
    }
}

impl<R: Seek> Seek for Metered<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.text.seek(to)
    }
}

pub(super) fn list<R: Read + Seek>(archive: &mut Archive<R>, parts: &mut Parts) -> Result<()> {
    let (range, position) = (archive.range(), std::mem::take(&mut archive.position));
    let listed = list_entries(archive, range, parts);
    archive.position = position;
    listed
}

fn list_entries(
    text: &mut (impl Read + Seek),
    range: std::ops::Range<u64>,
    parts: &mut Parts,
) -> Result<()> {
    let broken = |parts: &Parts, cause: &str| {
        let place = parts.all.last().map_or("its start".to_owned(), |last| {
            format!("`{}`", visible(&String::from_utf8_lossy(last.name())))
        });
        Error::invalid_input(format!(
            "the text is a tar, but is broken after {place}: {}",
            visible(cause)
        ))
    };
    // An error of the archive itself stays what it is.
    let fault = |parts: &Parts, error: io::Error| {
        error.downcast().unwrap_or_else(|error| broken(parts, &error.to_string()))
    };
    let allowed = Cell::new(MOST_BETWEEN_FILES);
    let mut tar = tar::Archive::new(Metered { text, allowed: &allowed });
    tar.set_ignore_zeros(true);
    for entry in tar.entries_with_seek()? {
        let mut entry = entry.map_err(|error| fault(parts, error))?;
        let (start, len) = (entry.raw_file_position(), entry.size());
        if start.checked_add(len).is_none_or(|end| end > range.end - range.start) {
            return Err(broken(parts, "it is cut short"));
        }
        let is_sparse = |record: io::Result<tar::PaxExtension<'_>>| {
            record.is_ok_and(|record| record.key_bytes().starts_with(b"GNU.sparse."))
        };
        let kind = entry.header().entry_type();
        // The text of a sparse file is not one range of the tar.
        if (kind.is_file() || kind.is_contiguous())
            && !entry
                .pax_extensions()
                .is_ok_and(|records| records.is_some_and(|mut records| records.any(is_sparse)))
        {
            let (header, name) = (entry.header(), entry.path_bytes().into_owned());
            let file =
                FileInfo::as_named(name, header.mode().unwrap_or(0), header.mtime().unwrap_or(0));
            parts.push(PartKind::InTar, file, range.start + start..range.start + start + len)?;
            allowed.set(MOST_BETWEEN_FILES);
        }
    }
    Ok(())
}
