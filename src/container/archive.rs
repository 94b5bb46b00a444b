//! An archive that is open for questions and for any range of its text.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::asking::ask;
use super::files::{FileInfo, FileList};
use super::frame::Frame;
use super::frame_store::{FrameEntry, FrameStore, Unit};
use super::records::RecordReader;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::resources::{Budget, Resources};
use crate::search::Patterns;
use crate::tally::Stats;
use crate::warning::Warning;

/// The share of the memory that the list of frames may take, and a list of parts too.
const LIST_SHARE: u64 = 4;

/// An archive, or several joined end to end, that answers without being decompressed.
///
/// Frames are verified and decoded when they are first needed, and kept while memory allows. Its
/// [`Read`] and [`Seek`] work on the text.
///
/// ```
/// use std::io::Cursor;
/// use slpz::{Archive, Patterns, Query};
///
/// let mut archive = Archive::open(Cursor::new(slpz::compress(b"to be or not to be")?))?;
/// assert_eq!(archive.count(&Patterns::new(["to be"]))?, [2]);
/// assert_eq!(archive.stats(&Query::new(1))?.distinct(), 7);
///
/// let mut word = [0; 3];
/// archive.extract(9, &mut word)?;
/// assert_eq!(&word, b"not");
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct Archive<R> {
    pub(super) store: FrameStore<R>,
    pub(super) resources: Resources,
    /// What has read all the records.
    pub(super) records: RecordReader,
    /// Where the archive lies in the input.
    pub(super) span: Range<u64>,
    pub(super) whole_len: u64,
    /// The part that is the text, if not all is.
    pub(super) selected: Option<Range<u64>>,
    pub(super) position: u64,
}

impl<R: Read + Seek> Archive<R> {
    /// Reads and verifies the headers, from the input's position to its end. O(frames).
    ///
    /// # Errors
    /// [`NotAnArchive`](crate::ErrorKind::NotAnArchive), [`Truncated`](crate::ErrorKind::Truncated),
    /// [`Damaged`](crate::ErrorKind::Damaged) or [`TooNew`](crate::ErrorKind::TooNew) for a bad
    /// archive; [`InvalidInput`](crate::ErrorKind::InvalidInput) if its frames add up to 2⁶⁴ bytes
    /// or more; [`Io`](crate::ErrorKind::Io) if the input fails.
    pub fn open(input: R) -> Result<Self> {
        Archive::with_resources(input, &Resources::new())
    }

    /// [`Archive::open`], with limits for all later work.
    ///
    /// # Errors
    /// As for [`Archive::open`], and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit
    /// under the least.
    pub fn with_resources(mut input: R, resources: &Resources) -> Result<Self> {
        let index_budget = resources.budget()?.share(LIST_SHARE);
        let (mut records, mut entries, mut text_len) = (RecordReader::default(), Vec::new(), 0u64);
        let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
        read_records(&mut input, start..end, &mut records, |frame, payload_at| {
            let text_start = text_len;
            let first_source: Option<&FrameEntry> =
                entries.get(entries.len() - frame.source_count() as usize);
            if first_source.is_some_and(|first| {
                (text_len - first.text_start).checked_add(frame.text_len()).is_none()
            }) {
                return Err(Error::damaged("linked frames have 2^64 bytes or more"));
            }
            text_len = text_len.checked_add(frame.text_len()).ok_or_else(too_long)?;
            if size_of_val(&entries[..]) > index_budget.bytes() {
                // As many more frames are likely as the rest of the input has room for.
                let likely = entries.len() as u64 * end.div_ceil(payload_at);
                index_budget.spend(likely.saturating_mul(size_of::<FrameEntry>() as u64))?;
            }
            entries.push(FrameEntry::new(frame, payload_at, text_start));
            Ok(())
        })?;
        Ok(Archive {
            store: FrameStore::new(input, resources.workers(), entries),
            resources: resources.clone(),
            records,
            span: start..end.max(start),
            whole_len: text_len,
            selected: None,
            position: 0,
        })
    }

    /// The bytes of the archive up to the end of its last finished member.
    pub(super) fn finished_len(&self) -> u64 {
        self.archive_len() - self.records.trailing
    }

    /// The memory for a list that grows with the archive, of frames or of parts.
    pub(super) fn budget_for_lists(&self) -> Result<Budget> {
        Ok(self.resources.budget()?.share(LIST_SHARE))
    }

    /// Reads the records again. Most questions do without these, and there may be millions.
    pub(super) fn appended_files(&mut self) -> Result<Vec<(FileInfo, Range<u64>)>> {
        if !self.has_appended_files() {
            return Ok(Vec::new());
        }
        let (mut records, span) =
            (RecordReader::default(), self.span.start..self.span.start + self.finished_len());
        records.file_list = Some(FileList::within(self.budget_for_lists()?));
        read_records(&mut self.store.input, span, &mut records, |_, _| Ok(()))?;
        let files = records.file_list.map_or_else(Vec::new, |file_list| file_list.files);
        match files.last().is_none_or(|(_, range)| range.end <= self.whole_len) {
            true => Ok(files),
            false => Err(Error::damaged("it has changed since it was opened")),
        }
    }

    /// The bytes of the archive itself. O(1).
    pub fn archive_len(&self) -> u64 {
        self.span.end - self.span.start
    }

    /// How many archives were joined to make this one; usually 1. O(1).
    pub fn member_count(&self) -> u64 {
        self.records.members
    }

    /// Whether some of the text has the names of appended files, which decompressing leaves behind. O(1).
    pub fn has_appended_files(&self) -> bool {
        self.records.has_files
    }

