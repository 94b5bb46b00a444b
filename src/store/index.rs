//! Indexes where each frame lies in an archive's bytes and in its text, so that a range of the text can be
//! read without decoding unrelated frames. The index never changes once it is built.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::OnceLock;

use super::bytes::ArchiveBytes;
use super::directory::{Directory, PayloadPlace};
use super::framing::{FramingCopy, FramingInput};
use super::losses::Breach;
use super::protection::PlacedSet;
use crate::error::{Error, Result};
use crate::format::directory::framing_log::FramingLog;
use crate::format::files::{FileInfo, FileList};
use crate::format::frame::Frame;
use crate::format::reading::{Record, RecordInput, RecordReader};
use crate::grammar::GrammarSize;
use crate::runtime::Budget;

pub(crate) struct FrameEntry {
    pub frame: Frame,
    /// The offset of the frame's payload in the archive's input.
    pub payload_at: u64,
    /// The offset of the frame's text in the archive's text.
    pub text_start: u64,
    /// The number of the last frame in the group that this frame belongs to, or the frame's own number if it
    /// is in no group. A decoded group is identified by its last frame.
    pub(super) group_end: usize,
    /// The total [weight](FrameIndex::weight_of) of this frame and all before it.
    weight_so_far: u64,
    /// The offset in the bare text of the frame's group at which the frame ends. The group's frames get theirs
    /// in order, when a read first traces an excerpt.
    pub(super) bare_end: OnceLock<u64>,
    /// The breach that this entry stands for, if it is no true frame.
    pub breach: Option<Box<Breach>>,
    /// Whether the entry is a breach, has one among its sources, or is unconfirmed.
    pub meets_breach: bool,
    /// Whether the frame's record is the first after a breach, so that its CRC could not be checked.
    pub is_unconfirmed: bool,
}

impl FrameEntry {
    /// The entry for a `frame` that follows the `earlier` ones, among which its sources must be.
    pub(crate) fn after(
        earlier: &[FrameEntry],
        frame: Frame,
        payload_at: u64,
    ) -> Result<FrameEntry> {
        let text_start = earlier.last().map_or(0, FrameEntry::text_end);
        let first_source = earlier.get(earlier.len() - frame.source_count() as usize);
        if first_source.is_some_and(|first| {
            (text_start - first.text_start).checked_add(frame.text_len()).is_none()
        }) {
            return Err(Error::damaged("linked frames have 2^64 bytes or more"));
        }
        text_start.checked_add(frame.text_len()).ok_or_else(text_too_long)?;
        Ok(FrameEntry {
            frame,
            payload_at,
            text_start,
            group_end: 0,
            weight_so_far: 0,
            bare_end: OnceLock::new(),
            breach: None,
            meets_breach: false,
            is_unconfirmed: false,
        })
    }

    /// The bytes of the archive's input that the frame's payload takes.
    pub(crate) fn payload_bytes(&self) -> Range<u64> {
        self.frame.checks().bytes_from(self.payload_at)
    }

    pub(crate) fn text_end(&self) -> u64 {
        self.text_start + self.frame.text_len()
    }
}

/// The memory that a unit is likely to take, in bytes.
pub(crate) struct MemoryNeeds {
    pub to_decode: u64,
    pub once_decoded: u64,
    /// The size of the largest grammar that a question must be able to work on at once. For a group, this is
    /// the size of its largest frame once joined.
    pub size: GrammarSize,
}

pub(crate) struct FrameIndex {
    pub entries: Vec<FrameEntry>,
    pub directory: Directory,
    pub parity: Vec<PlacedSet>,
}

impl FrameIndex {
    pub(crate) fn new(mut entries: Vec<FrameEntry>) -> FrameIndex {
        /// The weight that every frame has beside its grammar, for the fixed work of decoding it.
        const WEIGHT_PER_FRAME: u64 = 4096;
        let mut weight = 0u64;
        for entry in &mut entries {
            weight = weight.wrapping_add(entry.frame.memory_when_joined() + WEIGHT_PER_FRAME);
            entry.weight_so_far = weight;
        }
        let mut rest = &mut entries[..];
        while let Some(last) = rest.len().checked_sub(1) {
            let group;
            (rest, group) = rest.split_at_mut(last - rest[last].frame.source_count() as usize);
            group.iter_mut().for_each(|entry| entry.group_end = last);
        }
        FrameIndex { entries, directory: Directory::default(), parity: Vec::new() }
    }

