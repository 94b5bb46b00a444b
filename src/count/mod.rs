//! Counts the occurrences of given patterns on a grammar. `docs/counting.md` explains the algorithms.
//!
//! `single` counts one pattern with an automaton of its own, and `list` counts many patterns with one shared
//! automaton. `passes` runs either over a text, and `patterns` is the public question, which chooses between
//! them.

pub(crate) mod list;
pub(crate) mod passes;
pub(crate) mod patterns;
mod single;
