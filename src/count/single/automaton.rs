//! Builds and runs the Knuth–Morris–Pratt automaton, which finds the matches of one pattern as a text is read
//! byte by byte. Its state is the number of the pattern's first bytes that are matched at the end of the text
//! so far. In state 0, [`REST`], no match is in progress.

use memchr::memmem::Finder;

use crate::grammar::walk::{REST, State};

pub(crate) struct Matcher {
    pattern: Vec<u8>,
    /// For each state, the state to try next after a mismatch. One further entry is the state after a whole
    /// match.
    fallbacks: Vec<State>,
    /// For each state, the set of bytes that could continue a match in progress. Byte `b` is bit `b % 64`, so
    /// the set may seem to hold more bytes than it does.
    continuations: Vec<u64>,
}

impl Matcher {
    /// The bytes of memory that the automaton of a pattern of `len` bytes takes.
    pub(crate) fn memory_for(len: usize) -> u64 {
        const PER_STATE: usize = 1 + size_of::<State>() + size_of::<u64>();
        /// The bytes for the `Matcher` itself, and for the allocator's overhead on its three vectors.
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
            // A fallback state that expects the same byte would fail as well, so it is skipped. This keeps
            // every run of fallbacks logarithmic in the pattern's length. That matters because on a grammar
            // their cost cannot be amortised over the bytes of the text.
            let fails_alike = matcher.pattern[border as usize] == byte;
            matcher.fallbacks[at] =
                if fails_alike { matcher.fallbacks[border as usize] } else { border };
            matcher.continuations[at] = 1 << (byte % 64) | matcher.continuations[border as usize];
            border = matcher.advanced(border, byte);
        }
        matcher.fallbacks[matcher.pattern.len()] = if overlapping { border } else { REST };
        matcher
    }

    /// Whether `next_byte` might continue a match that is in progress in `state`. If false, reading the byte
    /// in `state` is sure to have the same result as reading it in [`REST`], the state with no match in
    /// progress.
    #[inline(always)]
    pub(super) fn may_continue(&self, state: State, next_byte: u8) -> bool {
        self.continuations[state as usize] >> (next_byte % 64) & 1 == 1
    }

    /// Follows the fallbacks (the states to try after a mismatch) from `state` to the first state that
    /// expects `next_byte`, or else to [`REST`], where no match is in progress. Reading the byte has the same
    /// result there as in `state`.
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

    /// Reads `byte` in `state`. Returns the number of matches that it completes (0 or 1), and the next state.
    #[inline(always)]
    pub(crate) fn read_byte(&self, state: State, byte: u8) -> (u64, State) {
        match self.advanced(state, byte) {
            whole if whole as usize == self.pattern.len() => (1, self.fallbacks[whole as usize]),
            state => (0, state),
        }
    }

    /// Reads the plain `text`, starting in `state`. Returns the number of matches, and the state at its end.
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
            let (more, exit) = self.read_byte(state, byte);
            (count, state) = (count + more, exit);
        }
    }
}
