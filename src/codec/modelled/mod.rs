//! The modelled coding: the derivation in text order, each rule defined where it is first used.
//!
//! A token is named by its first byte, given the byte before it, and then among the symbols with
//! that first byte; or else as an echo of an earlier token. Coding these in text order would chain
//! every step to the one before. Instead each preceding byte and each first byte has a stream of
//! its own. The streams are grouped into lanes that threads decode independently, and one light
//! pass then weaves them back into text order.

mod choices;
mod decode;
mod derivation;
mod distribution;
mod echo_search;
mod echoes;
mod encode;
mod first_bytes;
mod rans;
mod recency;
mod weave;

pub(super) use decode::decode;
pub(super) use distribution::{Quick, Steady};
pub(super) use encode::encode;
pub(super) use rans::{Channel, Decoder, Encoder};

use super::Shape;

/// Tokens in a block. One block's streams are decoded while the block before it is woven.
const BLOCK_TOKENS: usize = 1 << 17;

/// The most lanes for either kind of stream.
const MOST_LANES: usize = 16;

/// A rule's number shares a 32-bit word with one byte.
pub(super) const MOST_RULES: usize = (1 << 24) - (1 << 16);

/// Marks a token as the start of a rule's definition.
const DEFINES: u32 = 1 << 31;

/// The most memory that decoding takes beside the payload and the grammar. Each symbol is kept as a
/// token, and may wait in an unfinished body; each rule has a meaning, an end and a place in a list.
pub(super) fn working_memory(shape: Shape) -> u64 {
    size_of::<u32>() as u64 * (2 * shape.symbols as u64 + 3 * shape.rules as u64)
}
