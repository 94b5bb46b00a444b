//! What a token can say. Each is a kind and a number, whose meaning depends on the kind.

use crate::codec::trails;

/// Tokens in a block. Shorter blocks follow the text more closely, but each has a code to describe.
pub(super) const BLOCK_TOKENS: usize = 1 << 15;

/// List 0 starts with the bytes, and the others empty.
pub(super) const LISTS: usize = 8;

pub(super) type Kind = u8;

/// Plus a list. The number is a rank in that list, 0 being its newest symbol.
pub(super) const REFERENCE: Kind = 0;
/// Plus the list that the new rule joins. The number is the rule's arity.
pub(super) const DEFINITION: Kind = REFERENCE + LISTS as Kind;
/// The symbol of an earlier token of the block. The number is how far back that stands, or 0 for
/// as far as the last time.
pub(super) const NEAR: Kind = DEFINITION + LISTS as Kind;
/// Plus twice an origin, plus 1 to go downwards. The symbol is the origin's, moved by one more than
/// the number.
///
/// Rules are numbered in text order. So where a new version of a text carries on as the old one
/// did, its next symbol is a few above the last that the two shared.
pub(super) const ECHO: Kind = NEAR + 1;
pub(super) const KINDS: usize = ECHO as usize + 2 * ORIGINS;

/// An echo starts from a trail, or from the symbol of one of the tokens just before it.
pub(super) const ORIGINS: usize = 8;
pub(super) const TRAILS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Token {
    pub kind: Kind,
    pub number: u32,
}

/// The symbols of the latest echoes.
pub(super) type Trails = trails::Trails<TRAILS>;
