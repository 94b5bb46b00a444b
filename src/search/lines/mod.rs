//! Lines that match a regular expression.

mod automaton;
mod line;
mod regex;
mod syntax;
mod effects;
mod judge;
mod on_grammar;
mod stretch;
mod haystack;
mod joining;
mod route;
mod scanner;
