//! Runs an automaton over the text without expanding it: what a rule does from a state is worked
//! out once and remembered.

use hashbrown::HashMap;

use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::error::Result;
use crate::machine;
use crate::resources::Budget;

/// The state that an automaton starts in, and is in for most of a text.
pub(crate) const REST: State = 0;
const UNKNOWN: State = State::MAX;

pub(crate) type State = u32;

/// A deterministic automaton that gathers something as it reads.
pub(crate) trait Automaton {
    /// What is gathered over part of a body.
    type Partial;
    /// What is remembered of a whole rule.
    type Whole: Copy + Default;

    fn begin(&mut self) -> Self::Partial;
    fn read(&mut self, partial: &mut Self::Partial, state: State, byte: u8) -> State;
    fn append(&mut self, partial: &mut Self::Partial, whole: Self::Whole);
    fn end(&mut self, partial: Self::Partial) -> Result<Self::Whole>;

    /// A state that acts like `state` when `next_byte` comes. Fewer states mean less to remember.
    fn settle(&self, state: State, next_byte: u8) -> State;

    /// The memory that the gathered results hold.
    fn memory_bytes(&self) -> u64;
}

struct Suspended<'a, Partial> {
    entered: (SymbolId, State),
    rest: &'a [SymbolId],
    partial: Partial,
}

impl Grammar {
    /// The first byte of every rule and of every byte.
    pub(crate) fn first_bytes(&self) -> Vec<u8> {
        let mut first_bytes: Vec<u8> = (0..=u8::MAX).collect();
        for body in self.rules.bodies().take(self.rule_count()) {
            first_bytes.push(first_bytes[body[0] as usize]);
        }
        first_bytes
    }

    /// What `automaton` gathers over the text from `state`, and the state that it ends in. Each
    /// body is read once for each state that its rule is entered in.
    pub(crate) fn walk<A: Automaton>(
        &self,
        first_bytes: &[u8],
        automaton: &mut A,
        mut state: State,
        budget: Budget,
    ) -> Result<(A::Partial, State)> {
        let budget = budget.spend((self.lengths.len() * size_of::<(State, A::Whole)>()) as u64)?;
        let mut from_rest =
            machine::large_filled((UNKNOWN, A::Whole::default()), self.lengths.len());
        let mut from_others: HashMap<(SymbolId, State), (State, A::Whole)> = HashMap::new();
        let mut suspended: Vec<Suspended<'_, A::Partial>> = Vec::new();
        let (mut rest, mut partial) = (self.start_ids(), automaton.begin());
        loop {
            while let Some(&symbol) = rest.split_off_first() {
                if let Some(&soon) = rest.get(12) {
                    machine::prefetch(&from_rest, soon as usize);
                }
                let Some(rule) = symbol.checked_sub(BYTE_SYMBOLS) else {
                    state = automaton.read(&mut partial, state, symbol as u8);
                    continue;
                };
                if state != REST {
                    state = automaton.settle(state, first_bytes[symbol as usize]);
                }
                let known = match state {
                    REST => Some(&from_rest[symbol as usize]).filter(|known| known.0 != UNKNOWN),
                    _ => from_others.get(&(symbol, state)),
                };
                if let Some(&(exit, whole)) = known {
                    automaton.append(&mut partial, whole);
                    state = exit;
                } else {
                    suspended.push(Suspended { entered: (symbol, state), rest, partial });
                    (rest, partial) = (self.rules.body(rule as usize), automaton.begin());
                }
            }
            let Some(outer) = suspended.pop() else { return Ok((partial, state)) };
            let whole = automaton.end(partial)?;
            match outer.entered {
                (symbol, REST) => from_rest[symbol as usize] = (state, whole),
                entered => _ = from_others.insert(entered, (state, whole)),
            }
            // The table needs room to double, beside its old self.
            budget.spend(3 * from_others.allocation_size() as u64 + automaton.memory_bytes())?;
            (rest, partial) = (outer.rest, outer.partial);
            automaton.append(&mut partial, whole);
        }
    }
}
