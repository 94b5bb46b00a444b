//! Builds and runs the Aho–Corasick automaton, which finds all the patterns of a list in one reading of a
//! text. Its state is the longest prefix of any pattern that the text so far ends with.
//!
//! The `aho-corasick` crate does not tell a state's depth, by which a search knows that it may skip
//! the rest of a symbol, and it builds on one thread.

use std::hint::select_unpredictable;

use crate::grammar::walk::{REST, State};
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::support::strings::Strings;

/// The number of a pattern among the distinct ones, in byte order.
pub(super) type PatternId = u32;
const NO_PATTERN: PatternId = PatternId::MAX;

/// The lower and upper bounds on the bytes that are allowed for the dense rows, which are full transition
/// tables for the states nearest the root. Those states make most of the transitions.
const LEAST_DENSE_BYTES: usize = 2 << 20;
const MOST_DENSE_BYTES: usize = 32 << 20;

/// The number of states whose failure states (where the automaton falls back to on a mismatch) one parallel
/// task computes. Fewer are not worth a thread.
const STATES_PER_TASK: usize = 1 << 12;

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Node {
    /// The node's first child. The children of a node have consecutive numbers.
    first_child: State,
    children: u16,
    /// The byte that leads to the first child. Most nodes have no other child, so a transition needs to read
    /// nothing but the node.
    first_label: u8,
    /// The failure state: the state for the longest proper suffix of this node's string that is in the trie.
    /// While the trie is being built, this field holds the node's parent instead.
    failure: State,
    /// The longest pattern that ends at the current byte when the automaton reaches this node, or
    /// [`NO_PATTERN`] if none does. The reporting of matches starts from it.
    longest: PatternId,
}

/// The Aho–Corasick automaton of a list of patterns. States are numbered level by level, so a state's number
/// tells its depth, which is the length of its string.
pub(super) struct Trie {
    nodes: Vec<Node>,
    transitions: Transitions,
    /// The number of the automaton's first state at each depth of the trie, and then the total number of
    /// states. This tells from a state's number how many bytes a match in progress has covered.
    level_starts: Vec<State>,
    /// For each pattern, the longest other pattern that it ends with, or [`NO_PATTERN`]. Following these
    /// entries lists all the patterns that match at one byte.
    shorter: Vec<PatternId>,
}

/// The tables that a transition reads, apart from the nodes.
struct Transitions {
    /// For each state, the byte that leads to it from its parent.
    labels: Vec<u8>,
    /// The column of each byte in `rows`, the full transition tables of the states nearest the root. All
    /// bytes that occur in no pattern share one column.
    column_of: [u8; 256],
    columns: usize,
    /// The dense rows, which make a transition one look-up: for each of the first `dense_states` states, its
    /// next state for each column.
    rows: Vec<State>,
    dense_states: State,
}

impl Transitions {
    #[inline(always)]
    fn cell(&self, state: State, byte: u8) -> usize {
        state as usize * self.columns + usize::from(self.column_of[usize::from(byte)])
    }

    /// Makes one look-up for `byte` in `state`. Returns the next state and true if the byte was consumed.
    /// Otherwise returns the failure state, that of the longest proper suffix in the trie, in which the byte
    /// must be tried again, and false.
    #[inline(always)]
    fn one_move(&self, nodes: &[Node], state: State, byte: u8) -> (State, bool) {
        if state < self.dense_states {
            return (self.rows[self.cell(state, byte)], true);
        }
        let Node { first_child, children, first_label, failure, .. } = nodes[state as usize];
        if children <= 1 {
            let has_child = (children == 1) & (first_label == byte);
            return (select_unpredictable(has_child, first_child, failure), has_child);
        }
        let labels = &self.labels[first_child as usize..][..children.into()];
        let nth = labels.iter().position(|&label| label == byte);
        nth.map_or((failure, false), |nth| (first_child + nth as State, true))
    }

    #[inline(always)]
    fn next(&self, nodes: &[Node], mut state: State, byte: u8) -> State {
        loop {
            let has_read;
            (state, has_read) = self.one_move(nodes, state, byte);
            if has_read {
                return state;
            }
        }
    }

    /// Prefetches into the processor's cache what reading `byte` in `state` will need.
    #[inline(always)]
    fn prefetch(&self, nodes: &[Node], state: State, byte: u8) {
        machine::prefetch(nodes, state as usize);
        machine::prefetch(&self.rows, self.cell(state.min(self.dense_states), byte));
    }

