//! Patterns, counted on a grammar.

mod matcher;
mod outcomes;
mod patterns;

pub use patterns::Patterns;
