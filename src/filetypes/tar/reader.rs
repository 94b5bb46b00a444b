//! Goes through the entries of a tar, or of several that are joined, by reading only their headers.

use std::fmt;
use std::ops::Range;

use super::header::{BLOCK_BYTES, Header, up_to_nul};
use super::pax;
use super::sparse::SparseMap;
use crate::error::{Error, Result};
use crate::filetypes::extents::{Extents, ReadAt};

/// The most bytes of long names, maps of sparse files and padding between two files of a tar. Without a
/// limit, a tiny archive could hold a name of any length.
const MOST_BETWEEN_FILES: u64 = 16 << 20;
/// Each entry that is not a regular file, such as a folder, gives back this many bytes of
/// [`MOST_BETWEEN_FILES`], the limit on the headers and padding between two files, so that a long run of
/// ordinary entries does not exhaust it.
const BYTES_PER_ENTRY: u64 = 2048;
/// The most entries in a row that are not regular files, such as folders and symbolic links. Without a limit,
/// a tiny archive could hold any number.
const MOST_PASSED_OVER: usize = 1 << 22;

const BLOCK: u64 = BLOCK_BYTES as u64;

pub(crate) struct Entry {
    pub name: Vec<u8>,
    pub mode: u32,
    /// The time of the last change, in seconds after 1970.
    pub modified: i64,
    pub kind: EntryKind,
}

pub(crate) enum EntryKind {
    /// A regular file, and where it lies in the text that is read.
    File(Extents),
    /// A hard link: a second name for the earlier entry whose name is given here.
    HardLink(Vec<u8>),
    /// A folder, a symbolic link, a device or a FIFO.
    WithoutText,
    /// A file that `tar x` could not restore either, such as the rest of one from another volume.
    Unreadable,
}

/// Why the entries of a tar end before its text does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    CutShort,
    BadHeader,
    /// Something that is no tar follows the blocks of zeros that end one. GNU tar accepts that.
    TextAfterEnd,
    TooManyBytesBetweenFiles,
    TooManyEntriesBetweenFiles,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Flaw::CutShort => "it is cut short",
            Flaw::BadHeader => "a header fails its checksum",
            Flaw::TextAfterEnd => "other data follow its end",
            Flaw::TooManyBytesBetweenFiles => "over 16 MiB lie between two files",
            Flaw::TooManyEntriesBetweenFiles => "over 4 million entries lie between two files",
        })
    }
}

/// Why the reading of an entry has stopped.
enum Stop {
    Flawed(Flaw),
    Failed(Error),
}

#[derive(Clone)]
pub(crate) struct TarReader {
    /// The range of the text that holds the rest of the tar, after the entries read so far.
    rest: Range<u64>,
    /// The offset at which the data of the latest entry end, without their padding.
    data_end: u64,
    flaw: Option<Flaw>,
    /// How many more bytes of headers, long names, sparse maps and padding may be read before the next
    /// regular file.
    allowed_bytes: u64,
    /// How many entries have been read since the latest regular file.
    passed_over: usize,
    /// Whether an entry has followed the blocks of zeros that end a tar.
    pub has_passed_end: bool,
}

/// What the extension headers (GNU long names and pax headers) before an entry's own header say about the
/// entry.
#[derive(Default)]
struct Extensions {
    long_name: Option<Vec<u8>>,
    long_target: Option<Vec<u8>>,
    pax_attributes: Vec<u8>,
}

impl TarReader {
    /// A reader of the tar in `range` of some text.
    pub(crate) fn new(range: Range<u64>) -> TarReader {
        TarReader {
            rest: range,
            data_end: 0,
            flaw: None,
            allowed_bytes: MOST_BETWEEN_FILES,
            passed_over: 0,
            has_passed_end: false,
        }
    }

    /// The offset at which the next entry starts, with any blocks of zeros and extension headers before it.
    pub(crate) fn position(&self) -> u64 {
        self.rest.start
    }

    /// The range of the text from the [position](TarReader::position) to the tar's end.
    pub(crate) fn rest(&self) -> Range<u64> {
        self.rest.clone()
    }

    /// Makes the tar end at the offset `end`, for a caller that did not know its length at first.
    pub(crate) fn end_at(&mut self, end: u64) {
        self.rest = self.rest.start.min(end)..end;
        if self.data_end > end {
            self.flaw = Some(Flaw::CutShort);
        }
    }