    /// Reads the archive from the offset `start` of `input` to its end. Returns the span that it takes, its index,
    /// and the reader of its records.
    pub(crate) fn read_settled(
        input: &mut (impl Read + Seek),
        start: u64,
        budget: Budget,
    ) -> Result<(Range<u64>, FrameIndex, RecordReader)> {
        const MOST_ATTEMPTS: usize = 32;
        let (mut attempts, mut earlier) = (0, None);
        loop {
            attempts += 1;
            let (mut span, mut records) =
                (start..input.seek(SeekFrom::End(0))?.max(start), RecordReader::default());
            let error = match FrameIndex::read(input, &mut span, &mut records, budget) {
                Ok(index) => return Ok((span, index, records)),
                Err(error) => error,
            };
            // Readers take no lock, so a commit between two reads can look like damage. True damage stays the same.
            let seen = (span, error.damaged_bytes());
            if !error.is_damage()
                || attempts == MOST_ATTEMPTS
                || earlier.replace(seen.clone()) == Some(seen)
            {
                return Err(error);
            }
        }
    }

    /// Builds the index from the framing in the byte range `span` of `bytes`, which `records` parses. The index
    /// must fit in `budget`. `span` is shortened if the input has been meanwhile, as by the last step of a commit.
    fn read(
        bytes: &mut dyn ArchiveBytes,
        span: &mut Range<u64>,
        records: &mut RecordReader,
        budget: Budget,
    ) -> Result<FrameIndex> {
        let input = &mut FramingInput::new(bytes, span.clone(), None, budget.bytes() / 2)?;
        let (mut entries, mut directory, mut parity) =
            (Vec::new(), Directory::default(), Vec::new());
        while let Some(record) = records.next(input)? {
            let at = input.at;
            let place = records.latest_payload(record.unread_len());
            input.pass(record.unread_len()).map_err(|error| error.at(place))?;
            match record {
                Record::Frame(frame) => entries.push(FrameEntry::after(&entries, frame, at)?),
                Record::Skippable(checks, Some(record)) => {
                    let place = PayloadPlace { at, checks, table_len: record.table_len() };
                    directory.add(record, place, records.member_start as u64, entries.len())
                }
                Record::SmallTable(checks, text_start) if input.is_in_copy() => {
                    let place = PayloadPlace { at: at - checks.len, checks, table_len: 0 };
                    directory.copied_tables.push((text_start, place, false.into()))
                }
                Record::Parity(_, set, member_at) => parity.push(PlacedSet { set, member_at }),
                Record::SmallTable(..) | Record::Skippable(..) => {}
            }
            let memory = (size_of_val(&entries[..]) + size_of_val(&parity[..])) as u64
                + directory.memory_bytes();
            if memory > budget.bytes() as u64 {
                // The error estimates the whole index by assuming that the rest of the input is like its start.
                budget.spend(memory.saturating_mul(span.end.div_ceil(at).max(1)))?;
            }
        }
        span.end = input.at;
        records.log.cut_at(span.end - span.start - records.trailing);
        Ok(FrameIndex { directory, parity, ..FrameIndex::new(entries) })
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.entries.last().map_or(0, FrameEntry::text_end)
    }

    pub(crate) fn frames(&self) -> impl DoubleEndedIterator<Item = &Frame> + ExactSizeIterator {
        self.entries.iter().map(|entry| &entry.frame)
    }

