//! Finds the lines that match a regular expression, and the matches in sequences.
//!
//! `matcher` knows whether bytes match, `searcher` goes through the files of a haystack, and `listing` and
//! `sites` give the results to the caller.

pub(crate) mod builder;
pub(crate) mod haystack;
pub(crate) mod listing;
pub(crate) mod matcher;
mod records;
pub(crate) mod search;
mod searcher;
pub(crate) mod sites;
