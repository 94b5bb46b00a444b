//! All that a shard of text must tell its neighbours.

use serde::{Deserialize, Serialize};

use crate::text::Sought;

/// Its text is translated, and then [exported](crate::text::Reading::export).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum EdgeSummary {
    /// A text that is shorter than two edges.
    Short(Vec<u8>),
    Long {
        head: Vec<u8>,
        tail: Vec<u8>,
        chains: Vec<Chain>,
    },
}

/// A string that overlaps itself at an edge, so that the edges do not show how its greedy scan goes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub string: Vec<u8>,
    /// The scan that nothing disturbs, and then each that a pick from outside can lead to.
    pub scans: Vec<EntryScan>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct EntryScan {
    /// The bytes of the pick from outside that lie before the shard; 0 for none.
    pub entry: usize,
    /// Whether that pick costs the shard one of its own.
    pub loses: bool,
    /// How far before the shard's end the next pick may start.
    pub exit: usize,
}

/// The bytes of an edge, which is a whole number of letters.
pub(super) fn reach(sought: &Sought<'_>) -> usize {
    let overhang = sought.longest.saturating_sub(sought.reading.alphabet.width());
    // A pick from outside overlaps occurrences that start in the first overhang. These end in the second, and
    // those that overlap them end in the third.
    if sought.overlapping { overhang } else { 3 * overhang }
}
