//! Defines the ways in which the static coding can write a symbol, for both its encoder and its decoder. Each
//! symbol becomes a *token*: a kind, which says how the symbol is identified, and a number, whose meaning
//! depends on the kind.

use crate::codec::trails;

/// The number of tokens (coded symbols) in a block. Shorter blocks would follow changes in the text more
/// closely, but each block must store its own prefix code.
pub(super) const BLOCK_TOKENS: usize = 1 << 15;

/// The number of lists of symbols that a reference can select from. A rule joins one list, chosen by how
/// often it is referred to, and is then coded as its rank there. At first, list 0 holds the 256 bytes and the
/// others are empty.
pub(super) const LISTS: usize = 8;

pub(super) type Kind = u8;

/// Each symbol is written as a kind and a number. This kind, plus the index of a list, names a known symbol
/// in one of the lists that group symbols by frequency. The number is the symbol's position in that list,
/// where 0 is the newest.
pub(super) const REFERENCE: Kind = 0;
/// Each symbol is written as a kind and a number. This kind, plus the index of a list, announces a new rule
/// and adds it to that list, through which later uses name it. The number says how many of the preceding
/// symbols are the rule's body.
pub(super) const DEFINITION: Kind = REFERENCE + LISTS as Kind;
/// The kind of token (coded symbol) that repeats the symbol of an earlier token in the same block. The
/// token's number says how many tokens back that one stands. The number 0 reuses the distance of the block's
/// previous token of this kind, or means 1 if there is none.
pub(super) const NEAR: Kind = DEFINITION + LISTS as Kind;
/// The first kind of *echo*: a token whose symbol is coded as a difference from a recent symbol, its
/// *origin*. Add twice the origin's index, and 1 more if the symbol is below the origin. The difference is
/// the token's number plus 1.
///
/// Echoes pay because rules are numbered in text order. Where a new version of a text carries on as the old
/// one did, its next symbol is slightly above the last symbol that the two versions shared.
pub(super) const ECHO: Kind = NEAR + 1;
pub(super) const KINDS: usize = ECHO as usize + 2 * ORIGINS;

/// The number of recent symbols that an echo (a symbol coded as a small difference from a recent one) can be
/// relative to. The first [`TRAILS`] are the symbols of recent echoes, and the others are those of the tokens
/// just before the echo.
pub(super) const ORIGINS: usize = 8;
pub(super) const TRAILS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Token {
    pub kind: Kind,
    pub number: u32,
}

/// The symbols of the latest echoes. An echo is a symbol that is coded as a small difference from a recent
/// one, such as one of these.
pub(super) type Trails = trails::Trails<TRAILS>;
