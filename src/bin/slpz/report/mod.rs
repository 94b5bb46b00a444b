//! What goes to standard error: failures, warnings and progress.

pub mod failure;
pub mod progress;
