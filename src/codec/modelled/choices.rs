//! The streams of choices: one for each first byte, saying which of its symbols each token is.
//!
//! A rule waits in one of six lists, by how often it has been named so far, and is named by that
//! list and its rank there. It leaves after its last use, so that ranks stay small.

use super::distribution::{Quick, Steady};
use super::rans::Channel;
use super::recency::RecencyList;

const LISTS: usize = 6;

/// A rank's size is coded given its list's length at the start of a group of so many choices. A
/// decoder can then read all the nibbles of a group in one loop that has no branch to mispredict.
pub(super) const GROUP: usize = 32;

/// Kinds under this are `2 × list`, plus 1 for a rule's last use.
pub(super) const KIND_BYTE: usize = 2 * LISTS;
pub(super) const KIND_DEFINITION: usize = KIND_BYTE + 1;
/// Defines a rule that only echoes will name, and that joins no list.
pub(super) const KIND_UNLISTED_DEFINITION: usize = KIND_BYTE + 2;

/// No frame has room for a longer body.
pub(super) const LARGEST_ARITY: u32 = 1 << 30;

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

/// By the kind, then the logarithm of its list's length. All streams of a lane share them.
pub(super) type SharedSizes = [[Steady; 32]; 16];

/// The nibble that, with some plain bits, gives a `number` of 1 or more.
#[inline(always)]
pub(super) fn size_of_number(number: u32) -> usize {
    number.ilog2().min(15) as usize
}

/// Codes a `number` of this `size` in plain bits. `None` means that no such is as small as `most`.
#[inline(always)]
pub(super) fn code_number(
    channel: &mut impl Channel,
    size: usize,
    most: u32,
    number: u32,
) -> Option<u32> {
    let least = 1u32 << size;
    let from_least = most.checked_sub(least)? + 1;
    let choices = if size == 15 { from_least } else { from_least.min(least) };
    Some(least + channel.uniform(choices, number.wrapping_sub(least)))
}

/// The model of one stream. Each choice is a kind and a number: a rank, an arity less 1, or else 1.
#[derive(Default)]
pub(super) struct Choices {
    kind_quick: Quick,
    /// By the last kind.
    kind_steady: [Steady; 16],
    /// By the kind.
    size_quick: [Quick; 16],
    last_kind: u8,
    pub lists: [RecencyList; LISTS],
}

impl Choices {
    /// For each kind, the logarithm of its list's length; 0 if it has no list.
    #[inline(always)]
    pub(super) fn list_sizes(&self) -> [u8; 16] {
        let mut sizes = [0; 16];
        for (kinds, list) in sizes.as_chunks_mut().0.iter_mut().zip(&self.lists) {
            *kinds = [(list.len() | 1).ilog2() as u8; 2];
        }
        sizes
    }

    /// Codes the kinds and sizes of a group in place, given the [`Choices::list_sizes`] before it.
    #[inline(always)]
    pub(super) fn code_group(
        &mut self,
        channel: &mut impl Channel,
        shared: &mut SharedSizes,
        list_sizes: [u8; 16],
        group: &mut [[u8; 2]],
    ) {
        let mut kind = usize::from(self.last_kind) % 16;
        for choice in group {
            kind =
                channel.nibble(&mut self.kind_quick, &mut self.kind_steady[kind], choice[0].into())
                    % 16;
            let steady = &mut shared[kind][usize::from(list_sizes[kind]) % 32];
            let size = channel.nibble(&mut self.size_quick[kind], steady, choice[1].into());
            *choice = [kind as u8, size as u8];
        }
        self.last_kind = kind as u8;
    }
}
