//! The streams of choices: one for each first byte, saying which of its symbols each token is.
//!
//! A rule waits in one of six lists, by how often it has been named so far, and is named by that
//! list and its rank there. It leaves after its last use, so that ranks stay small.

use super::distribution::{Quick, Steady};
use super::rans::Channel;
use super::recency::RecencyList;

const LISTS: usize = 6;

/// Kinds under this are `2 × list`, plus 1 for a rule's last use.
pub(super) const KIND_BYTE: usize = 2 * LISTS;
pub(super) const KIND_DEFINITION: usize = KIND_BYTE + 1;
/// Defines a rule that only echoes will name, and that joins no list.
pub(super) const KIND_UNLISTED_DEFINITION: usize = KIND_BYTE + 2;

/// A rule in a list: its number, and in the low byte how often it has appeared, up to 255.
#[derive(Clone, Copy)]
pub(super) struct Entry(pub u32);

impl Entry {
    #[inline(always)]
    pub(super) fn defined(rule: u32) -> Entry {
        Entry(rule << 8 | 1)
    }

    #[inline(always)]
    pub(super) fn rule(self) -> u32 {
        self.0 >> 8
    }

    #[inline(always)]
    pub(super) fn named_again(self) -> Entry {
        Entry(self.0 + u32::from(self.0 as u8 != u8::MAX))
    }

    #[inline(always)]
    pub(super) fn list(self) -> usize {
        static LIST_BY_APPEARANCES: [u8; 256] = {
            let (mut lists, mut n) = ([0; 256], 0);
            while n < 256 {
                lists[n] = match n {
                    0..2 => 0,
                    2..4 => 1,
                    4..16 => 2,
                    16..64 => 3,
                    64..255 => 4,
                    _ => 5,
                };
                n += 1;
            }
            lists
        };
        usize::from(LIST_BY_APPEARANCES[usize::from(self.0 as u8)])
    }
}

/// The distributions that all streams of a lane share.
#[derive(Default)]
pub(super) struct SharedChoices {
    /// By the kind, then the logarithm of the list's length.
    rank_size: [[Steady; 24]; KIND_BYTE],
    /// By whether the rule is unlisted.
    arity: [Steady; 2],
}

/// The model of one stream.
#[derive(Default)]
pub(super) struct Choices {
    kind_quick: Quick,
    /// By the last kind.
    kind_steady: [Steady; 16],
    /// By the kind.
    rank_size: [Quick; KIND_BYTE],
    arity: Quick,
    last_kind: usize,
    pub lists: [RecencyList; LISTS],
}

impl Choices {
    #[inline(always)]
    pub(super) fn kind(&mut self, channel: &mut impl Channel, kind: usize) -> usize {
        let steady = &mut self.kind_steady[self.last_kind % 16];
        self.last_kind = channel.nibble(&mut self.kind_quick, steady, kind);
        self.last_kind
    }

    /// Codes a rank in the list that `kind` names. `None` means that the list is too short for it.
    #[inline(always)]
    pub(super) fn rank(
        &mut self,
        channel: &mut impl Channel,
        shared: &mut SharedChoices,
        kind: usize,
        rank: usize,
    ) -> Option<usize> {
        let len = self.lists[kind / 2].len() as u32;
        let steady = &mut shared.rank_size[kind][(len | 1).ilog2() as usize];
        let size =
            channel.nibble(&mut self.rank_size[kind], steady, (rank | 1).ilog2().min(15) as usize);
        let least = 1u32 << size;
        let from_least = len.checked_sub(least)? + 1;
        let choices = if size == 15 { from_least } else { from_least.min(least) };
        Some((least + channel.uniform(choices, (rank as u32).wrapping_sub(least))) as usize)
    }

    /// Codes the length of a rule's body. Values near `u32::MAX` saturate; no frame has room for them.
    #[inline(always)]
    pub(super) fn arity(
        &mut self,
        channel: &mut impl Channel,
        shared: &mut SharedChoices,
        kind: usize,
        arity: u32,
    ) -> u32 {
        let steady = &mut shared.arity[usize::from(kind == KIND_UNLISTED_DEFINITION)];
        channel.number(&mut self.arity, steady, arity.wrapping_sub(2)).saturating_add(2)
    }
}
