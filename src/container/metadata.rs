//! The bytes of a record's metadata. This is the only module that knows bincode.

use bincode::config::{self, Config};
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct LayoutSize {
    pub packed: u64,
    pub unpacked: u64,
}

fn settings() -> impl Config {
    config::standard().with_little_endian().with_variable_int_encoding().with_limit::<SIZE_LIMIT>()
}

impl Fields {
    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        bincode::serde::encode_to_vec(self, settings())
            .map_err(|cause| std::io::Error::other(cause).into())
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Fields> {
        match bincode::serde::decode_from_slice(bytes, settings()) {
            Ok((fields, len)) if len == bytes.len() => Ok(fields),
            _ => Err(Error::damaged("a frame header is malformed")),
        }
    }
}
