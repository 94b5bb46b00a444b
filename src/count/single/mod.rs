//! Counts one pattern without decompressing the text, by running the pattern's automaton over the rules of a
//! grammar. For a few patterns, this is quicker than one automaton for the whole list.

pub(crate) mod automaton;
pub(crate) mod outcomes;
