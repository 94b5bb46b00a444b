//! Grammars in other forms than an archive. `formats/grammars.md` specifies them.

mod dot;
mod lexer;
mod parse;
mod print;
mod repair_files;

pub use repair_files::RePairDialect;
