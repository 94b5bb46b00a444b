//! How one pattern's picks in a symbol shift when a pick from outside overlaps the first of them.
//!
//! Two greedy scans of the symbol run side by side: the true one, and the one that sees nothing
//! before the symbol. They agree from where their states first meet, which is seldom far in.

use hashbrown::HashMap;

use super::trie::PatternId;
use crate::count::single::automaton::Matcher;
use crate::error::Result;
use crate::grammar::walk::{Automaton, REST, Recalled, State, memory_to_grow};
use crate::grammar::{Grammar, SymbolId};
use crate::runtime::Budget;

/// The states of the true scan and of the symbol's own.
type States = [State; 2];

/// By pattern, rule and entry: the exit, and the true scan's picks less the other's.
type ShiftMemo = HashMap<(PatternId, SymbolId, States), (States, i64)>;

/// What has been worked out for one grammar. All of it can be worked out again.
#[derive(Default)]
pub(super) struct Shifts {
    matchers: HashMap<PatternId, Matcher>,
    matcher_bytes: u64,
    memo: ShiftMemo,
}

pub(super) struct Shift {
    /// Whether the symbol holds one pick less than on its own.
    pub loses: bool,
    /// Unless the scans meet, the true one's state at the end of the symbol.
    pub exit: Option<State>,
}

impl Shifts {
    /// The shift in the text of `symbols`, if a pick of the pattern covers their first `covered` bytes.
    pub(super) fn find(
        &mut self,
        (id, pattern): (PatternId, &[u8]),
        covered: usize,
        grammar: &Grammar,
        symbols: &[SymbolId],
        budget: Budget,
    ) -> Result<Shift> {
        if budget.share(2).spend(self.matcher_bytes + memory_to_grow(&self.memo)).is_err() {
            *self = Shifts::default();
        }
        let matcher = self.matchers.entry(id).or_insert_with(|| {
            self.matcher_bytes += Matcher::memory_for(pattern.len());
            Matcher::new(pattern.to_vec(), false)
        });
        let mut scans =
            Scans { id, matcher, memo: &mut self.memo, budget: budget.spend(self.matcher_bytes)? };
        let entry = [(pattern.len() - covered) as State, REST];
        // The true scan also counts the pick from outside.
        let (more_picks, exit) = grammar.walk(symbols, &mut scans, entry)?;
        Ok(Shift { loses: more_picks == 0, exit: (!scans.is_finished(exit)).then_some(exit[0]) })
    }
}

struct Scans<'a> {
    id: PatternId,
    matcher: &'a Matcher,
    memo: &'a mut ShiftMemo,
    budget: Budget,
}

impl Automaton for Scans<'_> {
    type State = States;
    type Partial = i64;
    type Whole = i64;

    fn begin(&mut self) -> i64 {
        0
    }

    fn read(&mut self, more_picks: &mut i64, states: States, byte: u8) -> States {
        let [actual, own] = states.map(|state| self.matcher.step(state, byte));
        *more_picks += actual.0 as i64 - own.0 as i64;
        [actual.1, own.1]
    }

    fn append(&mut self, more_picks: &mut i64, in_rule: i64) {
        *more_picks += in_rule;
    }

    fn end(
        &mut self,
        more_picks: i64,
        (rule, entry): (SymbolId, States),
        exit: States,
    ) -> Result<i64> {
        self.memo.insert((self.id, rule, entry), (exit, more_picks));
        self.budget.spend_growing(memory_to_grow(self.memo)).map(|_| more_picks)
    }

    fn recall(&self, rule: SymbolId, states: States) -> Recalled<i64, States> {
        let known = self.memo.get(&(self.id, rule, states));
        known.map_or(Recalled::Unknown(states), |&(exit, more_picks)| {
            Recalled::Known(exit, more_picks)
        })
    }

    fn is_finished(&self, [actual, own]: States) -> bool {
        actual == own
    }
}
