//! The bytes of an archive, of which the store asks for nothing but ranges.

use std::hash::Hasher;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use crate::format::directory::framing_log::WINDOW_BYTES;
use crate::format::payload::PayloadChecks;

pub(crate) trait ArchiveBytes {
    /// Reads some bytes from `offset` on into `out`, and returns their number, which is 0 only at the end.
    fn read_some(&mut self, offset: u64, out: &mut [u8]) -> io::Result<usize>;

    /// Reads into `out` from `offset` on, until it is full or the bytes end. Returns the number of bytes read.
    fn read_all(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        while len < out.len() {
            match self.read_some(offset + len as u64, &mut out[len..]) {
                Ok(0) => break,
                Ok(more) => len += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(len)
    }

    /// Fills `out` with the bytes from `offset` on. If they end first, the archive is cut short.
    fn read_exactly(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        if self.read_all(offset, out)? == out.len() { Ok(()) } else { Err(Error::truncated()) }
    }

    /// Passes the bytes in `range` to `take`, piece by piece.
    fn copy_to(
        &mut self,
        range: Range<u64>,
        take: &mut dyn FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<()> {
        const PIECE_BYTES: usize = 1 << 18;
        let mut piece = Vec::new();
        range.clone().step_by(PIECE_BYTES).try_for_each(|offset| {
            piece.resize((range.end - offset).min(PIECE_BYTES as u64) as usize, 0);
            self.read_exactly(offset, &mut piece).and_then(|()| Ok(take(&piece)?))
        })
    }

    /// Verifies the payload at `offset` without holding it. `what` names its owner in an error.
    fn check_payload(&mut self, offset: u64, checks: PayloadChecks, what: &str) -> Result<()> {
        let (mut hasher, place) = (XxHash3_64::new(), checks.bytes_from(offset));
        let read = self.copy_to(place.clone(), &mut |piece| {
            hasher.write(piece);
            Ok(())
        });
        read.and_then(|()| checks.confirm(hasher.finish().to_le_bytes(), what))
            .map_err(|error| error.at(place))
    }

    /// Reads the payload at `offset`, and verifies it. `what` names its owner in an error.
    fn read_checked(
        &mut self,
        mut offset: u64,
        checks: PayloadChecks,
        what: &str,
    ) -> Result<Vec<u8>> {
        let place = checks.bytes_from(offset);
        let payload = checks.read(what, |out| {
            offset += out.len() as u64;
            self.read_exactly(offset - out.len() as u64, out)
        });
        payload.map_err(|error| error.at(place))
    }
}

impl<R: Read + Seek> ArchiveBytes for R {
    fn read_some(&mut self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        self.seek(SeekFrom::Start(offset))?;
        self.read(out)
    }
}

/// Bytes of the input that have been fetched, and the offset of the first.
#[derive(Default)]
pub(crate) struct Window {
    pub start: u64,
    pub bytes: Vec<u8>,
}

impl Window {
    /// Fetches `range` of `bytes`, as far as they go.
    pub(crate) fn of(bytes: &mut dyn ArchiveBytes, range: Range<u64>) -> Result<Window> {
        let mut fetched = vec![0; range.end.saturating_sub(range.start) as usize];
        let len = bytes.read_all(range.start, &mut fetched)?;
        fetched.truncate(len);
        Ok(Window { start: range.start, bytes: fetched })
    }

    /// The window's bytes from the offset `at` on, which are none if it does not hold that byte.
    pub(super) fn bytes_from(&self, at: u64) -> &[u8] {
        let inside = at.checked_sub(self.start).and_then(|inside| usize::try_from(inside).ok());
        inside.and_then(|inside| self.bytes.get(inside..)).unwrap_or_default()
    }
}

/// An archive's bytes for one piece of work. A short read fetches a whole window around it, since the payloads
/// of short frames are mostly wanted one after another, forwards or backwards.
pub(crate) struct WindowedBytes<'a> {
    bytes: &'a mut dyn ArchiveBytes,
    /// The range of the input that the archive takes.
    span: Range<u64>,
    window: Window,
}

impl<'a> WindowedBytes<'a> {
    pub(crate) fn new(bytes: &'a mut dyn ArchiveBytes, span: Range<u64>) -> Self {
        WindowedBytes { bytes, span, window: Window::default() }
    }

    /// The same bytes, for a shorter piece of work.
    pub(super) fn reborrowed(&mut self) -> WindowedBytes<'_> {
        WindowedBytes::new(self.bytes, self.span.clone())
    }
}

impl ArchiveBytes for WindowedBytes<'_> {
    fn read_some(&mut self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        if out.len() as u64 > WINDOW_BYTES / 8 || !self.span.contains(&offset) {
            return self.bytes.read_some(offset, out);
        }
        if self.window.bytes_from(offset).is_empty() {
            let start = offset - (offset - self.span.start) % WINDOW_BYTES;
            self.window = Window::of(
                self.bytes,
                start..self.span.end.min(start.saturating_add(WINDOW_BYTES)),
            )?;
        }
        self.window.bytes_from(offset).read(out)
    }
}
