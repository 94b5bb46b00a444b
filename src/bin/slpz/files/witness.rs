//! Counts, and optionally hashes, the bytes that pass to or from a file.

use std::hash::Hasher;
use std::io::{self, Read, Write};

use twox_hash::XxHash3_64;

use crate::report::progress::Meter;

/// The number of bytes that were read or written through a [`Witness`], and their hash if one was asked for.
/// Comparing two of these verifies that an output has the same text as its input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Seen {
    pub len: u64,
    hash: Option<u64>,
}

/// Wraps a reader or a writer. It counts the bytes that pass, shows the count on a progress meter, and hashes
/// the bytes if asked to.
pub struct Witness<T> {
    inner: T,
    len: u64,
    hasher: Option<XxHash3_64>,
    meter: Meter,
}

impl<T> Witness<T> {
    pub fn new(inner: T, hashes: bool, meter: Meter) -> Self {
        Witness { inner, len: 0, hasher: hashes.then(XxHash3_64::new), meter }
    }

    pub fn seen(&self) -> Seen {
        Seen { len: self.len, hash: self.hasher.as_ref().map(Hasher::finish) }
    }

    /// Switches to another reader or writer, `inner`, and carries the count and the hash over to it.
    pub fn then<U>(self, inner: U) -> Witness<U> {
        Witness { inner, len: self.len, hasher: self.hasher, meter: self.meter }
    }

    fn see(&mut self, bytes: &[u8]) -> usize {
        self.hasher.iter_mut().for_each(|hasher| hasher.write(bytes));
        self.len += bytes.len() as u64;
        self.meter.set(self.len);
        bytes.len()
    }
}

impl<T: Read> Read for Witness<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.inner.read(bytes).map(|len| self.see(&bytes[..len]))
    }
}

impl<T: Write> Write for Witness<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).map(|len| self.see(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
