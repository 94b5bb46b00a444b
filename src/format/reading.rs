//! Reads the framing of an archive from front to back, and checks it.

use std::io::{self, Read};
use std::ops::Range;

use super::continuation::{Continuation, FileSoFar};
use super::directory::framing_log::FramingLog;
use super::directory::order::TableOrder;
use super::directory::record::DirectoryRecord;
use super::files::{self, FileList};
use super::frame::Frame;
use super::lineage::Lineage;
use super::loose::{Meaning, junk, malformed};
use super::parity::ParitySet;
use super::payload::{PayloadChecks, read_exactly};
use super::records::{HEADER_BYTES, MAGIC, UNFINISHED_BYTES, VERSION, chained};
use crate::error::{Error, ErrorKind, Result};
use crate::filetypes::compressed::Format;
use crate::warning::Warning;

/// The input of a [`RecordReader`]. [`Read`] gives the next bytes of the framing, which may come from a map's
/// copy of it. The other methods are for the bytes that a map leaves out.
pub(crate) trait RecordInput: Read {
    /// Fills `out` with the next bytes of the archive, which are not framing.
    fn read_unframed(&mut self, out: &mut [u8]) -> Result<()>;

    /// Passes over the next `len` bytes of the archive, which are not framing.
    fn pass(&mut self, len: u64) -> Result<()>;

    /// Says that a member's header is next, if anything is. `has_files` tells whether an earlier member listed files.
    fn expect_member(&mut self, _has_files: bool) -> Result<()> {
        Ok(())
    }
}

/// An archive that is read from front to back, all of it.
pub(crate) struct Stream<R>(pub R);

impl<R: Read> Read for Stream<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out)
    }
}

impl<R: Read> RecordInput for Stream<R> {
    fn read_unframed(&mut self, out: &mut [u8]) -> Result<()> {
        read_exactly(self, out)
    }

    fn pass(&mut self, len: u64) -> Result<()> {
        match io::copy(&mut self.take(len), &mut io::sink())? < len {
            true => Err(Error::truncated()),
            false => Ok(()),
        }
    }
}

/// A record that its reader's caller has a use for.
pub(crate) enum Record {
    /// A frame, whose payload is next in the input.
    Frame(Frame),
    /// A record that may be skipped, whose payload is next in the input. It is `None` if its kind is unknown.
    Skippable(PayloadChecks, Option<DirectoryRecord>),
    /// A parity set, whose payload is next in the input, and the offset in the archive at which its member starts.
    Parity(PayloadChecks, ParitySet, u64),
    /// A table of files that has been read as framing, and the offset in the text of the first file in it.
    SmallTable(PayloadChecks, u64),
}

impl Record {
    /// The length in bytes of the payload that is next in the input.
    pub(crate) fn unread_len(&self) -> u64 {
        match self {
            Record::Frame(frame) => frame.payload_len(),
            Record::Skippable(checks, _) | Record::Parity(checks, ..) => checks.len,
            Record::SmallTable(..) => 0,
        }
    }
}

/// Reads the records of one or more members.
#[derive(Default)]
pub(crate) struct RecordReader {
    /// The CRC of the current member's framing so far, or `None` between members.
    crc: Option<u32>,
    /// The offset in the archive of the header or the record that is being read.
    record_start: u64,
    pub members: u64,
    pub lineage: Lineage,
    pub log: FramingLog,
    table_order: TableOrder,
    /// The number of zero bytes after the archive's last member. They are ignored, with a warning.
    zeros: u64,
    /// The total size in bytes of the unfinished appends (interrupted, or still being written) that were
    /// skipped so far.
    unfinished: u64,
    /// The number of bytes after the last finished member, which are zeros or unfinished appends.
    pub trailing: u64,
    /// The total bytes of text in all frames so far.
    text_len: u128,
    /// The offset in the archive's text at which the current member's text starts.
    pub member_start: u128,
    /// The offset in the archive's text at which the files listed so far for the current member end, or
    /// `None` if it has listed none yet. It serves to check the files' stated lengths against the member's
    /// text.
    listed_to: Option<u128>,
    /// Whether the current member has had an entry in a table of files, or a continuation.
    has_entry: bool,
    /// The file that was listed last, and the offset in the archive's text at which it ends.
    last_file: Option<(FileSoFar, u128)>,
    pub has_files: bool,
    /// Collects the appended files as their tables are read. If this is `None`, the tables are only checked.
    pub file_list: Option<FileList>,
}

impl RecordReader {
    /// The next record, or `None` at the end of the archive. The caller must read or pass over any payload that
    /// is next in `input`.
    pub(crate) fn next(&mut self, input: &mut impl RecordInput) -> Result<Option<Record>> {
        self.read_next(input).map_err(|error| error.at(self.record_start..self.record_start))
    }