    /// The flaw that ended the entries early, with the range of the tar that no entry covers; `None` if no
    /// flaw has been met. A file that is cut short is still returned as the last entry, and the flaw is then
    /// [`Flaw::CutShort`] with an empty range.
    pub(crate) fn flaw(&self) -> Option<(Flaw, Range<u64>)> {
        self.flaw.map(|flaw| (flaw, self.rest.clone()))
    }

    /// The next entry, or `None` after the last. Only a failure of `read` is an error. A fault in the tar
    /// ends the entries, and is reported by [`TarReader::flaw`].
    pub(crate) fn next(&mut self, read: &mut ReadAt<'_>) -> Result<Option<Entry>> {
        if self.flaw.is_some() {
            return Ok(None);
        }
        let start = self.rest.start;
        match self.read_entry(read) {
            Ok(entry) => Ok(entry),
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::Flawed(flaw)) => {
                self.flaw = Some(flaw);
                if flaw != Flaw::TextAfterEnd {
                    self.rest.start = start;
                }
                Ok(None)
            }
        }
    }

    fn read_entry(&mut self, read: &mut ReadAt<'_>) -> Result<Option<Entry>, Stop> {
        let mut extensions = Extensions::default();
        while let Some(header) = self.read_header(read)? {
            let len = header.size().unwrap_or(0);
            let mut read_name = |tar: &mut TarReader| {
                tar.read_data(read, len).map(|data| Some(up_to_nul(&data).to_vec()))
            };
            match header.kind() {
                b'L' => extensions.long_name = read_name(self)?,
                b'K' => extensions.long_target = read_name(self)?,
                b'x' | b'X' => extensions.pax_attributes = self.read_data(read, len)?,
                // A global pax header, or the label of a volume.
                b'g' | b'V' => _ = self.read_data(read, len)?,
                _ => return self.entry_of(&header, extensions, read).map(Some),
            }
        }
        // An extension header promises an entry.
        match extensions {
            Extensions { long_name: None, long_target: None, pax_attributes }
                if pax_attributes.is_empty() =>
            {
                Ok(None)
            }
            _ => Err(Stop::Flawed(Flaw::CutShort)),
        }
    }

    /// The next block that is not all zeros, as a header. `None` at the end of the text.
    fn read_header(&mut self, read: &mut ReadAt<'_>) -> Result<Option<Header>, Stop> {
        let mut is_after_end = false;
        while !self.rest.is_empty() {
            let (start, mut header) = (self.rest.start, Header([0; BLOCK_BYTES]));
            let len = (self.rest.end - start).min(BLOCK) as usize;
            self.read_exactly(read, &mut header.0[..len])?;
            if header.is_zeros() {
                is_after_end = true;
            } else if len == BLOCK_BYTES && header.is_sound() {
                self.has_passed_end |= is_after_end;
                return Ok(Some(header));
            } else {
                self.rest.start = start;
                return Err(Stop::Flawed(match len {
                    _ if is_after_end => Flaw::TextAfterEnd,
                    BLOCK_BYTES => Flaw::BadHeader,
                    _ => Flaw::CutShort,
                }));
            }
        }
        Ok(None)
    }

    fn entry_of(
        &mut self,
        header: &Header,
        Extensions { long_name, long_target, pax_attributes }: Extensions,
        read: &mut ReadAt<'_>,
    ) -> Result<Entry, Stop> {
        let mut name = long_name.unwrap_or_else(|| header.name());
        let mut target = long_target.unwrap_or_else(|| header.link_target());
        // Old programs wrote a size for hard links, and no data.
        let mut len = header.size().filter(|_| header.kind() != b'1').unwrap_or(0);
        let (mut modified, mut sparse, mut sparse_name) = (header.modified(), None, None);
        for (key, value) in pax::attributes(&pax_attributes).filter(|(_, value)| !value.is_empty())
        {
            match (key, key.strip_prefix(b"GNU.sparse.")) {
                (b"path", _) => name = value.to_vec(),
                (b"linkpath", _) => target = value.to_vec(),
                (b"size", _) => len = pax::decimal(value).unwrap_or(len),
                (b"mtime", _) => modified = pax::seconds_in(value).unwrap_or(modified),
                (_, Some(b"name")) => sparse_name = Some(value.to_vec()),
                (_, Some(key)) => {
                    sparse.get_or_insert_with(SparseMap::default).take_attribute(key, value)
                }
                _ => {}
            }
        }
        if header.kind() == b'S' {
            let map = sparse.insert(SparseMap::default());
            let mut goes_on = map.take_header(&header.0);
            while goes_on {
                goes_on = map.take_extension(&self.read_block(read)?);
            }
        }
        let name = sparse_name.unwrap_or(name);
        // No data follow the header of a folder, whatever its size field says.
        let data_end = self.rest.start.saturating_add(if header.kind() == b'5' { 0 } else { len });
        let kind = match header.kind() {
            b'1' => EntryKind::HardLink(target),
            b'2'..=b'6' | b'D' | b'N' => EntryKind::WithoutText,
            b'M' => EntryKind::Unreadable,
            // Old tars mark a folder only by a slash at the end of its name.
            _ if name.ends_with(b"/") => EntryKind::WithoutText,
            // As in GNU tar, an unknown kind is a regular file.
            _ => self.file_up_to(data_end, sparse, read)?,
        };
        self.count(&kind)?;
        self.data_end = data_end;
        if data_end > self.rest.end {
            self.flaw = Some(Flaw::CutShort);
        }
        self.skip_padded(data_end.saturating_sub(self.rest.start));
        Ok(Entry { name, mode: header.mode(), modified, kind })
    }

    /// The regular file whose data start at the reader's position, and end at offset `end` unless the tar is
    /// cut short. `sparse` is the map of its stored pieces if it is a sparse file; a broken map makes it
    /// [`EntryKind::Unreadable`].
    fn file_up_to(
        &mut self,
        end: u64,
        sparse: Option<SparseMap>,
        read: &mut ReadAt<'_>,
    ) -> Result<EntryKind, Stop> {
        let Some(mut map) = sparse else {
            return Ok(EntryKind::File((self.rest.start..end.min(self.rest.end)).into()));
        };
        if end > self.rest.end {
            return Err(Stop::Flawed(Flaw::CutShort));
        }
        let mut goes_on = map.is_before_data;
        while goes_on && end - self.rest.start >= BLOCK {
            goes_on = map.take_lines(&self.read_block(read)?);
        }
        let extents = map.extents(self.rest.start..end).filter(|_| !goes_on);
        Ok(extents.map_or(EntryKind::Unreadable, EntryKind::File))
    }

    /// Counts an entry against the limits on what may lie between two regular files, and fails if there are
    /// too many entries. A regular file resets the limits.
    fn count(&mut self, kind: &EntryKind) -> Result<(), Stop> {
        (self.passed_over, self.allowed_bytes) = match kind {
            EntryKind::File(_) => (0, MOST_BETWEEN_FILES),
            _ if self.passed_over == MOST_PASSED_OVER => {
                return Err(Stop::Flawed(Flaw::TooManyEntriesBetweenFiles));
            }
            _ => {
                (self.passed_over + 1, MOST_BETWEEN_FILES.min(self.allowed_bytes + BYTES_PER_ENTRY))
            }
        };
        Ok(())
    }

    /// Passes over `len` bytes of data and the padding of their last block, as far as the tar goes.
    fn skip_padded(&mut self, len: u64) {
        let padded = len.checked_next_multiple_of(BLOCK).unwrap_or(u64::MAX);
        self.rest.start = self.rest.start.saturating_add(padded).min(self.rest.end);
    }

    fn read_block(&mut self, read: &mut ReadAt<'_>) -> Result<[u8; BLOCK_BYTES], Stop> {
        let mut block = [0; BLOCK_BYTES];
        self.read_exactly(read, &mut block).map(|()| block)
    }

    fn read_data(&mut self, read: &mut ReadAt<'_>, len: u64) -> Result<Vec<u8>, Stop> {
        let (start, mut data) =
            (self.rest.start, vec![0; len.min(MOST_BETWEEN_FILES + 1) as usize]);
        self.read_exactly(read, &mut data)?;
        self.rest.start = start;
        self.skip_padded(len);
        Ok(data)
    }

    fn read_exactly(&mut self, read: &mut ReadAt<'_>, out: &mut [u8]) -> Result<(), Stop> {
        let (len, allowed) = (out.len() as u64, self.allowed_bytes);
        self.allowed_bytes =
            allowed.checked_sub(len).ok_or(Stop::Flawed(Flaw::TooManyBytesBetweenFiles))?;
        if len > self.rest.end - self.rest.start {
            return Err(Stop::Flawed(Flaw::CutShort));
        }
        read(self.rest.start, out).map_err(Stop::Failed)?;
        self.rest.start += len;
        Ok(())
    }
}
