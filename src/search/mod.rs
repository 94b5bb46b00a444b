//! Patterns and regular expressions, matched on a grammar.

mod lines;
mod list;
mod matcher;
mod outcomes;
mod passes;
mod patterns;

pub use lines::{Case, Haystack, Line, Lines, Search, SearchBuilder, Site, Sites};
pub(crate) use lines::{LentUnit, PlainSource, SearchedFile, Source};
pub(crate) use passes::PatternPasses;
pub use patterns::Patterns;
