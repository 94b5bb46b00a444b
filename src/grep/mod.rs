//! Finds the lines that match a regular expression, and the matches in the sequences of FASTA and FASTQ. The
//! algorithm is explained in `docs/line-search.md`.
//!
//! `matcher` compiles the patterns and matches them against bytes. `searcher` goes through the files that are
//! searched, which together are the *haystack*. `listing` gives the caller the lines that were found, and
//! `sites` gives the matches in sequences.

pub(crate) mod builder;
pub(crate) mod haystack;
pub(crate) mod listing;
pub(crate) mod matcher;
mod records;
pub(crate) mod search;
mod searcher;
pub(crate) mod sites;
