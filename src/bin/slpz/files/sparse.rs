//! Writes sparse files: whole blocks of zeros in the text become holes, which take no disk space.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use super::output::Output;
use crate::report::failure::blamed_on;

/// The size in bytes of the smallest hole (a run of zeros that takes no disk space) that common file systems
/// keep.
const BLOCK_BYTES: u64 = 4096;

/// A writer that seeks over blocks of zeros instead of writing them. It must be flushed at the end.
pub struct Sparse<'a> {
    output: &'a Output,
    /// The output's file, for seeking. `None` if the output cannot have holes.
    file: Option<&'a File>,
    /// The offset in the file at which the next byte belongs.
    position: u64,
    /// The number of zero bytes that have been skipped since the last write.
    hole: u64,
}

impl<'a> Sparse<'a> {
    pub fn new(output: &'a Output) -> Self {
        let (file, position) = output.growing_file().unzip();
        Sparse { output, file, position: position.unwrap_or(0), hole: 0 }
    }

    /// Writes `bytes`, which end at `self.position`, after seeking over any zeros that were skipped before
    /// them.
    fn write_after_hole(&mut self, mut file: &File, bytes: &[u8]) -> io::Result<()> {
        if !bytes.is_empty() && std::mem::take(&mut self.hole) > 0 {
            let start = SeekFrom::Start(self.position - bytes.len() as u64);
            file.seek(start).map_err(|error| blamed_on(&self.output.name, error))?;
        }
        self.output.write_all(bytes)
    }
}

impl Write for Sparse<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(file) = self.file else { return self.output.write(bytes) };
        let (mut unwritten, mut at) = (0, 0);
        while at < bytes.len() {
            let len = ((BLOCK_BYTES - self.position % BLOCK_BYTES) as usize).min(bytes.len() - at);
            if bytes[at..at + len] == [0; BLOCK_BYTES as usize][..len] {
                self.write_after_hole(file, &bytes[unwritten..at])?;
                (self.hole, unwritten) = (self.hole + len as u64, at + len);
            }
            (at, self.position) = (at + len, self.position + len as u64);
        }
        self.write_after_hole(file, &bytes[unwritten..]).map(|()| bytes.len())
    }

    /// If the text ends in zeros that were skipped, writes the last of them, since seeking alone does not
    /// lengthen a file.
    fn flush(&mut self) -> io::Result<()> {
        self.file.filter(|_| self.hole > 0).map_or(Ok(()), |file| self.write_after_hole(file, &[0]))
    }
}
