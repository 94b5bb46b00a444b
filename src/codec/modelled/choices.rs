//! Codes which symbol comes next, once the first byte of its text is known. This is called a *choice*. Each
//! first byte has its own stream of choices and its own model.
//!
//! A rule waits in one of six recency lists (lists in rough order of last use), chosen by how often the rule
//! has appeared so far. A reference gives the list and the rule's rank in it. A rule leaves the lists after
//! its last reference, so that ranks stay small. Echoes (copies of earlier symbols) can still use it then, and
//! do not count as appearances.

use super::distribution::{Quick, Steady};
use super::rans::Channel;
use super::recency::RecencyList;

const LISTS: usize = 6;

/// Symbols are coded in batches of this many (a "group" in `formats/slpz.md`), to speed up decoding. A rule
/// is coded as its position in a list of recently used rules, and that is predicted from the length that the
/// list had at the start of the batch. A decoder can therefore read all the modelled values of a batch in one
/// loop that has no branch to mispredict.
pub(super) const BATCH: usize = 32;

/// Each symbol is coded as the first byte of its text, and then a *kind* that says what sort of symbol it is.
/// This kind says that the symbol is just that byte. Each lower kind stands for a known rule: twice the index
/// of the list of recently used rules that holds it, plus 1 if the rule now leaves the lists.
pub(super) const KIND_BYTE: usize = 2 * LISTS;
pub(super) const KIND_DEFINITION: usize = KIND_BYTE + 1;
/// The code that announces a new rule which is left out of the lists of recently used rules. Every later use
/// of such a rule is coded as a copy of an earlier use, so listing it would only make other rules dearer to
/// code.
pub(super) const KIND_UNLISTED_DEFINITION: usize = KIND_BYTE + 2;

/// The most symbols in one body. No frame has room for more.
pub(super) const LARGEST_ARITY: u32 = 1 << 30;

/// An entry of a list of recently used rules. The high 24 bits identify a rule, and the low byte counts the
/// rule's appearances, up to 255.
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

/// The distributions of a choice's size: the base-2 logarithm of the number, such as a rank in a list, that
/// selects a symbol. All streams that one thread codes (a lane) share them. They are indexed by the choice's
/// kind, and then by the base-2 logarithm of the length of that kind's list.
pub(super) type SharedSizes = [[Steady; 32]; 16];

/// The *size* of a `number` of 1 or more: its base-2 logarithm, capped at 15. A number is coded as its size
/// in a nibble, and then plain bits.
#[inline(always)]
pub(super) fn size_of_number(number: u32) -> usize {
    number.ilog2().min(15) as usize
}

/// Encodes or decodes the plain (unmodelled) low bits of a `number` whose [`size_of_number`], or capped
/// logarithm, is `size` and which is at most `most`. Returns the number, or `None` if every number of that
/// size exceeds `most`.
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

/// The adaptive model of one stream of choices, which select among the symbols that start with one byte. Each
/// choice is a kind and a number. The number is the rank in a list of recently used rules for a reference,
/// the body length less 1 for a definition, and 1 for a byte.
#[derive(Default)]
pub(super) struct Choices {
    kind_quick: Quick,
    /// Predicts a choice's kind: whether the symbol is a byte, a new rule, or a rule from one of the lists.
    /// Indexed by the kind of the stream's previous choice.
    kind_steady: [Steady; 16],
    /// Predicts the size (base-2 logarithm) of a choice's number, which is a rank in a list or a body length
    /// less 1. Indexed by the choice's kind.
    size_quick: [Quick; 16],
    last_kind: u8,
    pub lists: [RecencyList; LISTS],
}

impl Choices {
    /// For each kind of choice (coded symbol), the base-2 logarithm of the length of the list of rules that
    /// it refers to, which helps to predict a rank in that list. The value is 0 if the list is empty or the
    /// kind refers to none.
    #[inline(always)]
    pub(super) fn list_sizes(&self) -> [u8; 16] {
        let mut sizes = [0; 16];
        for (kinds, list) in sizes.as_chunks_mut().0.iter_mut().zip(&self.lists) {
            *kinds = [(list.len() | 1).ilog2() as u8; 2];
        }
        sizes
    }

    /// Encodes a `batch` of choices (coded symbols), each as `[kind, size]`, or overwrites it with decoded
    /// ones. The size is the capped base-2 logarithm of the choice's rank or other number. `list_sizes` must
    /// be the result of [`Choices::list_sizes`] from before the batch.
    #[inline(always)]
    pub(super) fn code_batch(
        &mut self,
        channel: &mut impl Channel,
        shared: &mut SharedSizes,
        list_sizes: [u8; 16],
        batch: &mut [[u8; 2]],
    ) {
        let mut kind = usize::from(self.last_kind) % 16;
        for choice in batch {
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
