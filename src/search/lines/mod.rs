//! Lines that match a regular expression.

mod automaton;
mod line;
mod regex;
mod syntax;