    /// Adds a dense row (a full table of transitions) for the first state that has none. That state's failure
    /// state, to which it falls back on a mismatch, must already be known.
    fn add_row(&mut self, nodes: &[Node]) {
        let (node, start) = (nodes[self.dense_states as usize], self.rows.len());
        match self.dense_states {
            REST => self.rows.resize(self.columns, REST),
            _ => self.rows.extend_from_within(
                node.failure as usize * self.columns..(node.failure as usize + 1) * self.columns,
            ),
        }
        for child in node.first_child..node.first_child + State::from(node.children) {
            let column = self.column_of[usize::from(self.labels[child as usize])];
            self.rows[start + usize::from(column)] = child;
        }
        self.dense_states += 1;
    }
}

impl Trie {
    /// The most bytes that the patterns of one trie may have in all.
    pub(super) const MOST_BYTES: usize = 1 << 31;

    /// The most bytes of memory that a trie takes, given the number of `patterns` and their total length in
    /// `bytes`.
    pub(super) fn memory_for(patterns: usize, bytes: usize) -> u64 {
        let per_state = size_of::<Node>() + size_of::<u8>() + size_of::<State>() / 2;
        let per_pattern = size_of::<PatternId>() + size_of::<(PatternId, State)>();
        (bytes * per_state + patterns * per_pattern + dense_bytes(bytes)) as u64
    }

    /// `patterns` must be sorted and distinct, and none empty.
    pub(super) fn new(patterns: &Strings) -> Trie {
        let mut trie = Trie::without_failures(patterns);
        let most_dense =
            dense_bytes(trie.nodes.len()) / (trie.transitions.columns * size_of::<State>());
        let most_dense = most_dense.min(trie.nodes.len());
        trie.transitions.rows = machine::large_with_capacity(most_dense * trie.transitions.columns);
        for depth in 0..trie.longest_pattern() + 1 {
            let (start, end) = (trie.level_starts[depth], trie.level_starts[depth + 1]);
            if depth > 1 {
                trie.find_failures(start as usize, end as usize);
            }
            while trie.transitions.dense_states < end.min(most_dense as State) {
                trie.transitions.add_row(&trie.nodes);
            }
        }
        let Trie { nodes, shorter, .. } = &mut trie;
        // Each pattern's entry in `shorter` still holds the pattern's own state. Replace that with the
        // longest pattern of the state's failure state.
        for entry in shorter {
            *entry = nodes[nodes[*entry as usize].failure as usize].longest;
        }
        trie
    }

    /// Builds the nodes of the trie, without failure states (the fallbacks on a mismatch) or full transition
    /// tables. Sorted patterns with a common prefix are adjacent, so each level takes one sweep over the
    /// patterns.
    fn without_failures(patterns: &Strings) -> Trie {
        let leaf = Node {
            first_child: 0,
            children: 0,
            first_label: 0,
            failure: REST,
            longest: NO_PATTERN,
        };
        let shared =
            patterns.iter().zip(patterns.iter().skip(1)).map(|(a, b)| machine::common_prefix(a, b));
        let states = 1 + patterns.total_bytes() - shared.sum::<usize>();
        let (mut nodes, mut labels) =
            (machine::large_with_capacity(states), machine::large_zeroed(states));
        // Touching this much fresh memory takes longer than the sweeps below, so all threads share the
        // filling.
        parallel::extend_with(&mut nodes, leaf, states);
        let mut newest = REST;
        let (mut level_starts, mut own_states) = (vec![0, 1], vec![REST; patterns.len()]);
        let mut unfinished = Vec::from_iter((0..patterns.len() as PatternId).map(|id| (id, REST)));
        while !unfinished.is_empty() {
            let (depth, mut last_edge) = (level_starts.len() - 2, None);
            unfinished.retain_mut(|(id, state)| {
                let pattern = patterns.get(*id as usize);
                let label = pattern[depth];
                if last_edge.replace((*state, label)) != Some((*state, label)) {
                    newest += 1;
                    let parent = &mut nodes[*state as usize];
                    if parent.children == 0 {
                        (parent.first_child, parent.first_label) = (newest, label);
                    }
                    parent.children += 1;
                    (nodes[newest as usize].failure, labels[newest as usize]) = (*state, label);
                }
                *state = newest;
                let is_finished = pattern.len() == depth + 1;
                if is_finished {
                    (nodes[*state as usize].longest, own_states[*id as usize]) = (*id, *state);
                }
                !is_finished
            });
            level_starts.push(newest + 1);
        }
        let (column_of, columns) = columns_for(&labels[1..]);
        let transitions =
            Transitions { labels, column_of, columns, rows: Vec::new(), dense_states: 0 };
        Trie { nodes, transitions, level_starts, shorter: own_states }
    }

