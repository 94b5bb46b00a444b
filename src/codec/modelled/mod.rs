//! Writes and reads a grammar in the modelled coding, which gives the smallest payloads because its
//! probabilities adapt to the data. The symbols are written in text order, and each written symbol is a
//! *token*: a byte, a rule that is already known, or a new rule, which the tokens of its body follow.
//!
//! A token is coded in two stages: the first byte of its text, given the byte before it, and then a *choice*
//! among the symbols with that first byte. Alternatively, a token is coded as an *echo* of an earlier token.
//!
//! If these values were coded in text order, decoding each would have to wait for the one before. Instead,
//! each preceding byte and each first byte has a stream of its own. The streams are divided into *lanes*,
//! which threads decode independently. One cheap loop then *weaves* the streams back into text order.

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

/// The number of tokens (coded symbols) in a block. One block's streams are decoded while those of the block
/// before it are merged back into text order.
const BLOCK_TOKENS: usize = 1 << 17;

/// The most lanes (ranges of streams that one thread decodes) for each of the two sets of 256 streams: those
/// that give each symbol's first byte, and those that choose among the symbols with that byte.
const MOST_LANES: usize = 16;

/// The most rules that the modelled coding can hold. A rule's number must fit in 24 bits, because it shares a
/// 32-bit word with one byte.
pub(super) const MOST_RULES: usize = (1 << 24) - (1 << 16);

/// The bit that marks a token (a symbol in the coded sequence) as a rule's definition: its first use, which
/// the tokens of its body follow.
const DEFINES: u32 = 1 << 31;

/// The most bytes of memory that decoding takes, in addition to the payload and the decoded grammar. Each
/// symbol takes two 32-bit words: one in the list of all symbols in text order, and one while it waits in an
/// unfinished body. Each rule takes three: its entries in the `Weaver`'s `meanings` and `definition_ends`,
/// and one in a list of recently used rules.
pub(super) fn working_memory(shape: Shape) -> u64 {
    size_of::<u32>() as u64 * (2 * shape.symbols as u64 + 3 * shape.rules as u64)
}
