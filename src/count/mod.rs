//! The counts of given patterns, found on a grammar.
//!
//! `single` counts one pattern in a pass, `list` counts many in one pass, and `passes` chooses between them.

pub(crate) mod list;
pub(crate) mod passes;
pub(crate) mod patterns;
mod single;
