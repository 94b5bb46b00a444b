//! Corrects the non-overlapping count of a pattern where a pick reaches across a seam into a symbol, and
//! overlaps the first pick inside it. The resulting change to the symbol's picks is called a *shift*.
//!
//! Two greedy scans of the symbol run side by side: the true scan, which knows of the earlier pick, and the
//! symbol's own scan, which sees nothing before the symbol. They agree from the byte at which their states
//! first become equal, which is seldom far into the symbol.

use hashbrown::HashMap;

use super::trie::PatternId;
use crate::count::single::automaton::Matcher;
use crate::error::Result;
use crate::grammar::walk::{Automaton, REST, Recalled, State, memory_to_grow};
use crate::grammar::{Grammar, SymbolId};
use crate::runtime::Budget;

/// The states of one pattern's automaton in two scans of a symbol: first the true scan, which knows what
/// precedes the symbol, and then the symbol's own scan, which does not.
type States = [State; 2];

/// Maps a pattern, a rule and the states in which two scans enter the rule to the states in which they leave
/// it, and to the number of picks of the true scan minus that of the symbol's own scan. The true scan knows
/// what precedes the symbol being read, and the own scan does not.
type ShiftMemo = HashMap<(PatternId, SymbolId, States), (States, i64)>;

/// The caches for computing shifts (how a pick that reaches into a symbol changes the picks inside it) in one
/// grammar: an automaton for each pattern that has needed one, and the results for rules. They are dropped
/// when memory is short, since all of it can be computed again.
#[derive(Default)]
pub(super) struct Shifts {
    matchers: HashMap<PatternId, Matcher>,
    matcher_bytes: u64,
    memo: ShiftMemo,
}

/// How a pick that reaches into a symbol changes the picks of the same pattern inside that symbol.
pub(super) struct Shift {
    /// Whether the symbol holds one pick fewer than it does when it is scanned alone.
    pub loses: bool,
    /// The state at the end of the symbol of the true scan, which knows of the pick that reaches in. `None`
    /// if the scan has by then reached the same state as a scan of the symbol alone.
    pub exit: Option<State>,
}

impl Shifts {
    /// Computes how the picks of `pattern` in the text of `symbols` change, given that an earlier pick covers
    /// the first `covered` bytes of that text.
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
        // The true scan, which starts in the middle of the pick that reaches in from outside, also counts
        // that pick. The other scan sees only the symbols. So if both scans have the same number of picks,
        // one pick inside the symbols was lost.
        let (more_picks, exit) = grammar.walk(symbols, &mut scans, entry)?;
        Ok(Shift { loses: more_picks == 0, exit: (!scans.is_finished(exit)).then_some(exit[0]) })
    }
}

/// Two scans of a symbol for one pattern, run side by side as one automaton to compare their picks: the true
/// scan, which knows what precedes the symbol, and the symbol's own scan, which does not.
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
        let [actual, own] = states.map(|state| self.matcher.read_byte(state, byte));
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
