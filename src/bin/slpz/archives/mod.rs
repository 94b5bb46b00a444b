//! Opens the archives that a question (such as `count` or `stats`) is put to, and selects the part that
//! `--part` names.

pub mod opening;
mod seekable;
pub mod selecting;
pub mod several;
