//! The process's memory: what the system allows, where it lies, and what happens when it runs out.

mod exhaustion;
mod heap;

pub use heap::prefer_huge_pages;

/// The limit on this process's memory that `ulimit -v` or `ulimit -d` has set.
#[cfg(unix)]
pub fn system_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current).min()
}

#[cfg(not(unix))]
pub fn system_limit() -> Option<u64> {
    None
}
