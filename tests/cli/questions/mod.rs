//! `stats`, `count`, `compare` and `extract`.

mod asking;
mod mining;
mod misread;
mod sequences;
mod statistics;
