//! An archive that is open for questions and for any range of its text.

mod comparing;
mod line_ranges;
mod parts;
pub(crate) mod plain_file;
mod searching;
mod whole_grammar;

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use crate::count::patterns::Patterns;
use crate::error::{Error, ErrorKind, Result};
use crate::format::files::{FileInfo, FileList};
use crate::format::frame::Frame;
use crate::format::records::RecordReader;
use crate::parts::part::Part;
use crate::runtime::{Budget, Resources};
use crate::scan::asking::{Frames, TextFiles, ask};
use crate::scan::pieces::Grouping;
use crate::stats::query::Query;
use crate::stats::ranking::answer::Stats;
use crate::store::frame_store::{FrameEntry, FrameStore, Unit};
use crate::text::ScanPlan;
use crate::warning::{TextWarning, Warning, Warnings};

/// The share of the memory that the list of frames may take, and a list of parts too.
pub(super) const LIST_SHARE: u64 = 4;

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
    pub(super) selected: Option<Part>,
    pub(super) position: u64,
    /// The appended files and the text between them, once they have been read.
    pub(super) appended: Option<Arc<[Part]>>,
    pub(super) text_warnings: Warnings,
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
        let store = FrameStore::new(input, resources.workers(), entries);
        Ok(Archive::of(store, records, start..end.max(start), resources))
    }

    /// The archive that lies in `span` of the input of `store`.
    pub(super) fn of(
        store: FrameStore<R>,
        records: RecordReader,
        span: Range<u64>,
        resources: &Resources,
    ) -> Self {
        Archive {
            whole_len: store
                .entries
                .last()
                .map_or(0, |last| last.text_start + last.frame.text_len()),
            store,
            resources: resources.clone(),
            records,
            span,
            selected: None,
            position: 0,
            appended: None,
            text_warnings: Warnings::default(),
        }
    }

    /// The bytes of the archive up to the end of its last finished member.
    pub(super) fn finished_len(&self) -> u64 {
        self.archive_len() - self.records.trailing
    }

    /// The memory for a list that grows with the archive, of frames or of parts.
    pub(super) fn budget_for_lists(&self) -> Result<Budget> {
        Ok(self.resources.budget()?.share(LIST_SHARE))
    }

    /// Reads the records again for the appended files, of which there may be more than `budget` holds.
    pub(super) fn appended_files(&mut self, budget: Budget) -> Result<Vec<(FileInfo, Range<u64>)>> {
        if !self.has_appended_files() {
            return Ok(Vec::new());
        }
        let (mut records, span) =
            (RecordReader::default(), self.span.start..self.span.start + self.finished_len());
        records.file_list = Some(FileList::within(budget));
        read_records(&mut self.store.input, span, &mut records, |_, _| Ok(()))?;
        let files = records.file_list.map_or_else(Vec::new, |file_list| file_list.files);
        match files.last().is_none_or(|(_, range)| range.end <= self.whole_len) {
            true => Ok(files),
            false => Err(Error::damaged("it has changed since it was opened")),
        }
    }

    /// The files of the whole text, for a question that `decodes_files` or does not.
    pub(super) fn files_of_whole_text(&mut self, decodes_files: bool) -> Result<TextFiles> {
        /// Other questions need the files only for warnings, so their list must leave the question its memory.
        const SHARE_FOR_WARNINGS: u64 = 2;
        let budget =
            self.budget_for_lists()?.share(if decodes_files { 1 } else { SHARE_FOR_WARNINGS });
        let files = match self.appended_parts(budget) {
            Err(error) if error.kind() == ErrorKind::MemoryLimit && !decodes_files => {
                self.text_warnings.add(Warning::FilesUnchecked, &[]);
                Arc::default()
            }
            files => files?,
        };
        Ok(match files.len() {
            0 => TextFiles::one(Part::unnamed(0..self.whole_len)),
            1 => TextFiles { files, grouping: Grouping::OneFile },
            _ => TextFiles { files, grouping: Grouping::Together },
        })
    }

    /// The text for a new question with this `plan`.
    pub(super) fn as_text(&mut self, plan: ScanPlan) -> Result<Frames<'_, R>> {
        self.text_warnings = Warnings::default();
        let files = match &self.selected {
            Some(part) => TextFiles::one(part.clone()),
            None => self.files_of_whole_text(plan.decodes_files)?,
        };
        Ok(Frames::new(&mut self.store, files, &mut self.text_warnings))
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

    /// What was noticed on opening the archive, and then the [`Archive::text_warnings`] without their
    /// files. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.records
            .warnings()
            .chain(self.text_warnings().iter().map(|noticed| noticed.warning.clone()))
    }

    /// What the latest question, search or listing of parts noticed of the text, whether that gave an
    /// answer or refused. O(1).
    pub fn text_warnings(&self) -> &[TextWarning] {
        &self.text_warnings.0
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
        let texts = archives.iter_mut().enumerate().map(|(index, archive)| {
            archive.as_text(query.scan_plan()).map_err(|error| error.in_archive(index))
        });
        ask(texts.collect::<Result<_>>()?, |texts| query.answer(texts, &resources))
    }

    /// The frequency of each pattern. See [`Patterns`] for the cost.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for an empty pattern, or if the FASTA rules
    /// do not suit a pattern or the text; otherwise as for [`Archive::extract`].
    pub fn count(&mut self, patterns: &Patterns) -> Result<Vec<u64>> {
        let resources = self.resources.clone();
        ask(vec![self.as_text(patterns.scan_plan())?], |texts| {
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
        let Archive { store, selected, .. } = self;
        let budget = self.resources.budget()?;
        let read_whole = &mut |offset, out: &mut [u8]| store.read(offset, out, budget);
        match selected.as_ref().filter(|_| len > 0) {
            Some(part) => part.extents.read(read_whole, offset, &mut out[..len])?,
            None => read_whole(offset, &mut out[..len])?,
        }
        Ok(len)
    }

    /// Decodes every frame, and expands none.
    pub(crate) fn check_frames(&mut self) -> Result<()> {
        let units = self.store.units_of(0..self.whole_len);
        self.store.for_each_unit(&units, self.resources.budget()?, |_, _, _, _| Ok(()))
    }
}

impl<R> Archive<R> {
    /// What is the text for now: the selected part, or else all.
    pub(super) fn text(&self) -> Part {
        self.selected.clone().unwrap_or_else(|| Part::unnamed(0..self.whole_len))
    }

    /// The bytes of text. O(1).
    pub fn text_len(&self) -> u64 {
        self.selected.as_ref().map_or(self.whole_len, Part::text_len)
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
        // A read stops at the end of a unit, so that a fault of the next cannot cost it its bytes.
        let stored = self.selected.as_ref().map_or(self.position, |part| {
            part.extents.stored_from(self.position.min(part.text_len()))
        });
        let in_unit = (stored < self.whole_len).then(|| self.store.unit_at(stored));
        let most = in_unit.map_or(u64::MAX, |Unit { range, .. }| range.end - range.start);
        let wanted = most.min(out.len() as u64) as usize;
        let len = self.extract(self.position, &mut out[..wanted])?;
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
