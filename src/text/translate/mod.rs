//! Rewrites a text, or its grammar, in the letters of an alphabet.

mod file_checks;
pub(crate) mod grammar_map;
pub(crate) mod transducer;
pub(crate) mod translator;
