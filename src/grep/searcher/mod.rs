//! Goes through the files of a haystack, and finds their selected lines.
//!
//! From the bottom: `line` and `judge` decide about one line; `effects`, `on_grammar` and `stretch` find the
//! lines in a stretch of text; `route` chooses between grammar and plain text; `scanner` and `joining` go
//! through the files; and `finder` gives their lines one by one.

mod effects;
pub(crate) mod finder;
mod joining;
pub(crate) mod judge;
pub(crate) mod line;
mod on_grammar;
mod route;
mod scanner;
mod stand_in;
pub(super) mod strategy;
mod stretch;
mod window;

#[cfg(test)]
mod tests;