    /// The bytes of the archive that the payload of the latest record takes, if it has `len` bytes.
    pub(crate) fn latest_payload(&self, len: u64) -> Range<u64> {
        self.log.archive_len().saturating_sub(len)..self.log.archive_len()
    }

    fn read_next(&mut self, input: &mut impl RecordInput) -> Result<Option<Record>> {
        loop {
            self.record_start = self.log.archive_len();
            let Some(crc) =
                self.crc.map_or_else(|| self.read_header(input), |crc| Ok(Some(crc)))?
            else {
                return Ok(None);
            };
            self.record_start = self.log.archive_len();
            let mut lengths = [0; 2];
            read_exactly(input, &mut lengths)?;
            // The length byte is followed by its complement. Otherwise a damaged length could be mistaken for
            // an archive that is cut short.
            if lengths[0] != !lengths[1] {
                return Err(Error::damaged("a record's length fails its check"));
            }
            let mut record = vec![0; usize::from(lengths[0]) + 4];
            read_exactly(input, &mut record)?;
            let (metadata, stated) = record.split_at(usize::from(lengths[0]));
            let crc = chained(crc, [&lengths, metadata]);
            if stated != crc.to_le_bytes() {
                return Err(Error::damaged("a record fails its checksum"));
            }
            let is_first = self.crc.replace(crc).is_none();
            let meaning = Meaning::of(metadata)?;
            if let Meaning::Skippable(_, Some(record)) = &meaning {
                self.admit_directory(record)?;
            }
            self.log.add(&[&lengths, &record[..]].concat());
            let record = match meaning {
                Meaning::End => self.end_member().map(|()| None)?,
                Meaning::Unfinished(len) if is_first => {
                    self.pass_over(input, len).map(|()| None)?
                }
                Meaning::Unfinished(_) => return Err(malformed()),
                Meaning::Files(checks, table_len) => self.read_files(input, checks, table_len)?,
                Meaning::Continuation(continuation) => {
                    self.continue_file(continuation).map(|()| None)?
                }
                Meaning::Frame(frame) => {
                    self.lineage.admit(metadata, frame.sources())?;
                    self.text_len += u128::from(frame.text_len());
                    Some(Record::Frame(frame))
                }
                Meaning::Parity(checks, set) => {
                    Some(Record::Parity(checks, set, self.place_of(&set, is_first)?))
                }
                Meaning::Skippable(checks, record) => Some(Record::Skippable(checks, record)),
            };
            if let Some(record) = record {
                self.log.pass(record.unread_len());
                return Ok(Some(record));
            }
        }
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let unfinished = (self.unfinished > 0)
            .then_some(Warning::UnfinishedAppend(self.unfinished + self.zeros));
        unfinished.or((self.zeros > 0).then_some(Warning::TrailingZeros(self.zeros))).into_iter()
    }

    /// Checks a `record` of the directory against the records before it. It must not be in the log yet.
    fn admit_directory(&mut self, record: &DirectoryRecord) -> Result<()> {
        match *record {
            DirectoryRecord::Map { table_len, span } => self.log.note_map(span, table_len),
            DirectoryRecord::Locator { distance } => self.log.check_locator(distance),
            _ => self.table_order.admit(record, self.text_len - self.member_start),
        }
    }

    /// The offset in the archive of the member of a parity `set`, whose record has just been read. `is_first` tells
    /// whether that is the first record of its member.
    fn place_of(&self, set: &ParitySet, is_first: bool) -> Result<u64> {
        let member_at = self.record_start - HEADER_BYTES as u64;
        match is_first && set.span <= member_at {
            true => Ok(member_at),
            false => Err(Error::damaged("its parity is parted from the bytes that it covers")),
        }
    }

    fn end_member(&mut self) -> Result<()> {
        std::mem::take(&mut self.table_order).end_member(self.text_len - self.member_start)?;
        if self.listed_to.take().is_some_and(|end| end != self.text_len) {
            return Err(Error::damaged("a member's files are not as long as its text"));
        }
        (self.crc, self.member_start, self.trailing, self.has_entry) =
            (None, self.text_len, 0, false);
        Ok(())
    }

    /// Skips the `len` bytes of an unfinished append, and takes its header back out of the count of members.
    fn pass_over(&mut self, input: &mut impl RecordInput, len: u64) -> Result<()> {
        (self.crc, self.members) = (None, self.members - 1);
        if self.members == 0 {
            return Err(Error::damaged("it starts with an unfinished append"));
        }
        input.pass(len)?;
        self.log.pass(len);
        self.unfinished += len + UNFINISHED_BYTES as u64;
        self.trailing += len + UNFINISHED_BYTES as u64;
        Ok(())
    }

