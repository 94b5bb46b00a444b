//! Output for people and for programs.

pub mod columns;
pub mod escape;
pub mod numbers;
pub mod progress;
pub mod records;
pub mod table;
