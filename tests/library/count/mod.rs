//! The counts of given patterns.

mod lists;
mod patterns;
