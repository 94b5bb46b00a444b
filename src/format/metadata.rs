//! Encodes and decodes a record's metadata, and the values that pass between processes, such as shards. This
//! is the only module that uses bincode.

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::error::{Error, Result};

/// The most bytes that bincode may decode for one record's metadata, which is more than any [`Fields`] take.
const SIZE_LIMIT: usize = 256;

/// A frame's metadata, with the fields in the order in which they are written. The values are unchecked;
/// `Frame::checked` validates them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fields {
    pub kind: u8,
    pub text_len: u64,
    pub payload_len: u64,
    pub rules: u64,
    pub symbols: u64,
    pub layout: Option<LayoutSize>,
    /// The XXH3 hash of the payload. Hashes are byte arrays because bincode would spend a ninth byte on a
    /// large `u64`.
    pub payload_hash: [u8; 8],
    pub content_hash: Option<[u8; 8]>,
    /// The extra fields of a linked frame, or `None` for any other frame. They are written before the fields
    /// above, after the byte [`LINKED_KIND`].
    #[serde(skip)]
    pub links: Option<LinkFields>,
    /// The extra fields of a frame with lifted numbers. They are written first of all, after the byte
    /// [`NUMBERS_KIND`].
    #[serde(skip)]
    pub numbers: Option<NumberFields>,
}

pub(super) const NUMBERS_KIND: u8 = 9;

/// In a frame with these fields, the coding and the size of the grammar are those of the template's own text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NumberFields {
    pub count: u64,
    /// The size in bytes of the payload's section of numbers.
    pub section_len: u64,
    pub template_len: u64,
    /// Whether the frame goes on with the chain of templates that the latest such frame among its sources is in.
    pub continues: bool,
    /// The number of steps that make the template, or 0 if it is all own text, and their size in bytes.
    pub steps: u64,
    pub steps_len: u64,
}

pub(super) const LINKED_KIND: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LinkFields {
    /// How many of the frames just before this one its excerpts may come from.
    pub sources: u64,
    /// The hash of the metadata of all sources, which proves that they are the right frames.
    pub sources_hash: [u8; 8],
    pub steps: u64,
    /// The size in bytes of the encoded steps, which are at the start of the payload.
    pub steps_len: u64,
}

/// The size in bytes of a FASTA layout: `packed` as zstd data in the payload, and `unpacked` after
/// decompression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LayoutSize {
    pub packed: u64,
    pub unpacked: u64,
}

fn settings() -> impl Config {
    config::standard().with_little_endian().with_variable_int_encoding().with_limit::<SIZE_LIMIT>()
}

pub(super) fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    bincode::serde::encode_to_vec(value, settings())
        .map_err(|cause| std::io::Error::other(cause).into())
}

/// Decodes a value from a record's metadata. The value must take up all of `bytes`, or the record is damaged.
pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match bincode::serde::decode_from_slice(bytes, settings()) {
        Ok((value, len)) if len == bytes.len() => Ok(value),
        _ => Err(malformed()),
    }
}

/// The checksum of `body`, seeded with the release of slpz and with `what`, the name of the kind of value.
/// Bytes from another release, or of another kind of value, therefore fail the check.
fn seal_of(body: &[u8], what: &str) -> [u8; 8] {
    let maker = XxHash3_64::oneshot([env!("CARGO_PKG_VERSION"), what].concat().as_bytes());
    XxHash3_64::oneshot_with_seed(maker, body).to_le_bytes()
}

/// Encodes a `value` of any size for another process, with a checksum in front. `what` names the kind of
/// value. The encoding is not part of the archive format, and only the same release can read it.
pub(crate) fn seal(value: &impl Serialize, what: &str) -> Result<Vec<u8>> {
    let body = encode(value)?;
    Ok([&seal_of(&body, what)[..], &body].concat())
}

/// The reverse of [`seal`].
pub(crate) fn unseal<T: DeserializeOwned>(bytes: &[u8], what: &str) -> Result<T> {
    let sound = bytes.split_first_chunk().filter(|&(seal, body)| *seal == seal_of(body, what));
    let value = sound
        .and_then(|(_, body)| bincode::serde::decode_from_slice(body, config::standard()).ok());
    value.map(|(value, _)| value).ok_or_else(|| {
        let release = env!("CARGO_PKG_VERSION");
        Error::invalid_input(format!("the bytes are not {what} from slpz {release}"))
    })
}

impl Fields {
    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let numbers = self.numbers.map(|numbers| encode(&(NUMBERS_KIND, numbers)));
        let links = self.links.map(|links| encode(&(LINKED_KIND, links)));
        let all = numbers.into_iter().chain(links).chain([encode(self)]);
        Ok(all.collect::<Result<Vec<_>>>()?.concat())
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Fields> {
        let (numbers, bytes) = decode_if(NUMBERS_KIND, bytes)?;
        let (links, bytes) = decode_if(LINKED_KIND, bytes)?;
        Ok(Fields { links, numbers, ..decode(bytes)? })
    }
}

/// Decodes the value that follows the first of `bytes`, if that is `kind`. Also returns the bytes that are left.
fn decode_if<T: DeserializeOwned>(kind: u8, bytes: &[u8]) -> Result<(Option<T>, &[u8])> {
    let Some(rest) = bytes.strip_prefix(&[kind]) else { return Ok((None, bytes)) };
    let (value, len) =
        bincode::serde::decode_from_slice(rest, settings()).map_err(|_| malformed())?;
    Ok((Some(value), &rest[len..]))
}

fn malformed() -> Error {
    Error::damaged("a frame header is malformed")
}
