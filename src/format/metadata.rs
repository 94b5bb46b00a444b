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
    /// The extra fields of a linked frame, or `None` for any other frame. They are written before all other
    /// fields, after the byte [`LINKED_KIND`].
    #[serde(skip)]
    pub links: Option<LinkFields>,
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
        _ => Err(Error::damaged("a frame header is malformed")),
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
        match self.links {
            Some(links) => encode(&(LINKED_KIND, links, self)),
            None => encode(self),
        }
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Fields> {
        let [LINKED_KIND, rest @ ..] = bytes else { return decode(bytes) };
        decode(rest).map(|(links, fields)| Fields { links: Some(links), ..fields })
    }
}
