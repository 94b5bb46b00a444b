//! Output for people and for programs.

pub mod columns;
pub mod delimited;
mod histogram;
pub mod likeness;
pub mod pairs;
pub mod records;
pub mod table;
