//! Lines that match a regular expression. `docs/searching.md` explains the routes.
//!
//! From the bottom: `regex` and `automaton` match; `effects`, `on_grammar` and `stretch` find lines in
//! a stretch of text; `route` and `scanner` go through a haystack; `finder` and `listing` give lines.

mod automaton;
mod builder;
mod effects;
mod encoding;
mod finder;
mod haystack;
mod joining;
mod judge;
mod line;
mod listing;
mod on_grammar;
mod question;
mod records;
mod regex;
mod route;
mod scanner;
mod sites;
mod stretch;
mod syntax;
mod window;

pub use builder::SearchBuilder;
pub use haystack::Haystack;
pub(crate) use haystack::{LentUnit, Source};
pub use listing::{Line, Lines};
pub use question::Search;
pub(crate) use records::LONGEST_RECORD_NAME;
pub use sites::{Site, Sites};
pub use syntax::Case;
