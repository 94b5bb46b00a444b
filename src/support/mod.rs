//! Small tools that know nothing of grammars or archives.

pub(crate) mod cost;
pub(crate) mod dna;
pub(crate) mod hashing;
pub(crate) mod quoting;
pub(crate) mod ranges;
pub(crate) mod strings;
