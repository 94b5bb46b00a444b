//! Compiles a list of patterns into one Aho–Corasick automaton, so that a single reading of a text finds them
//! all. Any number of searches can share the compiled list.

use std::ops::Range;

use super::trie::{PatternId, Trie};
use crate::grammar::walk::{REST, State};
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::support::strings::Strings;

pub(crate) struct PatternSet {
    pub(super) trie: Trie,
    /// The distinct patterns, in byte order.
    pub(super) patterns: Strings,
    /// The length of each distinct pattern and whether it can overlap itself, indexed by its [`PatternId`].
    pub(super) shapes: Vec<PatternShape>,
    /// For each pattern in the order given by the caller, its number among the distinct patterns. A repeated
    /// pattern is searched for only once, and gets its count through this number.
    pub(super) ids: Vec<PatternId>,
}

#[derive(Clone, Copy)]
pub(super) struct PatternShape {
    pub len: u32,
    /// Whether some proper prefix of the pattern is also its suffix, so that two occurrences can overlap.
    pub has_border: bool,
}

/// A key for sorting patterns: a pattern's first 16 bytes as big-endian numbers, which decide most
/// comparisons, and the pattern's index in the list.
type SortKey = ([u64; 2], u32);

impl PatternSet {
    /// The most bytes that the patterns of one set may have in all.
    pub(crate) const MOST_BYTES: usize = Trie::MOST_BYTES;

    /// The most bytes of memory that building a set takes, given the number of `patterns` and their total
    /// length in `bytes`.
    pub(crate) fn memory_for(patterns: usize, bytes: usize) -> u64 {
        let per_pattern = size_of::<PatternShape>() + size_of::<PatternId>() + size_of::<SortKey>();
        Trie::memory_for(patterns, bytes)
            + Strings::memory_for(patterns, bytes)
            + (patterns * per_pattern) as u64
    }

    /// The number of patterns in the list.
    pub(crate) fn len(&self) -> usize {
        self.ids.len()
    }

    /// For each pattern of the list, its number among the distinct ones.
    pub(crate) fn distinct_ids(&self) -> impl Iterator<Item = usize> {
        self.ids.iter().map(|&id| id as usize)
    }

    pub(crate) fn longest_pattern(&self) -> usize {
        self.trie.longest_pattern()
    }

    /// The state of the automaton after `byte`.
    #[inline(always)]
    pub(crate) fn next(&self, state: State, byte: u8) -> State {
        self.trie.next(state, byte)
    }

    /// The patterns that end at the current byte when the automaton is in `state`, longest first. Each is
    /// given as its number among the distinct patterns, and its length in bytes.
    #[inline(always)]
    pub(crate) fn matches(&self, state: State) -> impl Iterator<Item = (usize, usize)> {
        self.trie.matches(state).map(|id| (id as usize, self.shapes[id as usize].len as usize))
    }

    /// Whether, in `state`, the longest match in progress has already covered more than `len` bytes.
    pub(crate) fn is_in_match_longer_than(&self, state: State, len: usize) -> bool {
        self.trie.is_deeper(state, len as u64)
    }

    /// Calls `take` with the byte range of every occurrence of any pattern in a short plain `text`, in the
    /// order of their ends.
    pub(crate) fn locate(&self, text: &[u8], take: &mut dyn FnMut(Range<usize>)) {
        let mut state = REST;
        for (&byte, end) in text.iter().zip(1..) {
            state = self.next(state, byte);
            self.matches(state).for_each(|(_, len)| take(end - len..end));
        }
    }

    /// Compiles the patterns of `list`, none of which may be empty.
    pub(crate) fn new(list: &Strings) -> PatternSet {
        const AHEAD: usize = 16;
        let (mut patterns, mut ids) = (Strings::default(), vec![0; list.len()]);
        let keys = sorted(list);
        for (nth, &(_, index)) in keys.iter().enumerate() {
            if let Some(&(_, soon)) = keys.get(nth + AHEAD) {
                machine::prefetch(list.get(soon as usize), 0);
            }
            let pattern = list.get(index as usize);
            if patterns.len() == 0 || patterns.get(patterns.len() - 1) != pattern {
                patterns.push(pattern);
            }
            ids[index as usize] = patterns.len() as PatternId - 1;
        }
        drop(keys);
        let mut borders = Vec::new();
        let shape_of = |pattern: &[u8]| PatternShape {
            len: pattern.len() as u32,
            has_border: has_border(pattern, &mut borders),
        };
        let (trie, shapes) =
            parallel::join(|| Trie::new(&patterns), || patterns.iter().map(shape_of).collect());
        PatternSet { trie, patterns, shapes, ids }
    }
}

fn sorted(list: &Strings) -> Vec<SortKey> {
    let lead = |pattern: &[u8]| {
        let (mut words, len) = ([[0; 8]; 2], pattern.len().min(16));
        words.as_flattened_mut()[..len].copy_from_slice(&pattern[..len]);
        words.map(u64::from_be_bytes)
    };
    let mut keys = Vec::from_iter(list.iter().map(lead).zip(0..));
    let whole = |key: &SortKey| list.get(key.1 as usize);
    parallel::sort_unstable_by(&mut keys, |a, b| {
        a.0.cmp(&b.0).then_with(|| whole(a).cmp(whole(b)))
    });
    keys
}

/// Whether `pattern` has a *border*: a proper prefix that is also its suffix. `borders` is scratch space,
/// which is filled with the length of the longest border of each prefix.
fn has_border(pattern: &[u8], borders: &mut Vec<u32>) -> bool {
    let mut border = 0;
    borders.clear();
    borders.push(0);
    for &byte in &pattern[1..] {
        while border > 0 && pattern[border] != byte {
            border = borders[border - 1] as usize;
        }
        border += usize::from(pattern[border] == byte);
        borders.push(border as u32);
    }
    border > 0
}
