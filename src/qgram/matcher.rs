//! Counts one pattern with the Knuth–Morris–Pratt automaton, whose state is the length of the
//! pattern's prefix that the text so far ends with.

use memchr::memmem::Finder;

use crate::error::Result;
use crate::grammar::Grammar;
use crate::grammar::walk::{Automaton, REST, State};
use crate::resources::Budget;

pub(super) struct Matcher {
    pattern: Vec<u8>,
    /// For each state, the next to try after a mismatch; last, the state after a match.
    fallbacks: Vec<State>,
    state: State,
    pub count: u64,
}

impl Matcher {
    /// `pattern` must have from 1 to `State::MAX - 1` bytes.
    pub(super) fn new(pattern: Vec<u8>, overlapping: bool) -> Matcher {
        let mut matcher =
            Matcher { fallbacks: vec![REST; pattern.len() + 1], pattern, state: REST, count: 0 };
        let mut border = REST;
        for at in 1..matcher.pattern.len() {
            let byte = matcher.pattern[at];
            // A state that waits for the same byte would fail as well. Skipping those keeps every
            // run of fallbacks logarithmic, which matters as a grammar allows no amortising.
            let fails_alike = matcher.pattern[border as usize] == byte;
            matcher.fallbacks[at] =
                if fails_alike { matcher.fallbacks[border as usize] } else { border };
            border = matcher.advanced(border, byte);
        }
        matcher.fallbacks[matcher.pattern.len()] = if overlapping { border } else { REST };
        matcher
    }

    #[inline(always)]
    fn advanced(&self, state: State, byte: u8) -> State {
        let state = self.settle(state, byte);
        state + State::from(self.pattern[state as usize] == byte)
    }

    pub(super) fn read_grammar(
        &mut self,
        grammar: &Grammar,
        first_bytes: &[u8],
        budget: Budget,
    ) -> Result<()> {
        let (count, state) = grammar.walk(first_bytes, self, self.state, budget)?;
        (self.count, self.state) = (self.count + count, state);
        Ok(())
    }

    pub(super) fn read_plain(&mut self, mut text: &[u8]) {
        let pattern = self.pattern.clone();
        let finder = Finder::new(&pattern);
        let (mut count, mut state) = (0, self.state);
        loop {
            if state == REST && text.len() >= pattern.len() {
                text = &text[finder.find(text).unwrap_or(text.len() + 1 - pattern.len())..];
            }
            let Some(&byte) = text.split_off_first() else { break };
            state = self.read(&mut count, state, byte);
        }
        (self.count, self.state) = (self.count + count, state);
    }
}

impl Automaton for Matcher {
    type Partial = u64;
    type Whole = u64;

    fn begin(&mut self) -> u64 {
        0
    }

    #[inline(always)]
    fn read(&mut self, count: &mut u64, state: State, byte: u8) -> State {
        let state = self.advanced(state, byte);
        if state as usize != self.pattern.len() {
            return state;
        }
        *count += 1;
        self.fallbacks[state as usize]
    }

    #[inline(always)]
    fn append(&mut self, count: &mut u64, more: u64) {
        *count += more;
    }

    fn end(&mut self, count: u64) -> Result<u64> {
        Ok(count)
    }

    #[inline(always)]
    fn settle(&self, mut state: State, next_byte: u8) -> State {
        while state != REST && self.pattern[state as usize] != next_byte {
            state = self.fallbacks[state as usize];
        }
        state
    }

    fn memory_bytes(&self) -> u64 {
        0
    }
}
