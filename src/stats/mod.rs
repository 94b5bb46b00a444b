//! Counts every q-gram of a text, and compares texts by those counts.
//!
//! `qgram` finds the grams on a grammar, `tables` adds up their counts, and `ranking` sorts the rows (a gram
//! with its count) that are wanted. `compare` matches the grams of several texts. `query` is the public
//! question, and runs the other modules within the memory limit.

pub(crate) mod compare;
pub(crate) mod qgram;
pub(crate) mod query;
pub(crate) mod ranking;
mod tables;
