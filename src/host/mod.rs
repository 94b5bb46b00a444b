//! What the `slpz` program and the Python package need beyond the supported interface: sizes as people type
//! them, the memory limit of a container, the lock on an archive, and a few of the library's rules for names
//! and texts. These items are public for those two alone, and may change in any release.

mod control_groups;
mod locking;
mod sizes;
mod texts;

pub use crate::runtime::watch::GIVEN_UP_ELSEWHERE;
pub use control_groups::container_memory;
pub use locking::{FIRST_REMINDER, Identity, STILL_LOCKED, identity, open_locked};
pub use sizes::{Decimal, SizeError, parse_size};
pub use texts::{name_of_kind, normalized, starts_with_sequence, warning_for};
