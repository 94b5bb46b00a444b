//! Stores, for each symbol of a grammar, the first bytes of its text and the state in which a search of that
//! text alone ends. With these, the search for a list of patterns can pass over a symbol without reading all
//! of its text.

use std::ops::{ControlFlow, Range};

use super::trie::{PatternId, Trie};
use crate::grammar::walk::{REST, State};
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, SymbolId};
use crate::runtime::{Budget, machine};

/// The number of first bytes that are stored for each symbol. Most matches that are in progress at a seam end
/// within this many bytes of the next symbol.
pub(super) const HEAD_BYTES: usize = 16;

/// A recent pick that a later occurrence of its pattern may still overlap. The pick ended `back` bytes before
/// the end of the text so far, and an occurrence counts only if it starts there or later.
#[derive(Clone, Copy)]
pub(super) struct Hold {
    pub pattern: PatternId,
    pub back: u32,
}

/// All that is needed to continue a scan after some text: the automaton's state, and the picks that a later
/// occurrence may still overlap.
#[derive(Default)]
pub(super) struct ScanEnd {
    pub state: State,
    pub holds: Vec<Hold>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct SymbolFacts {
    /// The first bytes of a symbol's text, stored so that most matches that cross into the symbol can be
    /// finished without descending into its rule. If the symbol is shorter than this array, the rest is
    /// meaningless.
    pub head: [u8; HEAD_BYTES],
    /// The symbol's length in bytes, capped at [`Symbols::reach`], since no scan reads that far after a seam.
    pub len: u32,
    /// The state of the patterns' automaton after it reads one symbol's text alone. A search continues from
    /// this state when it skips the rest of the symbol.
    pub exit_state: State,
    /// The index in [`Symbols::hold_bounds`] of the symbol's list of [`Hold`]s, the picks near its end that a
    /// later occurrence may overlap. List 0 is the empty list.
    holds: u32,
    /// The lowest symbol that holds this symbol's first [`Symbols::reach`] bytes (all that a scan can need),
    /// found by following the first symbol of each body. Reading starts there, so that its cost does not grow
    /// with the depth of the grammar.
    spine: SymbolId,
}

pub(super) struct Symbols<'a> {
    pub grammar: &'a Grammar,
    /// The budget of each scanner that reads these symbols, for correcting the picks that a seam displaces.
    pub budget: Budget,
    /// A bound in bytes on how far a scan reads into any symbol after a seam. A scan always reads less.
    reach: u32,
    /// For each symbol that has been processed so far, how its text starts and how a scan of it alone ends.
    pub facts: Vec<SymbolFacts>,
    holds: Vec<Hold>,
    /// A symbol's holds are the picks near its end that a later occurrence may overlap. List `i` of them is
    /// `holds[hold_bounds[i]..hold_bounds[i + 1]]`.
    hold_bounds: Vec<usize>,
}

impl<'a> Symbols<'a> {
    /// The bytes of memory for one [`SymbolFacts`] for each symbol of a grammar of this `size`, without the
    /// lists of picks that may still be overlapped.
    pub(super) fn memory_for(size: GrammarSize) -> u64 {
        size.table_len() * size_of::<SymbolFacts>() as u64
    }

    /// The bytes of memory for the holds so far (the picks near each symbol's end that a later occurrence may
    /// overlap), allowing for their vectors to double.
    pub(super) fn memory_for_holds(&self) -> u64 {
        2 * (size_of_val(&self.holds[..]) + size_of_val(&self.hold_bounds[..])) as u64
    }

    /// Creates the table of how each symbol starts and how its scan ends, with the 256 bytes and no rules
    /// yet. `trie` is the automaton of the patterns.
    pub(super) fn new(grammar: &'a Grammar, trie: &Trie, budget: Budget) -> Self {
        let mut facts = machine::large_with_capacity(grammar.lengths().len());
        facts.extend((0..=u8::MAX).map(|byte| SymbolFacts {
            head: [byte; HEAD_BYTES],
            len: 1,
            exit_state: trie.next(REST, byte),
            holds: 0,
            spine: byte.into(),
        }));
        // A scan may read a match that crosses into a symbol, and then another match that overlaps the first.
        // So it needs up to twice the length of the longest pattern.
        let reach = u32::try_from(2 * trie.longest_pattern().max(HEAD_BYTES)).unwrap_or(u32::MAX);
        Symbols { grammar, budget, reach, facts, holds: Vec::new(), hold_bounds: vec![0, 0] }
    }

    /// Stores how the next rule's text starts and how its scan ends, given its `body` and how the scan of
    /// that body ended.
    #[inline(always)]
    pub(super) fn push(&mut self, body: &[SymbolId], exit: &ScanEnd) {
        let (mut head, mut len) = ([0; 2 * HEAD_BYTES], 0);
        for part in body.iter().map(|&symbol| &self.facts[symbol as usize]) {
            head[len..][..HEAD_BYTES].copy_from_slice(&part.head);
            len += part.len as usize;
            if len >= HEAD_BYTES {
                break;
            }
        }
        let (first, mut holds) = (&self.facts[body[0] as usize], 0);
        let spine =
            if first.len == self.reach { first.spine } else { self.facts.len() as SymbolId };
        if !exit.holds.is_empty() {
            holds = self.hold_bounds.len() as u32 - 1;
            self.holds.extend(&exit.holds);
            self.hold_bounds.push(self.holds.len());
        }
        let len = self.grammar.lengths()[self.facts.len()].min(self.reach.into()) as u32;
        self.facts.push(SymbolFacts {
            head: head.as_chunks().0[0],
            len,
            exit_state: exit.state,
            holds,
            spine,
        });
    }

    #[inline(always)]
    pub(super) fn holds_of(&self, facts: &SymbolFacts) -> &[Hold] {
        match facts.holds as usize {
            0 => &[],
            list => &self.holds[self.hold_bounds[list]..self.hold_bounds[list + 1]],
        }
    }

    /// The total length in bytes of the symbols at `places` in the array of all bodies, capped at
    /// [`Symbols::reach`], since no scan reads that far after a seam.
    pub(super) fn len_of(&self, places: Range<usize>) -> u32 {
        let symbols = self.grammar.rules().symbols()[places].iter().take(self.reach as usize);
        let len: u64 = symbols.map(|&symbol| u64::from(self.facts[symbol as usize].len)).sum();
        len.min(self.reach.into()) as u32
    }

    /// Calls `take` with successive pieces of the text of the symbols at `places` in the array of all bodies,
    /// leaving out the first `skip` bytes. `take` must break within [`Symbols::reach`] bytes of the start of
    /// that text. `suspended` is scratch space.
    pub(super) fn read(
        &self,
        mut places: Range<usize>,
        mut skip: usize,
        suspended: &mut Vec<Range<usize>>,
        mut take: impl FnMut(&[u8]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let rules = self.grammar.rules();
        suspended.clear();
        loop {
            while let Some(place) = places.next() {
                let SymbolFacts { head, len, spine, .. } =
                    &self.facts[rules.symbols()[place] as usize];
                let in_head = &head[..HEAD_BYTES.min(*len as usize)];
                take(in_head.get(skip..).unwrap_or_default())?;
                if *len as usize > HEAD_BYTES {
                    skip = skip.max(HEAD_BYTES);
                    let body = rules.span((spine - BYTE_SYMBOLS) as usize);
                    suspended.push(std::mem::replace(&mut places, body));
                } else {
                    skip = skip.saturating_sub(in_head.len());
                }
            }
            let Some(outer) = suspended.pop() else { return ControlFlow::Continue(()) };
            places = outer;
        }
    }
}
