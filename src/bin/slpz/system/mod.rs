//! The process and its host: descriptors, signals and memory.

pub mod descriptors;
pub mod memory;
pub mod signals;
