//! Counts one pattern, by running its automaton over the rules of a grammar.

pub(crate) mod automaton;
pub(crate) mod outcomes;
