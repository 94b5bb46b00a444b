//! Reads the lines of one file. It takes little around a lone line, and more and more while lines are dense.

use std::ops::Range;

use crate::error::Result;
use crate::text::Text;

const LEAST_BYTES: u64 = 256;
const MOST_BYTES: u64 = 1 << 20;

/// Passing over less text than this is quicker than seeking.
const WIDEST_GAP: u64 = 2 << 10;

/// So much stays when the window moves on, as it may have ended inside a line.
const MOST_KEPT: usize = 4 << 10;

#[derive(Default)]
pub(super) struct FileWindow {
    /// Nothing outside it is read.
    pub file: Range<u64>,
    bytes: Vec<u8>,
    start: u64,
    /// The bytes that the latest read asked for.
    step: u64,
}

impl FileWindow {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// Makes the window hold `start`, and at least so many bytes from there if the file has them.
    fn load(&mut self, input: &mut dyn Text, start: u64, least: u64) -> Result<()> {
        let goes_on = (self.end()..=self.end().saturating_add(WIDEST_GAP)).contains(&start);
        self.step = if goes_on { MOST_BYTES.min(2 * self.step) } else { 0 }.max(LEAST_BYTES);
        let kept = if start == self.end() { self.bytes.len().min(MOST_KEPT) } else { 0 };
        let (old_len, len) =
            (self.bytes.len(), self.step.max(least + LEAST_BYTES / 2).min(self.file.end - start));
        self.bytes.copy_within(old_len - kept.., 0);
        self.bytes.resize(kept + len as usize, 0);
        self.start = start - kept as u64;
        input.read_at(start, &mut self.bytes[kept..]).inspect_err(|_| self.bytes.clear())
    }

    /// Takes `text`, if there is any, as that from `start` on.
    pub(super) fn adopt(&mut self, start: u64, text: Vec<u8>) {
        if !text.is_empty() {
            (self.start, self.bytes, self.step) = (start, text, 0);
        }
    }

    /// The start of `range`, which must not be empty: one byte or more.
    fn front_of(&mut self, input: &mut dyn Text, range: Range<u64>) -> Result<&[u8]> {
        if !(self.start..self.end()).contains(&range.start) {
            self.load(input, range.start, 0)?;
        }
        Ok(&self.bytes[(range.start - self.start) as usize
            ..(range.end.min(self.end()) - self.start) as usize])
    }

    /// Passes `range` piece by piece.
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

    /// The start of the line that holds `place`.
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

    /// The first line feed from `place` on, or else the end of the file.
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
