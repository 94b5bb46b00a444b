//! Counts one pattern on a grammar, by what its automaton does in each rule.
//!
//! Nearly every symbol is entered at rest, or ends the match in progress with its first byte. So
//! the outcome from rest is found for all rules in turn, and kept in a table small enough for the
//! cache. Only a match that crosses a seam needs a walk into the rule behind it.

use std::ops::Range;

use super::automaton::Matcher;
use crate::error::Result;
use crate::grammar::walk::{Automaton, Memo, REST, Recalled, State, memory_to_grow};
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, LOOK_AHEAD, SymbolId};
use crate::runtime::Budget;
use crate::runtime::machine;
use crate::runtime::parallel;

/// A shorter part of the start sequence is not worth a thread.
const LEAST_PART_SYMBOLS: usize = 1 << 13;

/// Outcomes are worked out in advance only while the memo stays this small beside the grammar.
const RULES_PER_MEMO_ENTRY: usize = 4;
const FREE_MEMO_ENTRIES: usize = 64;

/// What a symbol does to an automaton at rest.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct RuleOutcome {
    count: u16,
    /// The state after it, or [`BY_WALK`].
    exit: u8,
    first_byte: u8,
}

/// The outcome does not fit, or has not been worked out. A walk finds it, and keeps it in a memo.
const BY_WALK: u8 = u8::MAX;

impl RuleOutcome {
    fn new(count: u64, exit: State, first_byte: u8) -> RuleOutcome {
        match (u16::try_from(count), u8::try_from(exit)) {
            (Ok(count), Ok(exit)) => RuleOutcome { count, exit, first_byte },
            _ => RuleOutcome::by_walk(first_byte),
        }
    }

    fn by_walk(first_byte: u8) -> RuleOutcome {
        RuleOutcome { count: 0, exit: BY_WALK, first_byte }
    }
}

/// One thread's search of one grammar.
struct PatternScan<'a> {
    grammar: &'a Grammar,
    matcher: &'a Matcher,
    /// By symbol, as far as they are known.
    outcomes: &'a [RuleOutcome],
    /// What all threads know beside that, and what this one has found since.
    shared: &'a Memo<u64>,
    own: &'a mut Memo<u64>,
    budget: Budget,
}

fn memory_for_outcomes(size: GrammarSize) -> u64 {
    size.table_len() * size_of::<RuleOutcome>() as u64
}

/// The memory that [`count_in`] is likely to need for such a grammar.
pub(crate) fn memory_for(size: GrammarSize) -> u64 {
    // A memo's entry takes up to 150 bytes while the memo doubles. In the compressor's grammars few
    // rules get one; in others each may, more than once.
    let memo_per_rule = if size.is_arbitrary { 512 } else { 8 };
    memory_for_outcomes(size) + size.table_len() * memo_per_rule
}

/// Counts the matches in `grammar` for an automaton that starts in `state`, and at rest after each of
/// the `breaks`. `add` gets those before each break with true, and then the rest with false. Returns
/// the last state.
pub(crate) fn count_in(
    grammar: &Grammar,
    matcher: &Matcher,
    mut state: State,
    breaks: &[usize],
    budget: Budget,
    mut add: impl FnMut(u64, bool),
) -> Result<State> {
    let budget = budget.spend(memory_for_outcomes(grammar.dimensions()))?;
    let (outcomes, mut memo) = outcomes_of_rules(grammar, matcher, budget)?;
    let (outcomes, start) = (&outcomes[..], grammar.rules().span(grammar.rule_count()));
    let mut read = |places: Range<usize>, state: State| {
        let parts = (places.len() / LEAST_PART_SYMBOLS).min(parallel::threads());
        if parts > 1 {
            let budget = budget.spend(memo.allocation_size() as u64)?;
            let search = PatternScan {
                grammar,
                matcher,
                outcomes,
                shared: &memo,
                own: &mut Memo::new(),
                budget,
            };
            // One thread may do in memory that is too little for a memo on each.
            if let Ok(found) = search.read_in_parts(places.clone(), parts, state) {
                return Ok(found);
            }
        }
        PatternScan { grammar, matcher, outcomes, shared: &Memo::new(), own: &mut memo, budget }
            .read_symbols(places, state)
    };
    let mut done = start.start;
    for place in breaks.iter().map(|place| start.start + place) {
        add(read(done..place, state)?.0, true);
        (done, state) = (place, REST);
    }
    let (count, exit) = read(done..start.end, state)?;
    add(count, false);
    Ok(exit)
}

