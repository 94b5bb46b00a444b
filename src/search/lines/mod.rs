//! Lines that match a regular expression. `docs/searching.md` explains the routes.
//!
//! From the bottom: `regex`, `literals` and `automaton` match; `effects`, `on_grammar` and `stretch` find lines in
//! a stretch of text; `route` and `scanner` go through a haystack; `finder` and `listing` give lines.

mod automaton;
mod builder;
mod effects;
mod factoring;
mod finder;
mod haystack;
mod joining;
mod judge;
mod line;
mod listing;
mod literals;
mod matcher;
mod on_grammar;
mod question;
mod records;
mod regex;
mod route;
mod scanner;
mod sites;
mod stand_in;
mod stretch;
mod syntax;
mod window;

pub use builder::SearchBuilder;
pub use haystack::Haystack;
pub(crate) use haystack::{LentUnit, PlainSource, SearchedFile, Source};
pub use listing::{Line, Lines};
pub use question::Search;
pub use sites::{Site, Sites};
pub use syntax::Case;
