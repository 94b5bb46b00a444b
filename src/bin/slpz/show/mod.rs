//! Output for people and for programs.

pub mod columns;
mod histogram;
pub mod records;
pub mod table;
