//! Reads an archive's framing in few reads. It finds the archive's maps from the end, and then gives the framing
//! from front to back: from a map's copy where there is one, and elsewhere from the archive, a window at a time.
//!
//! A map is used only if the framing before it ends exactly where the map starts. So an archive that is stored
//! inside another one cannot pass its own maps off as those of the outer archive.

use std::io::{self, Read};
use std::ops::Range;

use super::bytes::{ArchiveBytes, Window};
use crate::error::{Error, Result};
use crate::format::directory::framing_log::{
    LONGEST_READ_WHOLE, MOST_READS_WITHOUT_MAP, ReadAhead, WINDOW_BYTES,
};
use crate::format::directory::order::out_of_place;
use crate::format::directory::record::{DIRECTORY, DirectoryRecord};
use crate::format::payload::read_exactly;
use crate::format::reading::RecordInput;
use crate::format::records::{LOCATED_END_BYTES, located_distance};
use crate::format::table;

/// The bytes that are fetched from an archive's end to see whether it has a directory at all.
const PROBE_BYTES: u64 = 4 << 10;

/// A copy of the framing in `span` of the input.
pub(crate) struct FramingCopy {
    pub span: Range<u64>,
    pub framing: Vec<u8>,
}

pub(super) struct FramingInput<'a> {
    bytes: &'a mut dyn ArchiveBytes,
    /// The range of the input that the archive takes. Bytes that another process appends meanwhile are ignored.
    span: Range<u64>,
    /// The offset in the input of the next byte.
    pub at: u64,
    window: Window,
    read_ahead: ReadAhead,
    /// Whether a table of files has been read. Such an archive may well be opened just to list it, so it is worth
    /// more bytes to save reads. Any other is opened to read its frames, and those should be fetched only once.
    has_files: bool,
    /// The number of windows that have been fetched in reading forwards.
    reads: u64,
    /// The windows that were fetched in finding the maps and lie ahead, the nearest last.
    windows_ahead: Vec<Window>,
    /// The copies that lie ahead, the nearest last.
    copies_ahead: Vec<FramingCopy>,
    /// The copy that is being read, and how many of its bytes have been.
    copy: Option<(FramingCopy, usize)>,
}

impl<'a> FramingInput<'a> {
    /// Prepares to read the archive in `span` of `bytes`. `known` is a copy of the framing at the archive's end,
    /// if the caller has one. Maps are sought until they take `room` bytes of memory.
    pub(super) fn new(
        bytes: &'a mut dyn ArchiveBytes,
        span: Range<u64>,
        known: Option<FramingCopy>,
        room: usize,
    ) -> Result<Self> {
        let (mut end, mut held) = (known.as_ref().map_or(span.end, |known| known.span.start), 0);
        let mut input = FramingInput {
            bytes,
            at: span.start,
            span,
            window: Window::default(),
            read_ahead: ReadAhead::default(),
            has_files: false,
            reads: 0,
            windows_ahead: Vec::new(),
            copies_ahead: Vec::from_iter(known),
            copy: None,
        };
        while held < room {
            let windows = input.windows_ahead.len();
            let Some(copy) = input.map_before(end)? else {
                // An append may be under way, so bytes that were fetched too early could disagree with those
                // before them. A single window for all the archive was fetched in order.
                let is_all = end == input.span.end && end - input.span.start <= PROBE_BYTES;
                input.windows_ahead.truncate(windows + usize::from(is_all));
                break;
            };
            let fetched = input.windows_ahead[windows..].iter().map(|window| window.bytes.len());
            (end, held) = (
                copy.span.start,
                held + copy.framing.len() + size_of::<FramingCopy>() + fetched.sum::<usize>(),
            );
            input.copies_ahead.push(copy);
        }
        input.windows_ahead.sort_by_key(|window| std::cmp::Reverse(window.start));
        Ok(input)
    }

    /// Whether the latest bytes of the framing came from a copy, and not from their own place.
    pub(super) fn is_in_copy(&self) -> bool {
        self.copy.is_some()
    }

    fn fetch(&mut self, range: Range<u64>) -> Result<Window> {
        Window::of(self.bytes, range.start..range.end.min(self.span.end))
    }

    /// The bytes in `range` of the input, as far as it has them. Unless one of the latest windows holds them,
    /// a window for the wider range `around` is fetched.
    fn bytes_ahead(&mut self, range: Range<u64>, around: Range<u64>) -> Result<&[u8]> {
        let len = (range.end.min(self.span.end).saturating_sub(range.start)) as usize;
        let holds = |window: &Window| window.bytes_from(range.start).len() >= len;
        let age = self.windows_ahead.iter().rev().take(3).position(holds);
        if age.is_none() {
            let window = self.fetch(around)?;
            self.windows_ahead.push(window);
        }
        let held = self.windows_ahead[self.windows_ahead.len() - 1 - age.unwrap_or(0)]
            .bytes_from(range.start);
        Ok(&held[..len.min(held.len())])
    }

