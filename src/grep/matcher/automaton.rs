//! Provides the automaton that a search runs over a grammar. It wraps the lazy DFA of `regex-automata` in a
//! table with small state numbers that threads can share.
//!
//! The automaton reads line after line, and does not stop at a match. Each transition may set *marks*, which
//! are bits such as "a pattern has matched". The marks of a line are the union of those of its bytes.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use hashbrown::HashMap;
use regex_automata::MatchKind;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::NFA;
use regex_automata::util::start;

use crate::runtime::locks::lock;
use crate::runtime::machine;

pub(crate) type State = u16;
/// A set of the bits [`FOUND`], [`POSSIBLE`] and [`NOT_ASCII`], which tell what the automaton saw in a line.
pub(crate) type Marks = u8;

/// The mark (a flag on a line) that the automaton's first pattern has matched. A search with Unicode word
/// boundaries has two patterns, of which the first is the ASCII version. The mark is then valid only in a
/// line of pure ASCII.
pub(crate) const FOUND: Marks = 1;
/// The mark (a flag on a line) that the automaton's second pattern has matched. That pattern is the user's
/// without its Unicode word boundaries, so a line without this mark cannot match.
pub(crate) const POSSIBLE: Marks = 2;
/// The mark (a flag on a line) that the line has a byte outside ASCII, so that [`FOUND`] cannot be trusted.
/// It is set only by an automaton with two patterns, which a search with Unicode word boundaries has.
pub(crate) const NOT_ASCII: Marks = 4;

pub(crate) const LINE_START: State = 0;

/// The most states that the automaton may have. With more, there would be too many pairs of a rule and a
/// state to remember.
const MOST_STATES: usize = 1 << 12;
const CACHE_BYTES: usize = 4 << 20;

/// One entry of the transition table. Bits 0 to 15 are the next state, bits 16 to 23 are the marks (such as
/// "a pattern has matched") that the byte sets, and the flags `KNOWN` and `USUAL` follow. The value 0 means
/// that the entry has not been computed.
#[derive(Clone, Copy)]
pub(crate) struct Transition(u32);

impl Transition {
    const KNOWN: u32 = 1 << 24;
    const USUAL: u32 = 1 << 25;

    pub(crate) fn state(self) -> State {
        self.0 as State
    }

    pub(crate) fn marks(self) -> Marks {
        (self.0 >> 16) as Marks
    }

    /// Whether this transition has been computed, and leads to the same state as its byte does from
    /// [`LineDfa::usual`], the mid-line state with no match in progress. If so, the result that was
    /// precomputed for a symbol that starts with this byte applies.
    pub(crate) fn is_usual(self) -> bool {
        self.0 & Transition::USUAL != 0
    }
}

pub(crate) struct LineDfa {
    dfa: DFA,
    /// The [`Transition`] for each state and byte, at the index `state * 256 + byte`.
    table: Box<[AtomicU32]>,
    explored: Mutex<Explored>,
    /// The *usual state*: the state in the middle of a line while no match is in progress.
    pub usual: State,
}

/// The states of the lazy DFA that have been reached, with the mapping between its ids and the small
/// [`State`] numbers.
struct Explored {
    cache: Cache,
    states: Vec<LazyStateID>,
    numbers: HashMap<LazyStateID, State>,
}

impl LineDfa {
    /// Builds the automaton for `nfa`, which must have one or two patterns and no Unicode word boundaries.
    /// `None` if the lazy DFA cannot be built.
    pub(super) fn new(nfa: NFA) -> Option<LineDfa> {
        // The cache must never be cleared, as that would renumber the states.
        let config = DFA::config().match_kind(MatchKind::All).minimum_cache_clear_count(Some(0));
        let least = config.get_minimum_cache_capacity(&nfa).ok()?;
        let dfa = DFA::builder()
            .configure(config.cache_capacity(least + CACHE_BYTES))
            .build_from_nfa(nfa)
            .ok()?;
        let mut cache = dfa.create_cache();
        let first = dfa.start_state(&mut cache, &start::Config::new()).ok()?;
        let explored =
            Explored { cache, states: vec![first], numbers: HashMap::from([(first, LINE_START)]) };
        let table = machine::zeroed_atomics(MOST_STATES << 8);
        let mut automaton =
            LineDfa { dfa, table, explored: Mutex::new(explored), usual: LINE_START };
        let usual = automaton.explore(&mut lock(&automaton.explored), LINE_START, 0)?.0;
        automaton.usual = usual;
        Some(automaton)
    }

    /// An automaton that never matches and sets no flags (marks) on any line. It serves the strategy that
    /// reads every line, and only needs to know where lines end.
    pub(crate) fn blind() -> Option<LineDfa> {
        LineDfa::new(NFA::never_match())
    }

    /// Looks up the transition from `state` on `byte` without computing it. The result is all zeros if it has
    /// not been computed yet.
    #[inline(always)]
    pub(crate) fn peek(&self, state: State, byte: u8) -> Transition {
        Transition(self.table[usize::from(state) << 8 | usize::from(byte)].load(Ordering::Relaxed))
    }

    /// The transition from `state` on `byte`, which is computed on first use. A line feed ends the line, and
    /// leads to [`LINE_START`]. `None` if the automaton would need too many states.
    #[inline(always)]
    pub(crate) fn transition(&self, state: State, byte: u8) -> Option<Transition> {
        Some(self.peek(state, byte))
            .filter(|known| known.0 != 0)
            .or_else(|| self.learn(state, byte))
    }

    /// Whether some line of `text` may have a match, as far as the automaton can tell.
    pub(crate) fn may_match_in(&self, text: &[u8]) -> bool {
        let without_match = |state, &byte: &u8| {
            let next = self.transition(state, byte)?;
            (next.marks() & FOUND == 0).then_some(next.state())
        };
        text.iter().try_fold(LINE_START, without_match).is_none()
    }

    #[cold]
    fn learn(&self, state: State, byte: u8) -> Option<Transition> {
        let explored = &mut lock(&self.explored);
        let (next, marks) = self.explore(explored, state, byte)?;
        let usual =
            if self.explore(explored, self.usual, byte)?.0 == next { Transition::USUAL } else { 0 };
        let transition = Transition::KNOWN | usual | u32::from(marks) << 16 | u32::from(next);
        self.table[usize::from(state) << 8 | usize::from(byte)]
            .store(transition, Ordering::Relaxed);
        Some(Transition(transition))
    }

    fn explore(&self, explored: &mut Explored, state: State, byte: u8) -> Option<(State, Marks)> {
        let Explored { cache, states, numbers } = explored;
        let next = match byte {
            b'\n' => self.dfa.next_eoi_state(cache, states[usize::from(state)]).ok()?,
            _ => self.dfa.next_state(cache, states[usize::from(state)], byte).ok()?,
        };
        let matches = if next.is_match() { self.dfa.match_len(cache, next) } else { 0 };
        let marks = (0..matches).fold(0, |marks, nth| {
            marks | FOUND << self.dfa.match_pattern(cache, next, nth).as_usize()
        });
        if byte == b'\n' {
            return Some((LINE_START, marks));
        } else if !numbers.contains_key(&next) && states.len() < MOST_STATES {
            numbers.insert(next, states.len() as State);
            states.push(next);
        }
        let doubts = self.dfa.pattern_len() > 1 && !byte.is_ascii();
        Some((*numbers.get(&next)?, if doubts { marks | NOT_ASCII } else { marks }))
    }
}
