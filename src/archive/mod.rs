//! [`Archive`]: an open archive, which answers questions and reads any range of its text.

mod damaged;
pub(crate) mod opened;
mod parts;
pub(crate) mod plain_file;
mod questions;
pub(crate) mod ranges;
pub(crate) mod shared;

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::OnceLock;

use self::opened::{LIST_SHARE, Opened};
use crate::error::Result;
use crate::filetypes::extents::Extents;
use crate::format::frame::Frame;
use crate::format::reading::RecordReader;
use crate::grammar::Grammar;
use crate::parts::part::Part;
use crate::runtime::Resources;
use crate::store::access::Store;
use crate::store::cache::UnitCache;
use crate::store::frame_stream;
use crate::store::index::FrameIndex;
use crate::store::protection::Protection;
use crate::view::{lines, whole_grammar};
use crate::warning::{TextWarning, Warning, Warnings};

/// An archive, or several joined end to end, that answers questions without being decompressed.
///
/// Frames are verified and decoded when they are first needed, and kept while memory allows. Its
/// [`Read`] and [`Seek`] work on the text. For several threads to read it at once, see [`Archive::shared`].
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
    input: R,
    pub(super) opened: Opened,
    pub(super) resources: Resources,
    /// The part that stands in for the whole text, if [`Archive::select`] has chosen one.
    selected: Option<Part>,
    /// The byte offset in the text at which the next [`Read::read`] starts.
    position: u64,
    pub(super) text_warnings: Warnings,
}

impl<R: Read + Seek> Archive<R> {
    /// Reads and verifies the headers, from the input's position to its end. O(frames), and in few reads of the
    /// input, since an archive of many frames has a directory with a copy of them.
    ///
    /// # Errors
    /// [`NotAnArchive`](crate::ErrorKind::NotAnArchive), [`Truncated`](crate::ErrorKind::Truncated),
    /// [`Damaged`](crate::ErrorKind::Damaged) or [`TooNew`](crate::ErrorKind::TooNew) for a bad
    /// archive; [`InvalidInput`](crate::ErrorKind::InvalidInput) if its frames add up to 2⁶⁴ bytes
    /// or more; [`Io`](crate::ErrorKind::Io) if the input fails.
    pub fn open(input: R) -> Result<Self> {
        Archive::with_resources(input, &Resources::new())
    }

    /// Opens an archive as [`Archive::open`] does, with limits on `resources` for all later work.
    ///
    /// # Errors
    /// As for [`Archive::open`], and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit
    /// below the smallest that is allowed.
    pub fn with_resources(mut input: R, resources: &Resources) -> Result<Self> {
        let (budget, start) = (resources.budget()?.share(LIST_SHARE), input.stream_position()?);
        let (span, index, records) = FrameIndex::read_settled(&mut input, start, budget)?;
        Archive::of(input, span, index, records, resources)
    }

    /// Makes the archive that lies in the byte range `span` of `input`, whose frames `index` lists.
    pub(super) fn of(
        input: R,
        span: Range<u64>,
        index: FrameIndex,
        records: RecordReader,
        resources: &Resources,
    ) -> Result<Self> {
        let opened = Opened {
            span,
            index,
            records,
            cache: UnitCache::default(),
            workers: resources.workers(),
            budget: resources.budget()?,
            appended: OnceLock::new(),
            remains: None,
        };
        let resources = resources.clone();
        Ok(Archive {
            input,
            opened,
            resources,
            selected: None,
            position: 0,
            text_warnings: Warnings::default(),
        })
    }

