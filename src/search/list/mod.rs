//! Counts a list of patterns in one pass over a grammar.

mod dictionary;
mod trie;