    /// Computes the failure state (the fallback on a mismatch) and the longest matching pattern of the states
    /// from `start` to `end`, which form one level of the trie. They depend only on earlier levels, so
    /// threads can share them.
    fn find_failures(&mut self, start: usize, end: usize) {
        let ((earlier, level), transitions) =
            (self.nodes[..end].split_at_mut(start), &self.transitions);
        let tasks = level
            .chunks_mut(STATES_PER_TASK)
            .zip(transitions.labels[start..].chunks(STATES_PER_TASK));
        parallel::for_each(tasks, |(nodes, labels)| {
            const AHEAD: usize = 16;
            for nth in 0..nodes.len() {
                if let Some(soon) = nodes.get(nth + AHEAD) {
                    let state = earlier[soon.failure as usize].failure;
                    transitions.prefetch(earlier, state, labels[nth + AHEAD]);
                }
                let of_parent = earlier[nodes[nth].failure as usize].failure;
                nodes[nth].failure = transitions.next(earlier, of_parent, labels[nth]);
            }
            for node in nodes.iter_mut().filter(|node| node.longest == NO_PATTERN) {
                node.longest = earlier[node.failure as usize].longest;
            }
        });
    }

    pub(super) fn longest_pattern(&self) -> usize {
        self.level_starts.len() - 2
    }

    #[inline(always)]
    pub(super) fn next(&self, state: State, byte: u8) -> State {
        self.transitions.next(&self.nodes, state, byte)
    }

    /// Makes one of the look-ups that [`Trie::next`] repeats. Returns the state that it leads to, and whether
    /// `byte` was consumed. If not, the byte must be tried again in that state.
    #[inline(always)]
    pub(super) fn one_move(&self, state: State, byte: u8) -> (State, bool) {
        self.transitions.one_move(&self.nodes, state, byte)
    }

    /// Prefetches into the processor's cache what reading `byte` in `state` will need.
    #[inline(always)]
    pub(super) fn prefetch(&self, state: State, byte: u8) {
        self.transitions.prefetch(&self.nodes, state, byte);
    }

    /// Whether the trie's nodes are too large for the processor's cache, so that prefetching them is
    /// worthwhile.
    pub(super) fn is_large(&self) -> bool {
        size_of_val(&self.nodes[..]) > LEAST_DENSE_BYTES
    }

    /// Whether a match in progress in `state` may have begun over `len` bytes ago.
    #[inline(always)]
    pub(super) fn is_deeper(&self, state: State, len: u64) -> bool {
        len < self.longest_pattern() as u64 && state >= self.level_starts[len as usize + 1]
    }

    /// The patterns that the text ends with in `state`, longest first.
    #[inline(always)]
    pub(super) fn matches(&self, state: State) -> impl Iterator<Item = PatternId> {
        let known = |id| Some(id).filter(|&id| id != NO_PATTERN);
        let longest = known(self.nodes[state as usize].longest);
        std::iter::successors(longest, move |&id| known(self.shorter[id as usize]))
    }
}

fn dense_bytes(states: usize) -> usize {
    (states * size_of::<State>()).clamp(LEAST_DENSE_BYTES, MOST_DENSE_BYTES)
}

/// The column of each byte in the full transition tables, and the number of columns. Each byte in `labels`,
/// the bytes of the patterns, gets its own column, and all other bytes share one.
fn columns_for(labels: &[u8]) -> ([u8; 256], usize) {
    let mut is_used = [false; 256];
    labels.iter().for_each(|&label| is_used[usize::from(label)] = true);
    let used = is_used.iter().filter(|&&is_used| is_used).count();
    let mut columns = 0..used;
    let column_of =
        is_used.map(|is_used| is_used.then(|| columns.next()).flatten().unwrap_or(used) as u8);
    (column_of, (used + 1).min(256))
}
