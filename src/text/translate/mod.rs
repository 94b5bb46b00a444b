//! Rewrites a text, or its grammar, so that each letter of a question's alphabet takes a fixed number of
//! bytes. The code that counts bytes can then count characters, words or bases.

mod file_checks;
pub(crate) mod grammar_map;
pub(crate) mod transducer;
pub(crate) mod translator;