    /// The frames in order, from their headers alone. O(1) for each.
    pub fn frames(&self) -> impl ExactSizeIterator<Item = &Frame> {
        self.store.frames()
    }

    /// What was noticed on opening the archive, and of its text by the latest question about
    /// grams or patterns, whether that gave an answer or refused. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.records.warnings().chain(self.store.text_warning.clone())
    }

    /// Counts every q-gram. See [`Query`] for the cost.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the query is out of range or its
    /// alphabet does not suit the text; [`Damaged`](crate::ErrorKind::Damaged) for a bad frame;
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if a frame and its O(qn) tables take more
    /// than half the limit; [`Io`](crate::ErrorKind::Io) if the input or a temporary file fails.
    pub fn stats(&mut self, query: &Query) -> Result<Stats> {
        Archive::stats_together(std::slice::from_mut(self), query)
    }

    /// Adds up the counts of several archives, within the limits of the first. No gram spans two.
    ///
    /// # Errors
    /// As for [`Archive::stats`], with [`Error::archive_index`] saying which archive failed, and
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the texts add up to 2⁶⁴ bytes or more.
    pub fn stats_together(archives: &mut [Self], query: &Query) -> Result<Stats> {
        archives
            .iter()
            .try_fold(0u64, |sum, archive| sum.checked_add(archive.text_len()))
            .ok_or_else(too_long)?;
        let resources = archives.first().map(|first| first.resources.clone()).unwrap_or_default();
        ask(archives.iter_mut().map(|archive| (archive.range(), &mut archive.store)), |texts| {
            query.answer(texts, &resources)
        })
    }

    /// The frequency of each pattern. See [`Patterns`] for the cost.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for an empty pattern, or if the FASTA rules
    /// do not suit a pattern or the text; otherwise as for [`Archive::extract`].
    pub fn count(&mut self, patterns: &Patterns) -> Result<Vec<u64>> {
        let resources = self.resources.clone();
        ask([(self.range(), &mut self.store)].into_iter(), |texts| {
            patterns.answer(&mut texts[0], &resources)
        })
    }

    /// Fills `out` with the text from `offset` on, and returns the number of bytes, which is less
    /// than `out.len()` only at the end of the text. O(n) to decode a frame that is not yet in
    /// memory, and then O(depth of the grammar + bytes).
    ///
    /// # Errors
    /// [`Damaged`](crate::ErrorKind::Damaged) for a bad frame;
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for one that is too large for the limit;
    /// [`Io`](crate::ErrorKind::Io) if the input fails.
    pub fn extract(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let len = self.text_len().saturating_sub(offset).min(out.len() as u64) as usize;
        self.extract_whole(self.range().start.saturating_add(offset), &mut out[..len])
    }

    /// [`Archive::extract`] from the whole text, whatever is selected.
    pub(super) fn extract_whole(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let len = self.whole_len.saturating_sub(offset).min(out.len() as u64) as usize;
        let mut done = 0;
        while done < len {
            done += self.extract_from_unit(offset + done as u64, &mut out[done..len])?;
        }
        Ok(len)
    }

    /// Reads from `offset` of the whole text, no further than one unit goes.
    pub(super) fn extract_from_unit(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let Unit { last, range: Range { start: offset, end }, .. } = self.store.unit_at(offset);
        let len = (end - offset).min(out.len() as u64) as usize;
        self.store.with_unit(last, self.resources.budget()?, |content, workers, budget| {
            content.serve(offset, &mut out[..len], workers, budget);
            Ok(len)
        })
    }

    /// Decodes every frame, and expands none.
    pub(crate) fn check_frames(&mut self) -> Result<()> {
        let units = self.store.units_of(0..self.whole_len);
        self.store.for_each_unit(&units, self.resources.budget()?, None, |_, _, _, _| Ok(()))
    }
}

impl<R> Archive<R> {
    /// The range of the whole text that is the text for now.
    pub(super) fn range(&self) -> Range<u64> {
        self.selected.clone().unwrap_or(0..self.whole_len)
    }

    /// The bytes of text. O(1).
    pub fn text_len(&self) -> u64 {
        self.range().end - self.range().start
    }
}

/// Reads the records in `span` of `input`, and passes each frame with the place of its payload.
fn read_records(
    input: &mut (impl Read + Seek),
    span: Range<u64>,
    records: &mut RecordReader,
    mut take: impl FnMut(Frame, u64) -> Result<()>,
) -> Result<()> {
    let mut at = input.seek(SeekFrom::Start(span.start))?;
    // What an append adds meanwhile is no part of this archive.
    while let Some(frame) = records.next_frame(&mut input.take(span.end.saturating_sub(at)))? {
        let payload_at = input.stream_position()?;
        if frame.payload_len() > span.end.saturating_sub(payload_at) {
            return Err(Error::truncated());
        }
        at = payload_at + frame.payload_len();
        input.seek_relative(frame.payload_len() as i64)?;
        take(frame, payload_at)?;
    }
    Ok(())
}

fn too_long() -> Error {
    Error::invalid_input("the text is 2^64 bytes or longer, which is past the limit for questions")
}

impl<R: Read + Seek> Read for Archive<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.text_len().saturating_sub(self.position).min(out.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        let len = self.extract_from_unit(self.range().start + self.position, &mut out[..len])?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for Archive<R> {
    /// O(1). A position past the end is allowed, and reads nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.text_len().checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position
            .ok_or_else(|| Error::invalid_input("the position is negative or past 2^64"))?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for Archive<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("frames", &self.store.entries.len())
            .field("text_len", &self.text_len())
            .finish_non_exhaustive()
    }
}
