//! The lazy DFA of `regex-automata`, as a table with small state numbers that threads can share.
//!
//! It reads line after line, and does not stop at a match. What it notices on the way are *marks*,
//! which add up over a line.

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
pub(crate) type Marks = u8;

/// The first pattern has matched. If there is a second, that means something only in a line of ASCII.
pub(crate) const FOUND: Marks = 1;
/// The second has matched, which does so wherever the true pattern does.
pub(crate) const POSSIBLE: Marks = 2;
/// There is a second, and the line has a byte outside ASCII.
pub(crate) const NOT_ASCII: Marks = 4;

pub(crate) const LINE_START: State = 0;

/// With more states than this, a grammar has too many of them to remember for each rule.
const MOST_STATES: usize = 1 << 12;
const CACHE_BYTES: usize = 4 << 20;

/// A state, the marks from the byte that led to it, and two flags. 0 is not yet known.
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

    /// Whether it is known to lead where the same byte does from [`LineDfa::usual`].
    pub(crate) fn is_usual(self) -> bool {
        self.0 & Transition::USUAL != 0
    }
}

pub(crate) struct LineDfa {
    dfa: DFA,
    /// By state and byte.
    table: Box<[AtomicU32]>,
    explored: Mutex<Explored>,
    /// The state in the middle of a line, with no match in sight.
    pub usual: State,
}

struct Explored {
    cache: Cache,
    states: Vec<LazyStateID>,
    numbers: HashMap<LazyStateID, State>,
}

impl LineDfa {
    /// `nfa` has one pattern or two, without Unicode word boundaries.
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

    /// An automaton that notices nothing.
    pub(crate) fn blind() -> Option<LineDfa> {
        LineDfa::new(NFA::never_match())
    }

    /// The transition, if it has been needed before.
    #[inline(always)]
    pub(crate) fn peek(&self, state: State, byte: u8) -> Transition {
        Transition(self.table[usize::from(state) << 8 | usize::from(byte)].load(Ordering::Relaxed))
    }

    /// A line feed ends the line, and leads to [`LINE_START`]. `None` if there are too many states.
    #[inline(always)]
    pub(crate) fn step(&self, state: State, byte: u8) -> Option<Transition> {
        Some(self.peek(state, byte))
            .filter(|known| known.0 != 0)
            .or_else(|| self.learn(state, byte))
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
