//! Behaviour that the `slpz` program and the Python package must share: sizes as people type them, the memory
//! limit of a container, and the lock on an archive. These items are public for those two alone, and may
//! change in any release.

mod control_groups;
mod locking;
mod sizes;

pub use control_groups::container_memory;
pub use locking::open_locked;
pub use sizes::{SizeError, parse_size, without_grouping};
