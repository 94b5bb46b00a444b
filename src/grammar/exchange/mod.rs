//! Imports and exports grammars in formats other than an archive, so that people and other programs can read
//! and supply them. `formats/grammars.md` specifies the formats.

mod dot;
mod lexer;
mod parse;
mod print;
mod repair_files;

pub use repair_files::RePairDialect;
