//! Buffers the reads of one file, so that the lines that a search found can be fetched cheaply. It reads few
//! bytes around an isolated line, and doubles the size of its reads while the lines that are asked for lie
//! close together.

use std::ops::Range;

use crate::error::Result;
use crate::text::Text;

const LEAST_BYTES: u64 = 256;
const MOST_BYTES: u64 = 1 << 20;

/// The widest gap in bytes after the buffered text (the window) across which reading still counts as
/// sequential. Reading through so little text is quicker than seeking.
const WIDEST_GAP: u64 = 2 << 10;

/// The most bytes at the end of the buffered text that are kept when the next bytes are read, since the
/// buffer may have ended inside a line.
const MOST_KEPT: usize = 4 << 10;

#[derive(Default)]
pub(super) struct FileWindow {
    /// The byte range of the file in the input. Nothing outside this range is read.
    pub file: Range<u64>,
    bytes: Vec<u8>,
    /// The offset in the input of the first of `bytes`.
    start: u64,
    /// The number of bytes that the buffer chose to fetch in its latest read of the file. It doubles while
    /// reads are sequential, so that neighbouring lines take few reads.
    read_len: u64,
}

impl FileWindow {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// Refills the buffer so that it holds the byte at the offset `start`, and at least `least` bytes from
    /// there on if the file has that many.
    fn load(&mut self, input: &mut dyn Text, start: u64, least: u64) -> Result<()> {
        let goes_on = (self.end()..=self.end().saturating_add(WIDEST_GAP)).contains(&start);
        self.read_len =
            if goes_on { MOST_BYTES.min(2 * self.read_len) } else { 0 }.max(LEAST_BYTES);
        let kept = if start == self.end() { self.bytes.len().min(MOST_KEPT) } else { 0 };
        let len = self.read_len.max(least + LEAST_BYTES / 2).min(self.file.end - start);
        let old_len = self.bytes.len();
        self.bytes.copy_within(old_len - kept.., 0);
        self.bytes.resize(kept + len as usize, 0);
        self.start = start - kept as u64;
        input.read_at(start, &mut self.bytes[kept..]).inspect_err(|_| self.bytes.clear())
    }

    /// Makes `text`, which starts at the offset `start` of the input, the contents of the buffer, so that it
    /// need not be read again. Does nothing if `text` is empty.
    pub(super) fn adopt(&mut self, start: u64, text: Vec<u8>) {
        if !text.is_empty() {
            (self.start, self.bytes, self.read_len) = (start, text, 0);
        }
    }

    /// The first bytes of `range`: as many as the buffer holds, and at least one. `range` must not be empty.
    fn front_of(&mut self, input: &mut dyn Text, range: Range<u64>) -> Result<&[u8]> {
        if !(self.start..self.end()).contains(&range.start) {
            self.load(input, range.start, 0)?;
        }
        Ok(&self.bytes[(range.start - self.start) as usize
            ..(range.end.min(self.end()) - self.start) as usize])
    }

    /// Calls `take` with the bytes in `range` of the input, one piece at a time.
    pub(super) fn for_each(
        &mut self,
        input: &mut dyn Text,
        mut range: Range<u64>,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !range.is_empty() {
            let piece = self.front_of(input, range.clone())?;
            range.start += piece.len() as u64;
            take(piece)?;
        }
        Ok(())
    }

    pub(super) fn read(
        &mut self,
        input: &mut dyn Text,
        offset: u64,
        mut out: &mut [u8],
    ) -> Result<()> {
        self.for_each(input, offset..offset + out.len() as u64, |piece| {
            out.split_off_mut(..piece.len()).unwrap_or_default().copy_from_slice(piece);
            Ok(())
        })
    }

    /// The offset in the input of the start of the line that holds the byte at `place`.
    pub(super) fn line_start(&mut self, input: &mut dyn Text, place: u64) -> Result<u64> {
        let mut end = place;
        while end > self.file.start {
            if !(self.start + 1..=self.end()).contains(&end) {
                let back = (4 * (place - end))
                    .clamp(LEAST_BYTES / 2, MOST_BYTES / 2)
                    .min(end - self.file.start);
                let gap = end
                    .checked_sub(self.end())
                    .filter(|&gap| gap <= WIDEST_GAP && self.end() >= self.file.start);
                let back = gap.unwrap_or(back);
                self.load(input, end - back, back)?;
            }
            let start = self.start.max(self.file.start);
            if let Some(found) = memchr::memrchr(b'\n', self.front_of(input, start..end)?) {
                return Ok(start + found as u64 + 1);
            }
            end = start;
        }
        Ok(end)
    }

    /// The offset in the input of the first line feed at or after `place`, or of the file's end if there is
    /// none.
    pub(super) fn line_end(&mut self, input: &mut dyn Text, mut place: u64) -> Result<u64> {
        while place < self.file.end {
            let piece = self.front_of(input, place..self.file.end)?;
            if let Some(found) = memchr::memchr(b'\n', piece) {
                return Ok(place + found as u64);
            }
            place += piece.len() as u64;
        }
        Ok(place)
    }
}
