//! The bytes of a record's metadata. This is the only module that knows bincode.

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// More than any [`Fields`] take.
const SIZE_LIMIT: usize = 256;

/// A frame's metadata as it is written, in this order. Nothing has been checked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Fields {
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
    pub links: Option<Links>,
}

pub(super) const LINKED_KIND: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Links {
    /// How many frames before this one its excerpts may come from, and the hash of their records.
    pub sources: u64,
    pub sources_hash: [u8; 8],
    pub steps: u64,
    /// The bytes of the steps, which start the payload.
    pub steps_len: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct LayoutSize {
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

impl Fields {
    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        match self.links {
            Some(links) => encode(&(LINKED_KIND, links, self)),
            None => encode(self),
        }
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Fields> {
        let [LINKED_KIND, rest @ ..] = bytes else { return decode(bytes) };
        decode(rest).map(|(links, fields)| Fields { links: Some(links), ..fields })
    }
}