    fn continue_file(&mut self, continuation: Continuation) -> Result<()> {
        if self.has_entry || self.last_file != Some((continuation.earlier, self.member_start)) {
            return Err(Error::damaged("a continued file is parted from its start"));
        }
        let end = self.member_start + u128::from(continuation.len);
        self.has_entry = true;
        (self.listed_to, self.last_file) = (Some(end), Some((continuation.after(), end)));
        self.file_list.iter_mut().for_each(|file_list| file_list.continue_last(&continuation));
        Ok(())
    }

    /// Reads a table of files. Returns its record if it is small enough to count as framing.
    fn read_files(
        &mut self,
        input: &mut impl RecordInput,
        checks: PayloadChecks,
        table_len: u64,
    ) -> Result<Option<Record>> {
        self.has_files = true;
        let is_framing = checks.len <= files::LONGEST_IN_FRAMING;
        let payload = checks.read("a table of files", |out| match is_framing {
            true => read_exactly(input, out),
            false => input.read_unframed(out),
        })?;
        match is_framing {
            true => self.log.add(&payload),
            false => self.log.pass(checks.len),
        }
        let listed_to = self.listed_to.get_or_insert(self.member_start);
        let small = is_framing.then_some(Record::SmallTable(checks, *listed_to as u64));
        files::unpack(&payload, table_len, |(file, len)| {
            let start = std::mem::replace(listed_to, *listed_to + u128::from(len));
            self.has_entry = true;
            self.last_file = FileSoFar::of(file.name(), len).map(|file| (file, *listed_to));
            let file_list = self.file_list.as_mut().filter(|_| !file.name().is_empty());
            file_list
                .map_or(Ok(()), |file_list| file_list.push(file, start as u64..*listed_to as u64))
        })?;
        Ok(small)
    }

    /// Reads a member's header and returns its CRC. Returns `None` if nothing, or nothing but zeros, follows
    /// the last member.
    fn read_header(&mut self, input: &mut impl RecordInput) -> Result<Option<u32>> {
        input.expect_member(self.has_files)?;
        let mut header = Vec::with_capacity(HEADER_BYTES);
        input.take(HEADER_BYTES as u64).read_to_end(&mut header)?;
        if self.members > 0 && header.iter().all(|&byte| byte == 0) {
            if !header.is_empty() {
                let more = count_zeros(input)?.ok_or_else(|| self.foreign(&header))?;
                self.zeros = header.len() as u64 + more;
                self.trailing += self.zeros;
            }
            return Ok(None);
        }
        let has_magic =
            !header.is_empty() && header.iter().zip(MAGIC).all(|(&read, magic)| read == magic);
        let Ok([.., low, high, a, b, c, d]) = <[u8; HEADER_BYTES]>::try_from(&header[..]) else {
            return Err(if has_magic { Error::truncated() } else { self.foreign(&header) });
        };
        let crc = chained(0, [&MAGIC, &[low, high]]);
        match (has_magic, crc == u32::from_le_bytes([a, b, c, d]), u16::from_le_bytes([low, high]))
        {
            (false, false, _) => Err(self.foreign(&header)),
            (true, true, VERSION) => {
                self.members += 1;
                self.log.begin_member();
                self.log.add(&header);
                Ok(Some(crc))
            }
            (true, true, 0) => Err(Error::damaged("its header names version 0")),
            (true, true, version) => Err(Error::too_new(format_args!("format version {version}"))),
            _ => Err(Error::damaged("its header fails its checksum")),
        }
    }

    fn foreign(&self, start: &[u8]) -> Error {
        if self.members > 0 {
            return junk();
        }
        let message = match Format::of(start) {
            Some(format @ Format { name, tool, .. }) => {
                format!(
                    "not an slpz archive: it is {} {name} file, which `{tool}` unpacks",
                    format.article()
                )
            }
            None if start.is_empty() => "not an slpz archive: it is empty".to_owned(),
            None => "not an slpz archive".to_owned(),
        };
        Error::new(ErrorKind::NotAnArchive, message)
    }
}

/// Reads the rest of `input` and returns its length in bytes, or `None` as soon as a byte is not zero.
fn count_zeros(input: &mut impl Read) -> Result<Option<u64>> {
    let (mut zeros, mut bytes) = (0, Vec::new());
    loop {
        bytes.clear();
        match input.take(1 << 16).read_to_end(&mut bytes)? {
            0 => return Ok(Some(zeros)),
            _ if bytes.iter().any(|&byte| byte != 0) => return Ok(None),
            len => zeros += len as u64,
        }
    }
}
