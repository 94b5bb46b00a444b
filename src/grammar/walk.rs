//! Runs an automaton over a grammar's text without expanding it, which is how searches and counts work on
//! compressed text. The effect of reading a rule from a given state is worked out once and remembered.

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
    /// The rule's effect is known: the state after the rule, and the result that is gathered over its text.
    Known(S, Whole),
    /// The rule's body must be read, starting in this state. The automaton may give an equivalent of the
    /// present state here, since fewer distinct states mean less to remember.
    Unknown(S),
}

/// A deterministic automaton that gathers a result, such as a count of matches, as it reads. It remembers the
/// results of whole rules, so that [`Grammar::walk`] need not read them again.
pub(crate) trait Automaton {
    type State: Copy;
    /// The result gathered so far in a body that is still being read.
    type Partial;
    /// The result of a whole rule, in the form in which it is remembered.
    type Whole: Copy;

    fn begin(&mut self) -> Self::Partial;
    fn read(&mut self, partial: &mut Self::Partial, state: Self::State, byte: u8) -> Self::State;
    fn append(&mut self, partial: &mut Self::Partial, whole: Self::Whole);

    /// Finishes reading a rule's body, and remembers and returns its result. `entered` holds the rule and the
    /// state before its body, and `exit` is the state after it.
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

    /// Hints that the remembered effect of `symbol` will soon be looked up, so that it can be fetched into
    /// the CPU's cache.
    fn prefetch(&self, _symbol: SymbolId) {}
}

/// Remembered effects of rules. The key is a rule and the automaton's state before it; the value is the state
/// after it and the result gathered over its text.
pub(crate) type Memo<Whole> = HashMap<(SymbolId, State), (State, Whole)>;

/// The bytes of memory that `memo` needs in order to grow: a table of twice its size, plus the present table,
/// which exists until the entries have been moved.
pub(crate) fn memory_to_grow<K: Eq + Hash, V>(memo: &HashMap<K, V>) -> u64 {
    3 * memo.allocation_size() as u64
}

/// A body whose reading is paused while the walk reads a rule in it. `entered` is that inner rule with the
/// state before it; `rest` and `partial` belong to the paused body.
struct Suspended<'a, A: Automaton> {
    entered: (SymbolId, A::State),
    rest: &'a [SymbolId],
    partial: A::Partial,
}

impl Grammar {
    /// Runs `automaton` over the text of `symbols`, starting in `state`. Returns the result that it gathers
    /// and the state that it ends in. A body is read only if [`Automaton::recall`] does not know its effect.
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