    /// See [`Opened::store`].
    pub(super) fn store(&mut self) -> Store<'_> {
        self.opened.store(&mut self.input)
    }

    /// The length in bytes of the archive itself, as opposed to its text. O(1).
    pub fn archive_len(&self) -> u64 {
        self.opened.span.end - self.opened.span.start
    }

    /// The length in bytes of the archive up to the end of its last finished member. That is less than
    /// [`Archive::archive_len`] if zeros or an unfinished append follow. O(1).
    pub fn finished_len(&self) -> u64 {
        self.opened.finished_len()
    }

    /// How well parity protects the archive, or `None` if it has none. O(its parity sets).
    pub fn protection(&self) -> Option<Protection> {
        Protection::of(&self.opened.index.parity, self.finished_len())
    }

    /// The number of members; usually 1. Each run of `compress` or `append` writes one, and so does each flush of
    /// a live stream and each set of parity. O(1).
    pub fn member_count(&self) -> u64 {
        self.opened.records.members
    }

    /// Whether any of the text was appended as a named file. Decompressing does not restore those names.
    /// O(1).
    pub fn has_appended_files(&self) -> bool {
        self.opened.records.has_files
    }

    /// The frames in order, from their headers alone. O(1) for each.
    pub fn frames(&self) -> impl ExactSizeIterator<Item = &Frame> {
        self.opened.index.frames()
    }

    /// The warnings from opening the archive, one about any damage that reading has gone around since, and then the
    /// [`Archive::text_warnings`] without the details of which files they concern. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.opened
            .records
            .warnings()
            .chain(self.opened.cache.first_damage.get().copied().map(Warning::Damaged))
            .chain(self.text_warnings().iter().map(|noticed| noticed.warning.clone()))
    }

    /// The warnings about the text from the latest question, search or listing of parts, whether that call
    /// succeeded or failed. O(1).
    pub fn text_warnings(&self) -> &[TextWarning] {
        &self.text_warnings.0
    }

    /// Fills `out` with the text from `offset` on, and returns the number of bytes, which is less
    /// than `out.len()` only at the end of the text. O(n) to decode each frame that the bytes come
    /// from and that is not yet in memory, and then O(depth of the grammar + bytes). The other sources of a linked
    /// frame are decoded only once reads have cost as much as that would.
    ///
    /// # Errors
    /// [`Damaged`](crate::ErrorKind::Damaged) if some of these bytes come from a bad frame;
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for one that is too large for the limit;
    /// [`Io`](crate::ErrorKind::Io) if the input fails.
    pub fn extract(&mut self, offset: u64, out: &mut [u8]) -> Result<usize> {
        let file = self.text_extents();
        self.store().read_file(&file, offset, out)
    }

    /// Writes the whole text to `out`, whichever part is selected, and verifies its checksums as a
    /// [`Reader`](crate::Reader) does. For a large collection of versions this is quicker and takes less memory,
    /// since it knows beforehand which frames are linked to. It does not check the directory. O(text).
    ///
    /// # Errors
    /// As for [`Archive::extract`], and [`Io`](crate::ErrorKind::Io) if `out` fails.
    pub fn decompress_to(&mut self, mut out: impl Write) -> Result<()> {
        self.store().stream_text(&mut |text| Ok(out.write_all(text)?))
    }

    /// The byte range of the text that holds `lines`, with their line feeds, cut off at the end of the text.
    /// Lines count from 0, as in a slice and unlike a [`Line::number`](crate::Line::number). O(n) for the
    /// frames up to the last line that is wanted. No frame is expanded.
    ///
    /// # Errors
    /// As for [`Archive::extract`].
    pub fn range_of_lines(&mut self, lines: Range<u64>) -> Result<Range<u64>> {
        let file = self.text_extents();
        lines::range_of_lines(&mut self.store(), &file, lines)
    }

    /// The byte range of the text that holds its last `count` lines. O(n) for the frames that hold those
    /// lines.
    ///
    /// # Errors
    /// As for [`Archive::extract`].
    pub fn range_of_last_lines(&mut self, count: u64) -> Result<Range<u64>> {
        let file = self.text_extents();
        lines::range_of_last_lines(&mut self.store(), &file, count)
    }

    /// A grammar of the whole text: the rules of every frame, and their start sequences end to end. Frames
    /// that are stored uncompressed add their bytes, and FASTA frames get their line breaks back. O(n) in the
    /// size of the result.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the result counts towards the memory limit.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if it would have over 2³⁰ symbols.
    pub fn grammar(&mut self) -> Result<Grammar> {
        let selected = self.selected.as_ref().map(|part| part.extents.clone());
        whole_grammar::grammar_of(&mut self.store(), selected.as_ref())
    }

    /// Verifies every checksum of the archive's bytes, without decoding any frame.
    pub(crate) fn check_bytes(&mut self) -> Result<()> {
        let len = self.finished_len();
        self.input.seek(SeekFrom::Start(self.opened.span.start))?;
        frame_stream::check_bytes((&mut self.input).take(len))
    }

    /// Checks that every frame can be decoded, without expanding any grammar into its text.
    pub(crate) fn check_frames(&mut self) -> Result<()> {
        let mut store = self.store();
        store.for_each_unit(&store.units_of(0..store.index.text_len()), |_, _, _, _| Ok(()))
    }
}

impl<R> Archive<R> {
    /// The text that questions and reads apply to: the selected part, or else the archive's whole text.
    pub(super) fn text(&self) -> Part {
        self.selected.clone().unwrap_or_else(|| Part::unnamed(0..self.whole_len()))
    }

    /// Where the bytes of [`Archive::text`] lie in the archive's whole text.
    fn text_extents(&self) -> Extents {
        self.selected.as_ref().map_or((0..self.whole_len()).into(), |part| part.extents.clone())
    }

    /// The length in bytes of the archive's whole text, even if a part is selected.
    pub(super) fn whole_len(&self) -> u64 {
        self.opened.index.text_len()
    }

    /// The length of the text in bytes, or of the selected part if there is one. O(1).
    pub fn text_len(&self) -> u64 {
        self.selected.as_ref().map_or(self.whole_len(), Part::text_len)
    }
}

impl<R: Read + Seek> Read for Archive<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // A read stops at the end of the frame in which it starts, so that damage in the next frame cannot cost
        // the caller the sound bytes before it.
        let stored = self.selected.as_ref().map_or(self.position, |part| {
            part.extents.stored_from(self.position.min(part.text_len()))
        });
        let frame = (stored < self.whole_len())
            .then(|| &self.opened.index.entries[self.opened.index.frame_at(stored)]);
        let most = frame.map_or(u64::MAX, |frame| frame.text_end() - stored);
        let wanted = most.min(out.len() as u64) as usize;
        let len = self.extract(self.position, &mut out[..wanted])?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for Archive<R> {
    /// Moves to a position in the text, in O(1). A position past the end is allowed, and reads nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = ranges::position_after(to, self.position, || Ok(self.text_len()))?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for Archive<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("frames", &self.opened.index.entries.len())
            .field("text_len", &self.text_len())
            .finish_non_exhaustive()
    }
}
