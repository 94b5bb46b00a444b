//! Counts one pattern on a grammar, from the *outcome* of each rule: the number of matches that the pattern's
//! automaton finds in the rule's text, and the state in which it ends.
//!
//! The automaton is *at rest* when no match is in progress. Nearly every symbol is entered at rest, or ends
//! the match in progress with its first byte. So the outcome from rest is computed for each rule in turn, and
//! kept in a table that is small enough for the processor's cache. Only a match that crosses a seam needs a
//! walk into the rule after the seam. The results of walks are kept in a hash table, the *memo*.

use std::ops::Range;

use super::automaton::Matcher;
use crate::error::Result;
use crate::grammar::walk::{Automaton, Memo, REST, Recalled, State, memory_to_grow};
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, LOOK_AHEAD, SymbolId};
use crate::runtime::Budget;
use crate::runtime::machine;
use crate::runtime::parallel;

/// The fewest symbols of the start sequence that are worth a thread of their own.
const LEAST_CHUNK_SYMBOLS: usize = 1 << 13;

/// A rule's outcome (its count of matches and last state) is computed in advance only while the memo, the
/// hash table of results for rules that had to be descended into, has at most one entry for this many rules,
/// plus [`FREE_MEMO_ENTRIES`].
const RULES_PER_MEMO_ENTRY: usize = 4;
const FREE_MEMO_ENTRIES: usize = 64;

/// The result of reading a symbol when no match is in progress: the number of matches in it, and the state
/// after it.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct RuleOutcome {
    count: u16,
    /// The state of the pattern's automaton after it reads a symbol, starting with no match in progress.
    /// [`BY_WALK`] means that the result is not stored, and must be found by reading the rule's body.
    exit: u8,
    first_byte: u8,
}

/// The value of `exit` for an outcome (a rule's count of matches and last state) that is too large for a
/// [`RuleOutcome`], or has not been computed. Such an outcome is found by running the automaton through the
/// rule's body, and is kept in a hash table.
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

/// The tables and the budget with which one thread counts one pattern in one grammar.
struct PatternScan<'a> {
    grammar: &'a Grammar,
    matcher: &'a Matcher,
    /// For each symbol that has been processed so far, its count of matches and last state when it is entered
    /// with no match in progress.
    outcomes: &'a [RuleOutcome],
    /// The results of earlier walks (runs of the automaton through a rule's body from a given state), which
    /// all threads may read. `own` holds the results of this thread's walks.
    shared: &'a Memo<u64>,
    own: &'a mut Memo<u64>,
    budget: Budget,
}

/// The number of parts that are worth a task of their own.
const LEAST_SHARED_PARTS: usize = 256;

fn memory_for_outcomes(size: GrammarSize) -> u64 {
    size.table_len() * size_of::<RuleOutcome>() as u64
}

/// The bytes of memory that [`count_in`] is likely to need for a grammar of this `size`.
pub(crate) fn memory_for(size: GrammarSize) -> u64 {
    // An entry of a memo (the hash table of results by rule and entry state) takes up to 150 bytes while the
    // memo doubles. In a grammar from slpz's compressor, few rules get an entry. In any other grammar, every
    // rule may get several.
    let memo_per_rule = if size.is_imported { 512 } else { 8 };
    memory_for_outcomes(size) + size.table_len() * memo_per_rule
}