    /// The map that the member which ends at the offset `end` leads to. `None` if there is no locator, or no
    /// map where it points: reading the archive from its start then shows whether anything is wrong.
    fn map_before(&mut self, end: u64) -> Result<Option<FramingCopy>> {
        const LONGEST_RECORD: u64 = 261;
        let first = self.span.start;
        let Some(locator) = end.checked_sub(LOCATED_END_BYTES as u64).filter(|&at| at > first)
        else {
            return Ok(None);
        };
        let len = if end == self.span.end { PROBE_BYTES } else { WINDOW_BYTES };
        let last = self.bytes_ahead(locator..end, end.saturating_sub(len).max(first)..end)?;
        let distance = last.try_into().ok().and_then(located_distance);
        let Some(at) =
            distance.and_then(|distance| locator.checked_sub(distance)).filter(|&at| at > first)
        else {
            return Ok(None);
        };
        let record =
            self.bytes_ahead(at..end.min(at + LONGEST_RECORD), at..end.min(at + WINDOW_BYTES))?;
        let metadata =
            record.first().and_then(|&len| record.get(2..2 + usize::from(len))).unwrap_or_default();
        let Ok((checks, Some(DirectoryRecord::Map { table_len, span }))) =
            DirectoryRecord::decode(metadata)
        else {
            return Ok(None);
        };
        let payload_at = at + metadata.len() as u64 + 6;
        if !(1..=at - first).contains(&span) || payload_at + checks.len > locator {
            return Ok(None);
        }
        let range = payload_at..payload_at + checks.len;
        let mut held =
            self.bytes_ahead(range.clone(), range.start..end.min(range.end + WINDOW_BYTES))?;
        let payload = checks.read(DIRECTORY, |out| read_exactly(&mut held, out))?;
        Ok(Some(FramingCopy {
            span: at - span..at,
            framing: table::unpack(&payload, table_len, DIRECTORY)?,
        }))
    }

    /// Ends the copy that is being read if it has no more bytes.
    fn end_finished_copy(&mut self) -> Result<()> {
        match self.copy.take_if(|(copy, read)| *read == copy.framing.len()) {
            Some((copy, _)) if copy.span.end != self.at => Err(out_of_place()),
            _ => Ok(()),
        }
    }

    /// Reads from the archive's own bytes at the offset `at`, as far as one window goes.
    fn read_window(&mut self, out: &mut [u8]) -> Result<usize> {
        while self.window.bytes_from(self.at).is_empty()
            && let Some(window) = self.windows_ahead.pop_if(|window| window.start <= self.at)
        {
            self.window = window;
        }
        if self.window.bytes_from(self.at).is_empty() && self.at < self.span.end {
            self.reads += 1;
            let takes_rest = self.has_files
                && self.reads > MOST_READS_WITHOUT_MAP
                && self.span.end - self.at <= LONGEST_READ_WHOLE;
            let len = if takes_rest {
                LONGEST_READ_WHOLE
            } else {
                self.read_ahead.window_bytes().max(out.len() as u64)
            };
            self.window = self.fetch(self.at..self.at.saturating_add(len))?;
        }
        Ok(self.window.bytes_from(self.at).read(out)?)
    }
}

impl Read for FramingInput<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.end_finished_copy()?;
        let len = match &mut self.copy {
            Some((copy, read)) => (&copy.framing[*read..]).read(out).inspect(|len| *read += len)?,
            None => self.read_window(out)?,
        };
        self.at += len as u64;
        Ok(len)
    }
}

impl RecordInput for FramingInput<'_> {
    fn read_unframed(&mut self, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let len =
                Some(self.read_window(out)?).filter(|&len| len > 0).ok_or_else(Error::truncated)?;
            out = &mut out[len..];
            self.at += len as u64;
        }
        Ok(())
    }

    fn pass(&mut self, len: u64) -> Result<()> {
        if len > self.span.end.saturating_sub(self.at) {
            return Err(if self.is_in_copy() { out_of_place() } else { Error::truncated() });
        }
        self.at += len;
        self.read_ahead.pass(len);
        Ok(())
    }

    fn expect_member(&mut self, has_files: bool) -> Result<()> {
        self.has_files = has_files;
        self.end_finished_copy()?;
        while let Some(copy) = self.copies_ahead.pop_if(|copy| copy.span.start <= self.at) {
            if copy.span.start == self.at && self.copy.is_none() {
                self.copy = Some((copy, 0));
            }
        }
        Ok(())
    }
}
