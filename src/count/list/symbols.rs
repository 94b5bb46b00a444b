//! What a search knows of each symbol of one grammar: how its text starts, and how a scan of that
//! text alone ends.

use std::ops::{ControlFlow, Range};

use super::trie::PatternId;
use crate::grammar::walk::State;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, SymbolId};
use crate::runtime::machine;

/// Most matches in progress end within so many bytes of the next symbol.
pub(super) const HEAD_BYTES: usize = 16;

/// A recent pick that may still overlap a later occurrence of its pattern. An occurrence counts
/// only if it starts no more than `back` bytes before the end of the text so far.
#[derive(Clone, Copy)]
pub(super) struct Hold {
    pub pattern: PatternId,
    pub back: u32,
}

/// How a scan ends.
#[derive(Default)]
pub(super) struct ScanEnd {
    pub state: State,
    pub holds: Vec<Hold>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct SymbolFacts {
    /// Its first bytes, and junk after them if it is shorter.
    pub head: [u8; HEAD_BYTES],
    /// Its length, up to [`Symbols::reach`].
    pub len: u32,
    pub exit_state: State,
    /// Which list of holds it has; 0 is the empty one.
    holds: u32,
    /// The lowest symbol down its left side that has its first `reach` bytes. Starting there keeps
    /// the cost of reading them from growing with the depth of the grammar.
    spine: SymbolId,
}

pub(super) struct Symbols<'a> {
    pub grammar: &'a Grammar,
    /// A scan reads fewer bytes than this of any symbol.
    reach: u32,
    /// By symbol, as far as they are known.
    pub facts: Vec<SymbolFacts>,
    holds: Vec<Hold>,
    hold_bounds: Vec<usize>,
}

impl<'a> Symbols<'a> {
    /// The memory for such a grammar, apart from its holds.
    pub(super) fn memory_for(size: GrammarSize) -> u64 {
        size.table_len() * size_of::<SymbolFacts>() as u64
    }

    /// The memory for the holds, with room to double.
    pub(super) fn memory_for_holds(&self) -> u64 {
        2 * (size_of_val(&self.holds[..]) + size_of_val(&self.hold_bounds[..])) as u64
    }

    /// Knows the bytes, after each of which a scan is in the state that `after` gives.
    pub(super) fn new(
        grammar: &'a Grammar,
        longest_pattern: usize,
        after: impl Fn(u8) -> State,
    ) -> Self {
        let mut facts = machine::large_with_capacity(grammar.lengths().len());
        facts.extend((0..=u8::MAX).map(|byte| SymbolFacts {
            head: [byte; HEAD_BYTES],
            len: 1,
            exit_state: after(byte),
            holds: 0,
            spine: byte.into(),
        }));
        // A match that crosses into a symbol, and then another that overlaps it.
        let reach = u32::try_from(2 * longest_pattern.max(HEAD_BYTES)).unwrap_or(u32::MAX);
        Symbols { grammar, reach, facts, holds: Vec::new(), hold_bounds: vec![0, 0] }
    }

    /// Records the next rule, which has this `body`.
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

    /// The length of the symbols at `places` of all bodies, up to [`Symbols::reach`].
    pub(super) fn len_of(&self, places: Range<usize>) -> u32 {
        let symbols = self.grammar.rules().symbols()[places].iter().take(self.reach as usize);
        let len: u64 = symbols.map(|&symbol| u64::from(self.facts[symbol as usize].len)).sum();
        len.min(self.reach.into()) as u32
    }

    /// Gives `take` the text of the symbols at `places` of all bodies, less its first `skip` bytes.
    /// It must break within [`Symbols::reach`] bytes of their start. `suspended` is scratch space.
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