/// Counts the matches in the text of `grammar`, or in `ranges` of that text, starting in `state`. `breaks` are
/// the indices, in the start sequence or in `ranges`, at which a part of the text ends and the automaton restarts
/// from [`REST`]. `add` is called with `(count, true)` for the text up to each break, and with `(count, false)`
/// for the text after the last. Returns the state at the end of the text.
pub(crate) fn count_in(
    grammar: &Grammar,
    matcher: &Matcher,
    mut state: State,
    (ranges, breaks): (Option<&[Range<u64>]>, &[usize]),
    budget: Budget,
    mut add: impl FnMut(u64, bool),
) -> Result<State> {
    let budget = budget.spend(memory_for_outcomes(grammar.dimensions()))?;
    let (outcomes, mut memo) = outcomes_of_rules(grammar, matcher, budget)?;
    let (outcomes, shared) = (&outcomes[..], &Memo::new());
    let mut search = PatternScan { grammar, matcher, outcomes, shared, own: &mut memo, budget };
    let start = grammar.rules().span(grammar.rule_count());
    let places_of = |indices: Range<usize>| {
        let of_start =
            ranges.is_none().then(|| start.start + indices.start..start.start + indices.end);
        let ranges = ranges.map_or(&[][..], |ranges| &ranges[indices]);
        of_start.into_iter().chain(ranges.iter().flat_map(|range| grammar.places_of(range.clone())))
    };
    // Every part between two breaks starts at rest, so many short ones can be shared among the threads.
    let between = (breaks.len() > LEAST_SHARED_PARTS && parallel::threads() > 1)
        .then(|| search.count_between(breaks, &places_of, search.spare_budget()?));
    let between = between.and_then(Result::ok);
    let mut read = |indices: Range<usize>, state: State| {
        places_of(indices).try_fold((0, state), |(count, state), places| {
            search.read_on_all_threads(places, state).map(|(more, exit)| (count + more, exit))
        })
    };
    let mut done = 0;
    for (nth, &index) in breaks.iter().enumerate() {
        match between.as_ref().filter(|_| nth > 0) {
            Some(counts) => add(counts[nth - 1], true),
            None => add(read(done..index, state)?.0, true),
        }
        (done, state) = (index, REST);
    }
    let (count, exit) = read(done..ranges.map_or(start.len(), <[_]>::len), state)?;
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
        let (count, exit) = matcher.read_byte(REST, byte);
        RuleOutcome::new(count, exit, byte)
    }));
    let (mut memo, shared) = (Memo::new(), &Memo::new());
    for (rules, are_independent) in grammar.runs_of_rules() {
        let own = &mut memo;
        let search = PatternScan { grammar, matcher, outcomes: &outcomes, shared, own, budget };
        if are_independent
            && parallel::threads() > 1
            && let Ok(chunks) = search.outcomes_in_chunks(rules.clone(), search.spare_budget()?)
        {
            for (more, remembered) in chunks {
                outcomes.extend(more);
                memo.extend(remembered);
            }
            continue;
        }
        for rule in rules {
            let (known, own) = (&outcomes[..], &mut memo);
            let mut search = PatternScan { grammar, matcher, outcomes: known, shared, own, budget };
            outcomes.push(search.outcome_of(rule)?);
        }
    }
    Ok((outcomes, memo))
}

