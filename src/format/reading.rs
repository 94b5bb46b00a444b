//! Reads the framing of an archive from front to back, and checks it.

use std::io::{self, Read};

use super::files::{self, FILES_KIND, FileList, TableFields};
use super::frame::{Coding, Frame};
use super::lineage::Lineage;
use super::metadata::{self, Fields, LINKED_KIND};
use super::payload::{PayloadChecks, read_exactly};
use super::records::{
    END_KIND, HEADER_BYTES, MAGIC, UNFINISHED_BYTES, UNFINISHED_KIND, VERSION, admitted, chained,
};
use crate::error::{Error, ErrorKind, Result};
use crate::filetypes::compressed::Format;
use crate::warning::Warning;

/// Reads the records of one or more members. The caller reads or skips each payload.
#[derive(Default)]
pub(crate) struct RecordReader {
    /// The CRC of the current member's framing so far, or `None` between members.
    crc: Option<u32>,
    pub members: u64,
    pub lineage: Lineage,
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
    member_start: u128,
    /// The offset in the archive's text at which the files listed so far for the current member end, or
    /// `None` if it has listed none yet. It serves to check the files' stated lengths against the member's
    /// text.
    listed_to: Option<u128>,
    pub has_files: bool,
    /// Collects the appended files as their tables are read. If this is `None`, the tables are only checked.
    pub file_list: Option<FileList>,
}

impl RecordReader {
    /// The next frame, with `input` left at its payload; `None` at the end of the archive.
    pub(crate) fn next_frame(&mut self, input: &mut impl Read) -> Result<Option<Frame>> {
        loop {
            let Some(crc) =
                self.crc.map_or_else(|| self.read_header(input), |crc| Ok(Some(crc)))?
            else {
                return Ok(None);
            };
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
            match *metadata {
                [END_KIND] => self.end_member()?,
                [UNFINISHED_KIND, ref len @ ..] if is_first && len.len() == 8 => {
                    self.pass_over(input, u64::from_le_bytes(len.as_chunks().0[0]))?
                }
                [] | [END_KIND | UNFINISHED_KIND, ..] => {
                    return Err(Error::damaged("a record is malformed"));
                }
                [FILES_KIND, ref fields @ ..] => {
                    self.read_files(input, metadata::decode(fields)?)?
                }
                [kind, ..] => {
                    if kind != LINKED_KIND {
                        Coding::of_kind(kind)?;
                    }
                    let frame = admitted(Fields::decode(metadata)?, metadata, &mut self.lineage)?;
                    self.text_len += u128::from(frame.text_len());
                    return Ok(Some(frame));
                }
            }
        }
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let unfinished = (self.unfinished > 0)
            .then_some(Warning::UnfinishedAppend(self.unfinished + self.zeros));
        unfinished.or((self.zeros > 0).then_some(Warning::TrailingZeros(self.zeros))).into_iter()
    }

    fn end_member(&mut self) -> Result<()> {
        if self.listed_to.take().is_some_and(|end| end != self.text_len) {
            return Err(Error::damaged("a member's files are not as long as its text"));
        }
        (self.crc, self.member_start, self.trailing) = (None, self.text_len, 0);
        Ok(())
    }

    /// Skips the `len` bytes of an unfinished append, and takes its header back out of the count of members.
    fn pass_over(&mut self, input: &mut impl Read, len: u64) -> Result<()> {
        (self.crc, self.members) = (None, self.members - 1);
        if self.members == 0 {
            return Err(Error::damaged("it starts with an unfinished append"));
        } else if io::copy(&mut input.take(len), &mut io::sink())? < len {
            return Err(Error::truncated());
        }
        self.unfinished += len + UNFINISHED_BYTES as u64;
        self.trailing += len + UNFINISHED_BYTES as u64;
        Ok(())
    }

    fn read_files(&mut self, input: &mut impl Read, fields: TableFields) -> Result<()> {
        fields.check()?;
        self.has_files = true;
        let payload = PayloadChecks { len: fields.payload_len, hash: fields.payload_hash }
            .read("a table of files", |out| read_exactly(input, out))?;
        let listed_to = self.listed_to.get_or_insert(self.member_start);
        files::unpack(&payload, fields.table_len, |(file, len)| {
            let start = std::mem::replace(listed_to, *listed_to + u128::from(len));
            let file_list = self.file_list.as_mut().filter(|_| !file.name().is_empty());
            file_list
                .map_or(Ok(()), |file_list| file_list.push(file, start as u64..*listed_to as u64))
        })
    }

    /// Reads a member's header and returns its CRC. Returns `None` if nothing, or nothing but zeros, follows
    /// the last member.
    fn read_header(&mut self, input: &mut impl Read) -> Result<Option<u32>> {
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
                Ok(Some(crc))
            }
            (true, true, 0) => Err(Error::damaged("its header names version 0")),
            (true, true, version) => Err(Error::too_new(format_args!("format version {version}"))),
            _ => Err(Error::damaged("its header fails its checksum")),
        }
    }

    fn foreign(&self, start: &[u8]) -> Error {
        if self.members > 0 {
            return Error::damaged("junk follows its end");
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
