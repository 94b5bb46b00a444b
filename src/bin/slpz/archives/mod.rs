//! Opens the archives that a question is put to, and selects the part that `--part` names.

pub mod opening;
mod seekable;
pub mod selecting;
pub mod several;
