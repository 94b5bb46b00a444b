//! The bytes of a record's metadata, and of values that pass between processes. This is the only module that knows bincode.

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::error::{Error, Result};

/// More than any [`Fields`] take.
const SIZE_LIMIT: usize = 256;

/// A frame's metadata as it is written, in this order. Nothing has been checked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fields {
    pub kind: u8,
    pub text_len: u64,
    pub payload_len: u64,
    pub rules: u64,
    pub symbols: u64,
    pub layout: Option<LayoutSize>,
    /// Hashes are arrays because bincode would spend a ninth byte on a large number.
    pub payload_hash: [u8; 8],
    pub content_hash: Option<[u8; 8]>,
    /// Those of a linked frame stand before all the others, after a kind of their own.
    #[serde(skip)]
    pub links: Option<LinkFields>,
}

pub(super) const LINKED_KIND: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LinkFields {
    /// How many frames before this one its excerpts may come from, and the hash of their records.
    pub sources: u64,
    pub sources_hash: [u8; 8],
    pub steps: u64,
    /// The bytes of the steps, which start the payload.
    pub steps_len: u64,
}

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

/// The value must fill `bytes`.
pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match bincode::serde::decode_from_slice(bytes, settings()) {
        Ok((value, len)) if len == bytes.len() => Ok(value),
        _ => Err(Error::damaged("a frame header is malformed")),
    }
}

/// A checksum that differs between releases, and by `what` the body is.
fn seal_of(body: &[u8], what: &str) -> [u8; 8] {
    let maker = XxHash3_64::oneshot([env!("CARGO_PKG_VERSION"), what].concat().as_bytes());
    XxHash3_64::oneshot_with_seed(maker, body).to_le_bytes()
}

/// A value of any size, behind a checksum. It is no part of the format.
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
