//! Defines what a shard reports besides its own counts: chiefly its first and last letters. Occurrences that
//! span a cut are counted from these summaries, without reading the shards again.

use serde::{Deserialize, Serialize};

use crate::text::Sought;

/// The text at both ends of a shard. All text in a summary is translated into the question's alphabet, and
/// then [exported](crate::text::Reading::export), which spells out word numbers so that another process can
/// read them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum EdgeSummary {
    /// The whole text of a shard that is shorter than two edges, an edge being the letters that are kept at
    /// each end.
    Short(Vec<u8>),
    /// The first letters (`head`) and last letters (`tail`) of a shard that is too long to keep whole, and
    /// its `chains`: the strings whose occurrences overlap there.
    Long { head: Vec<u8>, tail: Vec<u8>, chains: Vec<Chain> },
}

/// A string whose occurrences overlap each other at an edge of a shard (its first or last letters). The edges
/// alone do not show which occurrences are picked, so the outcome of each possible greedy scan is kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub string: Vec<u8>,
    /// The outcomes of a non-overlapping count of one string in a shard, for each way in which the text
    /// before the shard could affect it. The first is for no effect, and each other is for a pick that
    /// reaches into the shard.
    pub scans: Vec<EntryScan>,
}

/// The outcome of one greedy scan of a shard for a string whose occurrences overlap at an end of the shard (a
/// [`Chain`]).
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct EntryScan {
    /// For a pick that reaches into the shard from the text before it, the number of its bytes that lie
    /// before the shard. 0 if there is no such pick.
    pub entry: usize,
    /// Whether a pick that reaches in from the text before the shard costs the shard one of its own picks.
    pub loses: bool,
    /// The most bytes before the shard's end at which a pick across the next cut may start. A pick that
    /// started earlier would overlap the shard's own last pick.
    pub exit: usize,
}

/// The length of one edge, the text that is kept at each end of a shard for counting across the cuts. It is
/// in bytes of the text as rewritten in the question's alphabet, and is always a whole number of letters.
pub(super) fn reach(sought: &Sought<'_>) -> usize {
    let overhang = sought.longest.saturating_sub(sought.reading.alphabet.width());
    // A pick from outside reaches up to `overhang` bytes in, so it overlaps occurrences that start in the
    // first `overhang` bytes. Those occurrences end within two overhangs, and any that overlap them end
    // within three.
    if sought.overlapping { overhang } else { 3 * overhang }
}
