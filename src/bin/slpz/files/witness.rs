//! Watches the bytes that pass to or from a file.

use std::hash::Hasher;
use std::io::{self, Read, Write};

use twox_hash::XxHash3_64;

use crate::progress::Meter;

/// The length of what passed, and its hash if one was asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Seen {
    pub len: u64,
    hash: Option<u64>,
}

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

    /// Goes on with `inner` in place of what it has watched so far.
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
