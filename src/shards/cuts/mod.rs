//! Makes the counts of a text exact when its shards are counted separately, perhaps on several machines.
//!
//! Each shard is counted as if it were the whole text, and leaves an [`EdgeSummary`]. From the summaries
//! alone, [`gains`] finds the occurrences that the cuts have hidden. `docs/counting.md` explains the method.

mod join;
mod lead_in;
mod shard_scan;
mod summary;

pub(crate) use join::gains;
pub(crate) use lead_in::Ending;
pub(crate) use shard_scan::ShardScan;
pub(crate) use summary::EdgeSummary;
