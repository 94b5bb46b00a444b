//! Grammars on their own: enormous ones, and grammar files.

mod enormous;
pub mod exchange;