fn outcomes_of_rules(
    grammar: &Grammar,
    matcher: &Matcher,
    budget: Budget,
) -> Result<(Vec<RuleOutcome>, Memo<u64>)> {
    let mut outcomes = machine::large_with_capacity(grammar.lengths().len());
    outcomes.extend((0..=u8::MAX).map(|byte| {
        let (count, exit) = matcher.step(REST, byte);
        RuleOutcome::new(count, exit, byte)
    }));
    let (mut memo, shared) = (Memo::new(), &Memo::new());
    for (rules, are_independent) in grammar.runs_of_rules() {
        if are_independent && parallel::threads() > 1 {
            let budget = budget.spend(memo.allocation_size() as u64)?;
            let search = PatternScan {
                grammar,
                matcher,
                outcomes: &outcomes,
                shared: &memo,
                own: &mut Memo::new(),
                budget,
            };
            if let Ok(parts) = search.outcomes_in_parts(rules.clone()) {
                for (more, remembered) in parts {
                    outcomes.extend(more);
                    memo.extend(remembered);
                }
                continue;
            }
        }
        for rule in rules {
            let mut search = PatternScan {
                grammar,
                matcher,
                outcomes: &outcomes,
                shared,
                own: &mut memo,
                budget,
            };
            outcomes.push(search.outcome_of(rule)?);
        }
    }
    Ok((outcomes, memo))
}

