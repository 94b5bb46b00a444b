//! The bytes of an archive, of which the store asks for nothing but ranges.

use std::io::{Read, Seek, SeekFrom};

use crate::error::Result;
use crate::format::payload::{PayloadChecks, read_exactly};

pub(crate) trait ArchiveBytes {
    /// Fills `out` with the bytes from `offset` on. If they end first, the archive is cut short.
    fn read_exactly_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()>;

    /// Reads the payload at `offset`, and verifies it. `what` names its owner in an error.
    fn read_checked(
        &mut self,
        mut offset: u64,
        checks: PayloadChecks,
        what: &str,
    ) -> Result<Vec<u8>> {
        checks.read(what, |out| {
            offset += out.len() as u64;
            self.read_exactly_at(offset - out.len() as u64, out)
        })
    }
}

impl<R: Read + Seek> ArchiveBytes for R {
    fn read_exactly_at(&mut self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        read_exactly(self, out)
    }
}
