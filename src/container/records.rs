//! The framing of an archive: headers, records and their checksums.

use std::io::{self, Read, Write};
use std::sync::Arc;

use twox_hash::XxHash3_64;

use super::frame::{Coding, Frame};
use super::lineage::Lineage;
use super::metadata::{Fields, LINKED_KIND};
use crate::compressed::Format;
use crate::error::{Error, ErrorKind, Result};
use crate::warning::Warning;

const MAGIC: [u8; 6] = *b"\x89SLPZ\n";
const VERSION: u16 = 1;
const HEADER_BYTES: usize = 12;
const END_KIND: u8 = 0;

/// A stored frame's text may be in use while its payload is kept for later links.
pub(super) type Payload = Arc<Vec<u8>>;

pub(super) fn hash(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

/// Continues the CRC-32 of a member's framing. A record thus vouches for all before it, and frames
/// cannot be dropped, repeated or swapped unnoticed.
fn chained(crc: u32, parts: [&[u8]; 2]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

/// The frame of `payload`, whose length and hash `fields` does not have yet.
pub(super) fn frame_of(fields: Fields, payload: &[u8]) -> Result<Frame> {
    Frame::checked(Fields {
        payload_len: payload.len() as u64,
        payload_hash: hash(payload),
        ..fields
    })
}

/// The frame that `metadata` with these `fields` stands for, if it may follow the frames before it.
fn admitted(fields: Fields, metadata: &[u8], lineage: &mut Lineage) -> Result<Frame> {
    let links = fields.links.map(|links| (links.sources, links.sources_hash));
    let frame = Frame::checked(fields)?;
    lineage.admit(metadata, links).map(|()| frame)
}

/// Writes one member.
pub(super) struct RecordWriter<W> {
    pub out: W,
    /// `None` until the header is written.
    crc: Option<u32>,
    pub lineage: Lineage,
}

impl<W: Write> RecordWriter<W> {
    pub(super) fn new(out: W) -> Self {
        RecordWriter { out, crc: None, lineage: Lineage::default() }
    }

    pub(super) fn write_frame(&mut self, frame: &Frame, payload: &[u8]) -> Result<()> {
        let fields = &frame.fields;
        let metadata = fields.encode()?;
        admitted(fields.clone(), &metadata, &mut self.lineage)?;
        self.write_record(&metadata)?;
        Ok(self.out.write_all(payload)?)
    }

    pub(super) fn write_end(&mut self) -> Result<()> {
        self.write_record(&[END_KIND])
    }

    fn write_record(&mut self, metadata: &[u8]) -> Result<()> {
        let mut bytes = Vec::new();
        let mut append = |crc: u32, parts: [&[u8]; 2]| {
            let crc = chained(crc, parts);
            bytes.extend([parts[0], parts[1], &crc.to_le_bytes()].concat());
            crc
        };
        let crc = self.crc.unwrap_or_else(|| append(0, [&MAGIC, &VERSION.to_le_bytes()]));
        let len = metadata.len() as u8;
        self.crc = Some(append(crc, [&[len, !len], metadata]));
        Ok(self.out.write_all(&bytes)?)
    }
}

/// Reads the records of one or more members. The caller reads or skips each payload.
#[derive(Default)]
pub(super) struct RecordReader {
    /// `None` between members.
    crc: Option<u32>,
    pub members: u64,
    pub lineage: Lineage,
    /// Set once zeros have been found after the last member.
    pub warning: Option<Warning>,
}

impl RecordReader {
    /// The next frame, with `input` left at its payload; `None` at the end of the archive.
    pub(super) fn next_frame(&mut self, input: &mut impl Read) -> Result<Option<Frame>> {
        loop {
            let Some(crc) =
                self.crc.map_or_else(|| self.read_header(input), |crc| Ok(Some(crc)))?
            else {
                return Ok(None);
            };
            let mut lengths = [0; 2];
            read_exactly(input, &mut lengths)?;
            // Without its complement, a damaged length could pass for a file that is cut short.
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
            match *metadata {
                [END_KIND] => self.crc = None,
                [] | [END_KIND, ..] => return Err(Error::damaged("a record is malformed")),
                [kind, ..] => {
                    if kind != LINKED_KIND {
                        Coding::of_kind(kind)?;
                    }
                    self.crc = Some(crc);
                    return admitted(Fields::decode(metadata)?, metadata, &mut self.lineage)
                        .map(Some);
                }
            }
        }
    }

    /// The header's checksum, or `None` if the input ends after a member.
    fn read_header(&mut self, input: &mut impl Read) -> Result<Option<u32>> {
        let mut header = Vec::with_capacity(HEADER_BYTES);
        input.take(HEADER_BYTES as u64).read_to_end(&mut header)?;
        if self.members > 0 && header.iter().all(|&byte| byte == 0) {
            if !header.is_empty() {
                let more = count_zeros(input)?.ok_or_else(|| self.foreign(&header))?;
                self.warning = Some(Warning::TrailingZeros(header.len() as u64 + more));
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
            Some(format @ Format { name, tool }) => {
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

/// The length of the rest of `input`, if it is all zeros.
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

fn read_exactly(input: &mut impl Read, bytes: &mut [u8]) -> Result<()> {
    let cut_short = |error: &io::Error| error.kind() == io::ErrorKind::UnexpectedEof;
    input
        .read_exact(bytes)
        .map_err(|error| if cut_short(&error) { Error::truncated() } else { error.into() })
}

/// Reads and verifies a frame's payload. Its memory grows only as bytes really arrive.
pub(super) fn read_payload(input: &mut impl Read, frame: &Frame) -> Result<Payload> {
    let mut payload =
        crate::machine::large_with_capacity(frame.payload_len().min(16 << 20) as usize);
    if (input.take(frame.payload_len()).read_to_end(&mut payload)? as u64) < frame.payload_len() {
        Err(Error::truncated())
    } else if hash(&payload) != frame.fields.payload_hash {
        Err(Error::damaged("a frame fails its checksum"))
    } else {
        Ok(Arc::new(payload))
    }
}
