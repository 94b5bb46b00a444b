//! Counts for a text whose shards are counted apart, perhaps on several machines.
//!
//! Each shard is counted as if it were all, and leaves its [`EdgeSummary`]. From the summaries alone, [`gains`]
//! finds what the cuts have hidden. `docs/counting.md` explains it.

mod join;
mod lead_in;
mod shard_scan;
mod summary;

pub(crate) use join::gains;
pub(crate) use lead_in::Ending;
pub(crate) use shard_scan::ShardScan;
pub(crate) use summary::EdgeSummary;
