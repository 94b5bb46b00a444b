//! The process's memory: what the system allows, where it lies, and what happens when it runs out.

mod exhaustion;
mod heap;
mod limits;

pub use heap::prefer_huge_pages;
pub use limits::{address_limit, all_memory, system_limit};
