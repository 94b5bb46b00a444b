//! Output for people and for programs.

pub mod columns;
pub mod damage;
pub mod grams;
mod histogram;
pub mod likeness;
pub mod pairs;
pub mod rows;
pub mod table;
