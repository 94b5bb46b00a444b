//! Finds the chunks across the seams of a body. A *chunk* is what lies between two gaps: bytes of ASCII
//! that part words.

use std::hint::select_unpredictable;

use crate::grammar::{LOOK_AHEAD, SymbolId};
use crate::runtime::machine;

/// The translation of a text without words. No other is a lone byte.
pub(super) const NOTHING: SymbolId = 0;

/// Up to [`Fragment::MOST_BYTES`] of a chunk, little-endian, under its length. A longer one has only [`Fragment::LONG`].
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

    /// Appends its bytes, unless it is long.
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

/// What a symbol has before its first gap, between that and its last, and after that. Without a gap, it is all `head`.
#[derive(Clone, Copy, Default)]
pub(super) struct GapSplit {
    pub head: Fragment,
    pub tail: Fragment,
    pub inner: SymbolId,
    pub has_gap: bool,
}

/// The translation of some symbols from their first gap to their last, with places left for new chunks.
#[derive(Default)]
pub(super) struct BodyDraft {
    pub out: Vec<SymbolId>,
    /// Each one's place in `out`, and that of the symbol in which it ends.
    pub chunks: Vec<(Fragment, u32, u32)>,
    /// What follows the last gap.
    pub tail: Fragment,
}

impl BodyDraft {
    /// The first of `symbols` must have a gap.
    #[inline(always)]
    pub(super) fn make(&mut self, splits: &[GapSplit], symbols: &[SymbolId]) {
        let BodyDraft { out, chunks, tail } = self;
        let first = splits[symbols[0] as usize];
        let (mut chunk, mut written, mut listed) = (first.tail, 1, 0);
        out.resize(2 * symbols.len(), NOTHING);
        chunks.resize(symbols.len(), Default::default());
        out[0] = first.inner;
        // Whether a symbol ends a chunk cannot be predicted, so each writes one, and only some keep it.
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
