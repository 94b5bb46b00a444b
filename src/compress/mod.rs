//! Turns a text into a grammar, which is the search for repeats that makes an archive small.
//! `docs/compressor.md` explains the algorithms.
//!
//! `repair` builds the grammar of one frame, and `link` finds what that frame can take from earlier frames.

pub(crate) mod link;
pub(crate) mod numbers;
pub(crate) mod repair;