impl PatternScan<'_> {
    #[inline(always)]
    fn outcome_of(&mut self, rule: usize) -> Result<RuleOutcome> {
        let rules = self.grammar.rules();
        let first_byte = self.outcomes[rules.body(rule)[0] as usize].first_byte;
        // The text may never enter a rule at rest. Where matches run deep, finding out what would
        // happen could take far more than the text needs, so later rules then wait to be reached.
        if self.own.len() + self.shared.len()
            > rules.len() / RULES_PER_MEMO_ENTRY + FREE_MEMO_ENTRIES
        {
            return Ok(RuleOutcome::by_walk(first_byte));
        }
        let (count, exit) = self.read_symbols(rules.span(rule), REST)?;
        let outcome = RuleOutcome::new(count, exit, first_byte);
        if outcome.exit == BY_WALK {
            self.end(count, (BYTE_SYMBOLS + rule as u32, REST), exit)?;
        }
        Ok(outcome)
    }

    /// The outcomes of independent `rules`, and what was remembered, from each thread.
    fn outcomes_in_parts(&self, rules: Range<usize>) -> Result<Vec<(Vec<RuleOutcome>, Memo<u64>)>> {
        let part_len = rules.len().div_ceil(parallel::threads());
        let budget = self
            .budget
            .spend((rules.len() * size_of::<RuleOutcome>()) as u64)?
            .share(parallel::threads() as u64);
        let parts = parallel::map(rules.clone().step_by(part_len), |first| {
            let (mut outcomes, mut memo) = (Vec::with_capacity(part_len), Memo::new());
            let mut search = PatternScan { own: &mut memo, budget, ..*self };
            for rule in first..rules.end.min(first + part_len) {
                outcomes.push(search.outcome_of(rule)?);
            }
            Ok((outcomes, memo))
        });
        parts.into_iter().collect()
    }

    /// [`PatternScan::read_symbols`] on so many threads. Each part is searched as if from rest, and then
    /// corrected from its true state.
    fn read_in_parts(
        &self,
        places: Range<usize>,
        parts: usize,
        mut state: State,
    ) -> Result<(u64, State)> {
        let (part_len, budget) = (places.len().div_ceil(parts), self.budget.share(parts as u64));
        let from_rest = parallel::map(places.clone().step_by(part_len), |first| {
            let (part, mut memo) = (first..places.end.min(first + part_len), Memo::new());
            let found =
                PatternScan { own: &mut memo, budget, ..*self }.read_symbols(part.clone(), REST)?;
            Ok((found, part, memo))
        });
        let mut count = 0;
        for (found, part, mut memo) in from_rest.into_iter().collect::<Result<Vec<_>>>()? {
            let (more, exit) =
                PatternScan { own: &mut memo, budget, ..*self }.corrected(found, part, state)?;
            (count, state) = (count + more, exit);
        }
        Ok((count, state))
    }

    /// The matches in the symbols at `places` of all bodies, and the state after them.
    #[inline(always)]
    fn read_symbols(&mut self, places: Range<usize>, mut state: State) -> Result<(u64, State)> {
        let (rules, outcomes, matcher, mut count) =
            (self.grammar.rules(), self.outcomes, self.matcher, 0);
        for (&symbol, ahead) in
            rules.symbols()[places.clone()].iter().zip(places.start + LOOK_AHEAD..)
        {
            rules.prefetch_entry(ahead, outcomes);
            let outcome = outcomes[symbol as usize];
            let more;
            (more, state) =
                if matcher.may_continue(state, outcome.first_byte) | (outcome.exit == BY_WALK) {
                    self.read_slowly(symbol, state)?
                } else {
                    (outcome.count.into(), outcome.exit.into())
                };
            count += more;
        }
        Ok((count, state))
    }

    #[cold]
    fn read_slowly(&mut self, symbol: SymbolId, state: State) -> Result<(u64, State)> {
        self.grammar.walk(&[symbol], self, state)
    }

    /// What is found in `places` from `state`, given what was `found` there from rest. The two
    /// searches nearly always meet within a symbol or two, and agree from there on.
    fn corrected(
        &mut self,
        found: (u64, State),
        mut places: Range<usize>,
        state: State,
    ) -> Result<(u64, State)> {
        let (mut guessed, mut actual) = ((0, REST), (0, state));
        while guessed.1 != actual.1 {
            let Some(place) = places.next() else { return Ok(actual) };
            for (count, state) in [&mut guessed, &mut actual] {
                let (more, exit) = self.read_symbols(place..place + 1, *state)?;
                (*count, *state) = (*count + more, exit);
            }
        }
        Ok((found.0 - guessed.0 + actual.0, found.1))
    }
}

impl Automaton for PatternScan<'_> {
    type State = State;
    type Partial = u64;
    type Whole = u64;

    fn begin(&mut self) -> u64 {
        0
    }

    fn read(&mut self, count: &mut u64, state: State, byte: u8) -> State {
        let (more, state) = self.matcher.step(state, byte);
        *count += more;
        state
    }

    fn append(&mut self, count: &mut u64, more: u64) {
        *count += more;
    }

    fn end(&mut self, count: u64, entered: (SymbolId, State), exit: State) -> Result<u64> {
        self.own.insert(entered, (exit, count));
        self.budget.spend_growing(memory_to_grow(self.own)).map(|_| count)
    }

    fn recall(&self, rule: SymbolId, state: State) -> Recalled<u64> {
        let RuleOutcome { count, exit, first_byte } = self.outcomes[rule as usize];
        let state = self.matcher.settle(state, first_byte);
        if state == REST && exit != BY_WALK {
            return Recalled::Known(exit.into(), count.into());
        }
        let known = self.own.get(&(rule, state)).or_else(|| self.shared.get(&(rule, state)));
        known.map_or(Recalled::Unknown(state), |&(exit, count)| Recalled::Known(exit, count))
    }
}
