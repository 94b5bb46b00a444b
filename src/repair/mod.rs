//! Mends a damaged archive: from its parity or from a second copy where that gives back its very bytes, and
//! otherwise by salvaging the text that can be proved right.

mod merging;
mod recovery;
pub(crate) mod restore;
pub(crate) mod salvage;
mod sightings;
pub(crate) mod survey;
pub(crate) mod unreadable;
