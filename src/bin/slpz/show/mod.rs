//! Output for people and for programs.

pub mod columns;
pub mod records;
pub mod table;