impl PatternScan<'_> {
    /// The budget that is left for other threads beside this search's remembered results.
    fn spare_budget(&self) -> Result<Budget> {
        self.budget.spend(self.own.allocation_size() as u64)
    }

    /// A search for another thread, which reads this search's remembered results and adds to its `own`.
    fn branch<'b>(&'b self, own: &'b mut Memo<u64>, budget: Budget) -> PatternScan<'b> {
        PatternScan { shared: self.own, own, budget, ..*self }
    }

    #[inline(always)]
    fn outcome_of(&mut self, rule: usize) -> Result<RuleOutcome> {
        let rules = self.grammar.rules();
        let first_byte = self.outcomes[rules.body(rule)[0] as usize].first_byte;
        // The text may never enter this rule at rest, that is, with no match in progress. Where long matches
        // reach deep into the rules, computing every outcome from rest could take far more work than the text
        // needs. So once the table of remembered results is large, a rule is walked only when the text
        // reaches it.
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

    /// Computes the outcome (count of matches and last state) of each of `rules` in parallel. None of the
    /// rules may use another. Returns each thread's outcomes and newly remembered results, in the order of
    /// the rules.
    fn outcomes_in_chunks(
        &self,
        rules: Range<usize>,
        budget: Budget,
    ) -> Result<Vec<(Vec<RuleOutcome>, Memo<u64>)>> {
        let chunk_len = rules.len().div_ceil(parallel::threads());
        let budget = budget.spend((rules.len() * size_of::<RuleOutcome>()) as u64)?;
        let budget = budget.share(parallel::threads() as u64);
        let chunks = parallel::map(rules.clone().step_by(chunk_len), |first| {
            let (mut outcomes, mut memo) = (Vec::with_capacity(chunk_len), Memo::new());
            let mut search = self.branch(&mut memo, budget);
            for rule in first..rules.end.min(first + chunk_len) {
                outcomes.push(search.outcome_of(rule)?);
            }
            Ok((outcomes, memo))
        });
        chunks.into_iter().collect()
    }

    /// The count in each part between two of `breaks`, on all threads. `places_of` gives the symbols of the part
    /// from one break to another, as ranges of indices into all bodies.
    fn count_between<I: Iterator<Item = Range<usize>>>(
        &self,
        breaks: &[usize],
        places_of: &(impl Fn(Range<usize>) -> I + Sync),
        budget: Budget,
    ) -> Result<Vec<u64>> {
        let (parts, budget) =
            (Vec::from_iter(breaks.windows(2)), budget.share(parallel::threads() as u64));
        let counts = parallel::map(parts.chunks(LEAST_SHARED_PARTS), |parts| {
            let mut memo = Memo::new();
            let mut search = self.branch(&mut memo, budget);
            let count_in = |ends: &&[usize]| {
                let found =
                    places_of(ends[0]..ends[1]).try_fold((0, REST), |(count, state), places| {
                        search.read_symbols(places, state).map(|(more, exit)| (count + more, exit))
                    });
                found.map(|(count, _)| count)
            };
            parts.iter().map(count_in).collect::<Result<Vec<_>>>()
        });
        Ok(counts.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// Does the work of [`PatternScan::read_symbols`] on as many threads as `places` are worth.
    fn read_on_all_threads(&mut self, places: Range<usize>, state: State) -> Result<(u64, State)> {
        let chunks = (places.len() / LEAST_CHUNK_SYMBOLS).min(parallel::threads());
        // If there is too little memory for a table of remembered results (a memo) on each thread, there may
        // still be enough for a single thread.
        if chunks > 1
            && let Ok(found) =
                self.read_in_chunks(places.clone(), chunks, state, self.spare_budget()?)
        {
            return Ok(found);
        }
        self.read_symbols(places, state)
    }

    /// Does the work of [`PatternScan::read_symbols`] in `chunks` consecutive ranges of the symbols, with one
    /// thread for each. Each chunk is searched as if no match were in progress at its start, and is then
    /// corrected for its true first state.
    fn read_in_chunks(
        &self,
        places: Range<usize>,
        chunks: usize,
        mut state: State,
        budget: Budget,
    ) -> Result<(u64, State)> {
        let (chunk_len, budget) = (places.len().div_ceil(chunks), budget.share(chunks as u64));
        let from_rest = parallel::map(places.clone().step_by(chunk_len), |first| {
            let (chunk, mut memo) = (first..places.end.min(first + chunk_len), Memo::new());
            let found = self.branch(&mut memo, budget).read_symbols(chunk.clone(), REST)?;
            Ok((found, chunk, memo))
        });
        let mut count = 0;
        for (found, chunk, mut memo) in from_rest.into_iter().collect::<Result<Vec<_>>>()? {
            let (more, exit) = self.branch(&mut memo, budget).corrected(found, chunk, state)?;
            (count, state) = (count + more, exit);
        }
        Ok((count, state))
    }

    /// Reads the symbols at `places`, starting in `state`. `places` are indices in the array that holds all
    /// bodies end to end. Returns the number of matches, and the state after the last symbol.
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

    /// The number of matches and the last state for the symbols at `places` when they are entered in `state`,
    /// given the pair that was `found` by entering them with no match in progress. The two searches nearly
    /// always reach the same state within a symbol or two, and agree from there on.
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
        let (more, state) = self.matcher.read_byte(state, byte);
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
