//! An archive that is open for questions and for any range of its text.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::asking::ask;
use super::content::Content;
use super::frame::Frame;
use super::frame_store::{Entry, FrameStore, Unit};
use super::records::RecordReader;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::resources::Resources;
use crate::search::Patterns;
use crate::tally::Stats;
use crate::warning::Warning;

/// A shorter read is not worth waking other threads for.
const PARALLEL_READ_BYTES: usize = 256 << 10;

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
    members: u64,
    /// What was noticed on opening.
    warning: Option<Warning>,
    archive_len: u64,
    text_len: u64,
    position: u64,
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
        let index_budget = resources.budget()?.share(4);
        let (mut records, mut entries, mut text_len) = (RecordReader::default(), Vec::new(), 0u64);
        let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
        input.seek(SeekFrom::Start(start))?;
        while let Some(frame) = records.next_frame(&mut input)? {
            let (payload_at, text_start) = (input.stream_position()?, text_len);
            if frame.payload_len() > end.saturating_sub(payload_at) {
                return Err(Error::truncated());
            }
            input.seek(SeekFrom::Start(payload_at + frame.payload_len()))?;
            text_len = text_len.checked_add(frame.text_len()).ok_or_else(too_long)?;
            if size_of_val(&entries[..]) > index_budget.bytes() {
                // As many more frames are likely as the rest of the input has room for.
                let likely = entries.len() as u64 * end.div_ceil(payload_at);
                index_budget.spend(likely.saturating_mul(size_of::<Entry>() as u64))?;
            }
            entries.push(Entry::new(frame, payload_at, text_start));
        }
        Ok(Archive {
            store: FrameStore::new(input, resources.workers(), entries),
            resources: resources.clone(),
            members: records.members,
            warning: records.warnings().next(),
            archive_len: end.saturating_sub(start),
            text_len,
            position: 0,
        })
    }

    /// The bytes of text. O(1).
    pub fn text_len(&self) -> u64 {
        self.text_len
    }

    /// The bytes of the archive itself. O(1).
    pub fn archive_len(&self) -> u64 {
        self.archive_len
    }

    /// How many archives were joined to make this one; usually 1. O(1).
    pub fn member_count(&self) -> u64 {
        self.members
    }

    /// The frames in order, from their headers alone. O(1) for each.
    pub fn frames(&self) -> impl ExactSizeIterator<Item = &Frame> {
        self.store.frames()
    }

    /// What was noticed on opening the archive, and of its text by the latest [`Archive::stats`] or
    /// [`Archive::count`], whether that gave an answer or refused. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.warning.iter().chain(&self.store.text_warning).cloned()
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
            .try_fold(0u64, |sum, archive| sum.checked_add(archive.text_len))
            .ok_or_else(too_long)?;
        let resources = archives.first().map(|first| first.resources.clone()).unwrap_or_default();
        ask(archives.iter_mut().map(|archive| (&mut archive.store, 0..archive.text_len)), |texts| {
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
        ask([(&mut self.store, 0..self.text_len)].into_iter(), |texts| {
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
        let len = self.text_len.saturating_sub(offset).min(out.len() as u64) as usize;
        let mut done = 0;
        while done < len {
            done += self.extract_from_frame(offset + done as u64, &mut out[done..len])?;
        }
        Ok(len)
    }

    fn extract_from_frame(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let Unit { last, range: Range { start: offset, end }, .. } = self.store.unit_at(offset);
        let len = (end - offset).min(out.len() as u64) as usize;
        let served = &mut self.store.entries[last].bytes_served;
        *served = served.saturating_add(len as u64);
        let served = *served;
        self.store.with_unit(last, self.resources.budget()?, |content, workers, budget| {
            // Laying out the short rules pays once a grammar has served as many bytes as it has symbols.
            if matches!(content, Content::Coded(coded) if served > coded.grammar.size().max(1 << 16) as u64) {
                content.prepare_for_bulk(budget);
            }
            if len < PARALLEL_READ_BYTES {
                content.read(offset, &mut out[..len]);
            } else {
                workers.run(|| content.read_in_parallel(offset, &mut out[..len]));
            }
            Ok(len)
        })
    }

    /// Decodes every frame, and expands none.
    pub(crate) fn check_frames(&mut self) -> Result<()> {
        let units = self.store.units_of(0..self.text_len);
        self.store.for_each_unit(&units, self.resources.budget()?, None, |_, _, _, _| Ok(()))
    }
}

fn too_long() -> Error {
    Error::invalid_input("the text is 2^64 bytes or longer, which is past the limit for questions")
}

impl<R: Read + Seek> Read for Archive<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.text_len || out.is_empty() {
            return Ok(0);
        }
        let len = self.extract_from_frame(self.position, out)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for Archive<R> {
    /// O(1). A position past the end is allowed, and reads nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.text_len.checked_add_signed(distance),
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
            .field("text_len", &self.text_len)
            .finish_non_exhaustive()
    }
}
