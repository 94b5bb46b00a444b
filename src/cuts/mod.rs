//! Counts for a text whose stretches are counted apart, perhaps on several machines.
//!
//! Each stretch is counted as if it were all, and leaves its [`Outline`]. From the outlines alone, [`gains`]
//! finds what the cuts have hidden. `docs/counting.md` explains it.

mod join;
mod outline;
mod stretch;

pub(crate) use join::gains;
pub(crate) use outline::Outline;
pub(crate) use stretch::Stretch;
