//! Runs an automaton over the text without expanding it: what a rule does from a state is worked
//! out once and remembered.

use std::hash::Hash;

use hashbrown::HashMap;

use super::{BYTE_SYMBOLS, Grammar, LOOK_AHEAD, SymbolId};
use crate::error::Result;
use crate::runtime::watch;

/// The state that an automaton starts in, and is in for most of a text.
pub(crate) const REST: State = 0;

pub(crate) type State = u32;

/// What an automaton knows of a rule that it is about to enter.
pub(crate) enum Recalled<Whole, S = State> {
    /// The state that it leaves the rule in, and what it gathers there.
    Known(S, Whole),
    /// The body must be read, from this state. Fewer such states mean less to remember.
    Unknown(S),
}

/// A deterministic automaton that gathers something as it reads, and remembers it for whole rules.
pub(crate) trait Automaton {
    type State: Copy;
    /// What is gathered over part of a body.
    type Partial;
    /// What is remembered of a whole rule.
    type Whole: Copy;

    fn begin(&mut self) -> Self::Partial;
    fn read(&mut self, partial: &mut Self::Partial, state: Self::State, byte: u8) -> Self::State;
    fn append(&mut self, partial: &mut Self::Partial, whole: Self::Whole);

    /// Ends the body of a rule that was `entered` in some state, and remembers the result.
    fn end(
        &mut self,
        partial: Self::Partial,
        entered: (SymbolId, Self::State),
        exit: Self::State,
    ) -> Result<Self::Whole>;

    fn recall(&self, rule: SymbolId, state: Self::State) -> Recalled<Self::Whole, Self::State>;

    /// Whether no further text can matter, so that the walk may stop.
    #[inline(always)]
    fn is_finished(&self, _state: Self::State) -> bool {
        false
    }

    /// Hints that `symbol` will soon be recalled.
    fn prefetch(&self, _symbol: SymbolId) {}
}

/// By a rule and the state that it is entered in: the state that it is left in, and what it gathers.
pub(crate) type Memo<Whole> = HashMap<(SymbolId, State), (State, Whole)>;

/// The memory that `memo` needs to go on: room to double, beside its old self.
pub(crate) fn memory_to_grow<K: Eq + Hash, V>(memo: &HashMap<K, V>) -> u64 {
    3 * memo.allocation_size() as u64
}

struct Suspended<'a, A: Automaton> {
    entered: (SymbolId, A::State),
    rest: &'a [SymbolId],
    partial: A::Partial,
}

impl Grammar {
    /// What `automaton` gathers over the text of `symbols` from `state`, and the state that it ends
    /// in. Each body is read once for each state that its rule is entered in.
    pub(crate) fn walk<A: Automaton>(
        &self,
        symbols: &[SymbolId],
        automaton: &mut A,
        mut state: A::State,
    ) -> Result<(A::Partial, A::State)> {
        let mut suspended: Vec<Suspended<'_, A>> = Vec::new();
        let (mut rest, mut partial) = (symbols, automaton.begin());
        loop {
            while !automaton.is_finished(state)
                && let Some(&symbol) = rest.split_off_first()
            {
                if let Some(&soon) = rest.get(LOOK_AHEAD) {
                    automaton.prefetch(soon);
                }
                let Some(rule) = symbol.checked_sub(BYTE_SYMBOLS) else {
                    state = automaton.read(&mut partial, state, symbol as u8);
                    continue;
                };
                match automaton.recall(symbol, state) {
                    Recalled::Known(exit, whole) => {
                        automaton.append(&mut partial, whole);
                        state = exit;
                    }
                    Recalled::Unknown(entry) => {
                        suspended.push(Suspended { entered: (symbol, entry), rest, partial });
                        (rest, partial) = (self.rules.body(rule as usize), automaton.begin());
                        state = entry;
                    }
                }
            }
            let Some(outer) = suspended.pop() else { return Ok((partial, state)) };
            watch::checkpoint_at(outer.entered.0 as usize);
            let whole = automaton.end(partial, outer.entered, state)?;
            (rest, partial) = (outer.rest, outer.partial);
            automaton.append(&mut partial, whole);
        }
    }
}
