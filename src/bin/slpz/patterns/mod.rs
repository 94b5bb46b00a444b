//! Patterns that the program reads itself: globs for file names, and motifs of DNA.

pub mod globs;
pub mod motifs;
