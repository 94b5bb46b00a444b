//! Carries out a search: goes through the input files, and finds the lines that the patterns select.
//!
//! The modules, from the lowest layer up: `line` and `judge` decide whether one line is selected. `effects`,
//! `on_grammar` and `stretch` find the selected lines in a *stretch*, a range of text that one thread
//! searches. `route` chooses between the grammar and plain text. `scanner` and `joining` go through the
//! files, and `finder` returns their lines one by one. `docs/line-search.md` explains the algorithm.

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
