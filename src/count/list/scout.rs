//! Prefetches into the processor's cache the automaton's states that a scan is about to need. This only saves
//! time, and changes no count.
//!
//! In a large automaton nearly every transition misses the cache, and must wait for the transition before it.
//! But the state at a seam is usually known from the symbol before the seam. So the transitions after many
//! seams can be made in turns, and their cache misses overlap.

use super::symbols::{HEAD_BYTES, Symbols};
use super::trie::Trie;
use crate::grammar::SymbolId;
use crate::grammar::walk::{REST, State};

/// The number of seams after which the automaton's states are prefetched at once, ahead of the real scan. It
/// is enough to keep the memory busy, and few enough that their states stay in the cache.
pub(super) const SEAMS: usize = 128;

/// A run of the automaton from one seam, made only to prefetch the states that it meets. `seam` and `at` are
/// the byte offsets of that seam and of the next byte to read, in a buffer that holds the first bytes of each
/// symbol end to end.
#[derive(Clone, Copy, Default)]
struct Walk {
    state: State,
    seam: u16,
    at: u16,
}

/// Runs the automaton from each seam between the first [`SEAMS`] symbols of `ahead`, to bring the states that
/// it meets into the cache. Rules that have not been scanned yet are skipped, and only the first bytes of a
/// long symbol are read. At worst, that prefetches the wrong states.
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
