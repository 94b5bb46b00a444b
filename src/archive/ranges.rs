//! Lets an archive be read from anything that gives ranges of bytes on request, such as an object in a store.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use crate::error::Error;

/// Bytes that several threads can read at once, each at an offset of its own.
///
/// slpz asks for few and large ranges: one for each long frame, and one for many short frames or headers. So an
/// implementation may turn every call into a request over a network, without a buffer.
pub trait ReadAt {
    /// Reads bytes from `offset` on into `out`, and returns their number. That may be less than `out.len()`, but
    /// is 0 only at the end of the bytes or for an empty `out`.
    ///
    /// # Errors
    /// Any, which the caller gets as [`Io`](crate::ErrorKind::Io).
    fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize>;

    /// The number of bytes.
    ///
    /// # Errors
    /// As for [`ReadAt::read_at`].
    fn size(&self) -> io::Result<u64>;
}

#[cfg(any(unix, windows))]
impl ReadAt for File {
    fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, out, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_read(self, out, offset);
    }

    fn size(&self) -> io::Result<u64> {
        // Only seeking gives the size of a disk. It is avoided for a file, since a clone may be writing at its offset.
        match self.metadata()? {
            metadata if metadata.is_file() => Ok(metadata.len()),
            _ => Seek::seek(&mut &*self, SeekFrom::End(0)),
        }
    }
}

impl ReadAt for [u8] {
    fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        usize::try_from(offset)
            .ok()
            .and_then(|offset| self.get(offset..))
            .unwrap_or_default()
            .read(out)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }
}

macro_rules! read_through {
    ($(impl[$($bounds:tt)*] $owner:ty;)*) => {$(
        impl<$($bounds)*> ReadAt for $owner {
            fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
                (**self).read_at(offset, out)
            }

            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }
        }
    )*};
}

read_through! {
    impl[] Vec<u8>;
    impl[T: ReadAt + ?Sized] &T;
    impl[T: ReadAt + ?Sized] Box<T>;
    impl[T: ReadAt + ?Sized] Arc<T>;
}

/// Makes a [`ReadAt`] the input of an [`Archive`](crate::Archive), which can then be
/// [shared](crate::Archive::shared) between threads. It keeps the position that [`Read`] and [`Seek`] need.
#[derive(Clone, Debug)]
pub struct Ranged<S> {
    pub(super) bytes: S,
    position: u64,
}

impl<S: ReadAt> Ranged<S> {
    /// An input that starts at the first of `bytes`. O(1).
    pub fn new(bytes: S) -> Self {
        Ranged { bytes, position: 0 }
    }
}

impl<S: ReadAt> Read for Ranged<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.bytes.read_at(self.position, out).inspect(|&len| self.position += len as u64)
    }
}

impl<S: ReadAt> Seek for Ranged<S> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = position_after(to, self.position, || self.bytes.size())?;
        Ok(self.position)
    }
}

/// The position that seeking `to` leads to from `position`. `len` gives the length of the bytes if it is needed.
pub(super) fn position_after(
    to: SeekFrom,
    position: u64,
    len: impl FnOnce() -> io::Result<u64>,
) -> io::Result<u64> {
    let position = match to {
        SeekFrom::Start(position) => Some(position),
        SeekFrom::End(distance) => len()?.checked_add_signed(distance),
        SeekFrom::Current(distance) => position.checked_add_signed(distance),
    };
    Ok(position.ok_or_else(|| Error::invalid_input("the position is negative or past 2^64"))?)
}
