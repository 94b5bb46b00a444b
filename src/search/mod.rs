//! Patterns, counted on a grammar.

#[cfg(test)]
mod list;
mod matcher;
mod outcomes;
mod patterns;
#[cfg(test)]
mod strings;

pub use patterns::Patterns;