    /// Yields the range of frame numbers of each group, in order. A frame that is in no group gets a range of
    /// its own.
    pub(crate) fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let from = |first: usize| self.entries.get(first).map(|entry| first..entry.group_end + 1);
        std::iter::successors(from(0), move |group| from(group.end))
    }

    /// The frames of the unit whose last frame is `last`.
    pub(crate) fn frames_of(&self, last: usize) -> Range<usize> {
        last - self.entries[last].frame.source_count() as usize..last + 1
    }

    /// The *weight* of `frames`: about the bytes of memory that they take once they are joined, which also
    /// measures the time that joining them takes. O(1).
    pub(crate) fn weight_of(&self, frames: Range<usize>) -> u64 {
        let before =
            |end: usize| end.checked_sub(1).map_or(0, |last| self.entries[last].weight_so_far);
        before(frames.end).wrapping_sub(before(frames.start))
    }

    /// The number of the frame that holds the byte at `offset` of the text.
    pub(crate) fn frame_at(&self, offset: u64) -> usize {
        self.entries.partition_point(|entry| entry.text_start <= offset) - 1
    }

    /// The offset in the bare text of its group at which the frame with this `number` starts. The frames
    /// before it in the group must have their `bare_end`.
    pub(super) fn bare_start_of(&self, number: usize) -> u64 {
        let before = self.entries[..number].last();
        let in_group = before.filter(|before| before.group_end == self.entries[number].group_end);
        in_group.and_then(|before| before.bare_end.get().copied()).unwrap_or(0)
    }

    /// The frame that holds the byte at `offset` of a group's bare text, and its range in that text. That byte
    /// must be one that an excerpt of the linked frame with this `number` takes. The range of that frame
    /// itself is given without an end.
    pub(super) fn source_at(&self, number: usize, offset: u64) -> (usize, Range<u64>) {
        let first = self.frames_of(number).start;
        let end_of = |entry: &FrameEntry| entry.bare_end.get().copied().unwrap_or(u64::MAX);
        let source =
            first + self.entries[first..number].partition_point(|entry| end_of(entry) <= offset);
        // A frame without sources counts its excerpts from its own start.
        let start = if first == number { 0 } else { self.bare_start_of(source) };
        (source, start..if source == number { u64::MAX } else { end_of(&self.entries[source]) })
    }

    /// The range of the archive's text in the unit whose last frame is `last`.
    pub(crate) fn text_of(&self, last: usize) -> Range<u64> {
        self.entries[self.frames_of(last).start].text_start..self.entries[last].text_end()
    }

    /// The frames that hold `range` of the text, and the empty frames at the ends of that range.
    pub(crate) fn frames_in(&self, range: &Range<u64>) -> Range<usize> {
        let is_before =
            |entry: &FrameEntry| entry.text_start < range.start && entry.text_end() <= range.start;
        let is_reached = |entry: &FrameEntry| {
            entry.text_start < range.end
                || (entry.text_start == range.end && entry.frame.text_len() == 0)
        };
        self.entries.partition_point(is_before)..self.entries.partition_point(is_reached)
    }

    /// Estimates the memory for the unit whose last frame is `last`.
    pub(crate) fn needs_of(&self, last: usize) -> MemoryNeeds {
        let frame = &self.entries[last].frame;
        if frame.source_count() == 0 {
            return MemoryNeeds {
                to_decode: frame.memory_to_decode(),
                once_decoded: frame.memory_once_decoded(),
                size: frame.grammar_size(),
            };
        }
        let frames = || self.entries[self.frames_of(last)].iter().map(|entry| &entry.frame);
        let joined: u64 = frames().map(Frame::memory_when_joined).sum();
        let size = frames()
            .map(Frame::size_when_joined)
            .max_by_key(|size| size.symbols)
            .unwrap_or(frame.grammar_size());
        MemoryNeeds {
            to_decode: joined + frames().map(Frame::memory_to_unpack).max().unwrap_or(0),
            once_decoded: joined + size.memory(),
            size: GrammarSize { is_imported: !frames().all(Frame::has_content_checksum), ..size },
        }
    }
}

/// Reads the records of the archive in `span` of `bytes` again, to list its appended files, each with its byte
/// range in the text. `log` is that of the first reading, and saves fetching the latest framing again.
pub(crate) fn read_appended_files(
    bytes: &mut dyn ArchiveBytes,
    span: Range<u64>,
    log: &FramingLog,
    budget: Budget,
) -> Result<Vec<(FileInfo, Range<u64>)>> {
    let ((start, framing), mut records) = (log.latest(), RecordReader::default());
    let known = FramingCopy { span: span.start + start..span.end, framing };
    let input = &mut FramingInput::new(bytes, span, Some(known), budget.bytes() / 2)?;
    records.file_list = Some(FileList::within(budget));
    while let Some(record) = records.next(input)? {
        input.pass(record.unread_len())?;
    }
    Ok(records.file_list.map_or_else(Vec::new, |file_list| file_list.files))
}

pub(crate) fn text_too_long() -> Error {
    Error::invalid_input("the text is 2^64 bytes or longer, which is past the limit for questions")
}
