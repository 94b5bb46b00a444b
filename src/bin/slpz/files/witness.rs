//! Counts, and optionally hashes, the bytes that pass to or from a file.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, BufReader, Read, Seek, Write};

use slpz::{Reader, Resources};
use twox_hash::XxHash3_64;

use crate::report::progress::Meter;

/// The number of bytes that were read or written through a [`Witness`], and their hash if one was asked for.
/// Comparing two of these verifies that an output has the same text as its input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Seen {
    pub len: u64,
    hash: Option<u64>,
}

/// Reads `file` from its start, and returns the length and hash of its text. If it `is_archive`, that text is
/// what it decompresses to.
pub fn read_back(mut file: &File, is_archive: bool, resources: &Resources) -> slpz::Result<Seen> {
    let mut text = Witness::new(io::sink()).hashing_if(true);
    file.rewind()?;
    let mut file = BufReader::with_capacity(1 << 16, file);
    if is_archive {
        Reader::with_resources(file, resources)?.read_ahead(true).copy_to(&mut text)?;
    } else {
        io::copy(&mut file, &mut text)?;
    }
    Ok(text.seen())
}

/// Wraps a reader or a writer, and counts the bytes that pass. If asked to, it also hashes them, and shows
/// the count on a progress meter.
pub struct Witness<T> {
    inner: T,
    len: u64,
    hasher: Option<XxHash3_64>,
    meter: Meter,
}

impl<T> Witness<T> {
    pub fn new(inner: T) -> Self {
        Witness { inner, len: 0, hasher: None, meter: Meter::default() }
    }

    pub fn hashing_if(self, hashes: bool) -> Self {
        Witness { hasher: hashes.then(XxHash3_64::new), ..self }
    }

    pub fn shown_on(self, meter: Meter) -> Self {
        Witness { meter, ..self }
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
