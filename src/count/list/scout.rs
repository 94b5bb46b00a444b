//! Brings the states that a scan is about to need into the cache. It changes no count.
//!
//! In a large automaton nearly every step misses the cache, and each waits for the one before. But
//! the state at a seam is usually known from the symbol before it, so the steps after many seams can
//! be taken in turns, and their misses overlap.

use super::symbols::{HEAD_BYTES, Symbols};
use super::trie::Trie;
use crate::grammar::SymbolId;
use crate::grammar::walk::{REST, State};

/// Enough to keep the memory busy, and few enough that their states stay in the cache.
pub(super) const SEAMS: usize = 128;

/// A walk from one seam, whose places are in the heads of the symbols, end to end.
#[derive(Clone, Copy, Default)]
struct Walk {
    state: State,
    seam: u16,
    at: u16,
}

/// Walks from each seam between the first [`SEAMS`] of `ahead`. Rules that are not yet known are
/// passed over, and a long symbol's middle is missing: at worst some walk is in vain.
#[inline(never)]
pub(super) fn scout(trie: &Trie, symbols: &Symbols<'_>, ahead: &[SymbolId]) {
    let (mut text, mut len) = ([0; (SEAMS + 1) * HEAD_BYTES], 0);
    let (mut walks, mut unfinished) = ([Walk::default(); SEAMS], 0);
    for facts in ahead.iter().take(SEAMS).filter_map(|&symbol| symbols.facts.get(symbol as usize)) {
        text[len..][..HEAD_BYTES].copy_from_slice(&facts.head);
        len += HEAD_BYTES.min(facts.len as usize);
        walks[unfinished] = Walk { state: facts.exit_state, seam: len as u16, at: len as u16 };
        unfinished += usize::from(facts.exit_state != REST);
    }
    while unfinished > 0 {
        let mut kept = 0;
        for nth in 0..unfinished {
            let Walk { state, seam, at } = walks[nth];
            let (state, has_read) = trie.one_move(state, text[usize::from(at)]);
            let at = at + u16::from(has_read);
            trie.prefetch(state, text[usize::from(at)]);
            walks[kept] = Walk { state, seam, at };
            kept +=
                usize::from((usize::from(at) < len) & trie.is_deeper(state, (at - seam).into()));
        }
        unfinished = kept;
    }
}
