//! Output for people and for programs.

pub mod columns;
mod histogram;
pub mod likeness;
pub mod pairs;
pub mod records;
pub mod table;
