//! How users' bytes and numbers are spelled for people.

pub mod escape;
pub mod numbers;
