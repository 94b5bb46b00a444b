//! Patterns and regular expressions, matched on a grammar.

mod lines;
mod list;
mod matcher;
mod outcomes;
mod passes;
mod patterns;
mod strings;

pub use patterns::Patterns;
