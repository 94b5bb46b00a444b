//! An archive's bytes that count how they are read, which shows what a call touches.

use std::sync::atomic::{AtomicUsize, Ordering};

use slpz::{Archive, Ranged, ReadAt};

#[derive(Default)]
pub struct Counted {
    bytes: Vec<u8>,
    reads: AtomicUsize,
    bytes_read: AtomicUsize,
}

impl Counted {
    pub fn new(bytes: Vec<u8>) -> Counted {
        Counted { bytes, ..Counted::default() }
    }

    pub fn open(&self) -> Archive<Ranged<&Counted>> {
        Archive::open(Ranged::new(self)).unwrap()
    }

    /// The number of reads and of bytes read since the last call.
    pub fn take(&self) -> (usize, usize) {
        (self.reads.swap(0, Ordering::Relaxed), self.bytes_read.swap(0, Ordering::Relaxed))
    }
}

impl ReadAt for Counted {
    fn read_at(&self, offset: u64, out: &mut [u8]) -> std::io::Result<usize> {
        let len = self.bytes.read_at(offset, out)?;
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.bytes_read.fetch_add(len, Ordering::Relaxed);
        Ok(len)
    }

    fn size(&self) -> std::io::Result<u64> {
        self.bytes.size()
    }
}
