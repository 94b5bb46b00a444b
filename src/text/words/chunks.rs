//! Finds the words that span the seams of a rule's body, so that words can be counted without expanding the
//! grammar. A *gap* is an ASCII byte that separates words, and a *chunk* is the text between two gaps.

use std::hint::select_unpredictable;

use crate::grammar::{LOOK_AHEAD, SymbolId};
use crate::runtime::machine;
use crate::support::strings::Strings;

/// The symbol that stands for a text without words in the grammar of word numbers. It cannot be mistaken for
/// the symbol of another text, since no other is a single byte.
pub(super) const NOTHING: SymbolId = 0;

/// Up to [`Fragment::MOST_BYTES`] bytes of a chunk (the text between two ASCII separators of words), packed
/// little-endian, with their number in the top byte. Any longer text is represented by [`Fragment::LONG`],
/// which keeps none of its bytes. Packing makes short texts cheap to join and to look up while a grammar is
/// translated into words.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub(super) struct Fragment(u128);

impl Fragment {
    const MOST_BYTES: u32 = 15;
    pub(super) const LONG: Fragment = Fragment(16 << 120);

    pub(super) fn of(byte: u8) -> Fragment {
        Fragment(u128::from(byte) | 1 << 120)
    }

    #[inline(always)]
    fn len(self) -> u32 {
        (self.0 >> 120) as u32
    }

    /// Appends the fragment's bytes to `out`. For [`Fragment::LONG`], appends nothing and returns false.
    #[inline(always)]
    pub(super) fn write(self, out: &mut Vec<u8>) -> bool {
        let len = out.len() + (self.len() % Fragment::LONG.len()) as usize;
        out.extend({ self.0 }.to_le_bytes());
        out.truncate(len);
        self != Fragment::LONG
    }

    #[inline(always)]
    pub(super) fn then(self, next: Fragment) -> Fragment {
        let (len, bytes) =
            (self.len() + next.len(), self.0 | (next.0 << 8 >> 8).wrapping_shl(8 * self.len()));
        select_unpredictable(
            len <= Fragment::MOST_BYTES,
            Fragment(bytes << 8 >> 8 | u128::from(len) << 120),
            Fragment::LONG,
        )
    }
}

/// A symbol's text, split at its first and last gaps (ASCII bytes that separate words). `head` is the text
/// before the first gap, `tail` the text after the last, and `inner` a symbol for the word numbers of the
/// text between. Without a gap, all the text is `head`. The two ends stay untranslated, because their words
/// may go on in neighbouring symbols.
#[derive(Clone, Copy, Default)]
pub(super) struct GapSplit {
    pub head: Fragment,
    pub tail: Fragment,
    pub inner: SymbolId,
    pub has_gap: bool,
}

/// A half-finished translation of a rule's body, or of a run of the start sequence, into word numbers for
/// counting. It covers the text from the first to the last ASCII byte that separates words. Words inside one
/// symbol are already translated; `out` has an open place wherever words may span a seam.
#[derive(Default)]
pub(super) struct BodyDraft {
    pub out: Vec<SymbolId>,
    /// The texts that span a seam and must still be turned into word numbers. Each runs from one ASCII
    /// separator of words to the next, and comes with the index of its open place in `out`, and the index of
    /// the input symbol in which it ends.
    pub chunks: Vec<(Fragment, u32, u32)>,
    /// The texts of the first of `chunks`, as far as they have been read already. Any other is empty or missing.
    pub texts: Strings,
    /// The text after the last ASCII separator of words in the symbols that are being translated. It is left
    /// untranslated, because its last word may go on in the text that follows.
    pub tail: Fragment,
}

impl BodyDraft {
    /// Replaces this draft with one for `symbols`, the first of which must have a gap (an ASCII byte that
    /// separates words). `splits` is indexed by symbol.
    #[inline(always)]
    pub(super) fn make(&mut self, splits: &[GapSplit], symbols: &[SymbolId]) {
        let BodyDraft { out, chunks, tail, .. } = self;
        let first = splits[symbols[0] as usize];
        let (mut chunk, mut written, mut listed) = (first.tail, 1, 0);
        out.resize(2 * symbols.len(), NOTHING);
        chunks.resize(symbols.len(), Default::default());
        out[0] = first.inner;
        // Whether a symbol ends a chunk (the text between two ASCII separators of words) cannot be predicted.
        // To avoid a branch, every symbol writes a chunk, and the indices advance past it only if the chunk
        // really ends there.
        for (place, &symbol) in symbols.iter().enumerate().skip(1) {
            if let Some(&soon) = symbols.get(place + LOOK_AHEAD / 2) {
                machine::prefetch(splits, soon as usize);
            }
            let GapSplit { head, tail, inner, has_gap } = splits[symbol as usize];
            chunk = chunk.then(head);
            let ends_one = usize::from(has_gap & (chunk.len() > 0));
            chunks[listed] = (chunk, written as u32, place as u32);
            (listed, written) = (listed + ends_one, written + ends_one);
            out[written] = inner;
            written += usize::from(inner != NOTHING);
            chunk = select_unpredictable(has_gap, tail, chunk);
        }
        out.truncate(written);
        chunks.truncate(listed);
        *tail = chunk;
    }
}
