//! Patterns, counted on a grammar.

mod list;
mod matcher;
mod outcomes;
mod passes;
mod patterns;
mod strings;

pub use patterns::Patterns;
