//! The process's memory: the system's limits, the tuning of the heap, and what happens when memory runs out.

mod exhaustion;
mod heap;
mod limits;

pub use heap::prefer_huge_pages;
pub use limits::{address_limit, all_memory, system_limit};
