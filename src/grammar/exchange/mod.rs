//! Imports and exports grammars in formats other than an archive. `formats/grammars.md` specifies the
//! formats.

mod dot;
mod lexer;
mod parse;
mod print;
mod repair_files;

pub use repair_files::RePairDialect;
