//! The Knuth–Morris–Pratt automaton of one pattern, whose state is the length of the pattern's
//! prefix that the text so far ends with.

use memchr::memmem::Finder;

use crate::grammar::walk::{REST, State};

pub(crate) struct Matcher {
    pattern: Vec<u8>,
    /// For each state, the next to try after a mismatch; last, the state after a match.
    fallbacks: Vec<State>,
    /// For each state, a bit for every byte, modulo 64, with which a match in progress could go on.
    continuations: Vec<u64>,
}

impl Matcher {
    /// The memory for a pattern of `len` bytes.
    pub(crate) fn memory_for(len: usize) -> u64 {
        const PER_STATE: usize = 1 + size_of::<State>() + size_of::<u64>();
        /// The value itself, and what the allocator adds to its three vectors.
        const FIXED: usize = 256;
        (PER_STATE * len + FIXED) as u64
    }

    /// `pattern` must have from 1 to `State::MAX - 1` bytes.
    pub(crate) fn new(pattern: Vec<u8>, overlapping: bool) -> Matcher {
        let (fallbacks, continuations) = (vec![REST; pattern.len() + 1], vec![0; pattern.len()]);
        let mut matcher = Matcher { pattern, fallbacks, continuations };
        let mut border = REST;
        for at in 1..matcher.pattern.len() {
            let byte = matcher.pattern[at];
            // A state that waits for the same byte would fail as well. Skipping those keeps every
            // run of fallbacks logarithmic, which matters as a grammar allows no amortising.
            let fails_alike = matcher.pattern[border as usize] == byte;
            matcher.fallbacks[at] =
                if fails_alike { matcher.fallbacks[border as usize] } else { border };
            matcher.continuations[at] = 1 << (byte % 64) | matcher.continuations[border as usize];
            border = matcher.advanced(border, byte);
        }
        matcher.fallbacks[matcher.pattern.len()] = if overlapping { border } else { REST };
        matcher
    }

    /// False only if the automaton acts in `state` as it does at rest when `next_byte` comes.
    #[inline(always)]
    pub(super) fn may_continue(&self, state: State, next_byte: u8) -> bool {
        self.continuations[state as usize] >> (next_byte % 64) & 1 == 1
    }

    /// The state that acts like `state` when `next_byte` comes: rest, or one that waits for it.
    #[inline(always)]
    pub(super) fn settle(&self, mut state: State, next_byte: u8) -> State {
        while state != REST && self.pattern[state as usize] != next_byte {
            state = self.fallbacks[state as usize];
        }
        state
    }

    #[inline(always)]
    fn advanced(&self, state: State, byte: u8) -> State {
        let state = self.settle(state, byte);
        state + State::from(self.pattern[state as usize] == byte)
    }

    /// The matches that `byte` completes, 0 or 1, and the state after it.
    #[inline(always)]
    pub(crate) fn step(&self, state: State, byte: u8) -> (u64, State) {
        match self.advanced(state, byte) {
            whole if whole as usize == self.pattern.len() => (1, self.fallbacks[whole as usize]),
            state => (0, state),
        }
    }

    /// The matches in `text` for an automaton that starts in `state`, and the state after them.
    pub(crate) fn count_in(&self, mut text: &[u8], mut state: State) -> (u64, State) {
        if let [byte] = self.pattern[..] {
            return (memchr::memchr_iter(byte, text).count() as u64, REST);
        }
        let (finder, mut count) = (Finder::new(&self.pattern), 0);
        loop {
            if state == REST && text.len() >= self.pattern.len() {
                text = &text[finder.find(text).unwrap_or(text.len() + 1 - self.pattern.len())..];
            }
            let Some(&byte) = text.split_off_first() else { return (count, state) };
            let (more, exit) = self.step(state, byte);
            (count, state) = (count + more, exit);
        }
    }
}
