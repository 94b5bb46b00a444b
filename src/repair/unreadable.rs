//! Reads from a failing disk, with zeros in place of the sectors that it refuses.

use std::io;
use std::sync::OnceLock;

use crate::archive::ranges::ReadAt;

/// The smallest unit in which a disk fails.
const SECTOR_BYTES: u64 = 512;

/// Gives zeros for each sector of some bytes that cannot be read, so that a bad sector counts as damage and stops
/// nothing. An archive's checksums keep those zeros from passing for text.
#[derive(Debug)]
pub struct ZeroUnreadable<S> {
    bytes: S,
    first_failure: OnceLock<u64>,
}

impl<S: ReadAt> ZeroUnreadable<S> {
    /// Wraps `bytes`. O(1).
    pub fn new(bytes: S) -> Self {
        ZeroUnreadable { bytes, first_failure: OnceLock::new() }
    }

    /// The offset of the first sector that was found unreadable, if any was. O(1).
    pub fn first_failure(&self) -> Option<u64> {
        self.first_failure.get().copied()
    }
}

impl<S: ReadAt> ReadAt for ZeroUnreadable<S> {
    fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        let (mut len, in_sector) =
            (out.len(), out.len().min((SECTOR_BYTES - offset % SECTOR_BYTES) as usize));
        loop {
            match self.bytes.read_at(offset, &mut out[..len]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // A long read fails for any bad sector in it, so shorter ones are tried.
                Err(_) if len > in_sector => len = in_sector.max(len / 2),
                Err(_) => break,
                read => return read,
            }
        }
        let len = self.size()?.saturating_sub(offset).min(len as u64) as usize;
        out[..len].fill(0);
        _ = self.first_failure.set(offset - offset % SECTOR_BYTES);
        Ok(len)
    }

    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }
}
