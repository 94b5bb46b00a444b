//! Merges ranges of offsets.

use std::ops::Range;

/// `ranges`, which are in the order of their starts, with any that are at most `widest_gap` bytes apart made one.
pub(crate) fn merged(
    ranges: impl IntoIterator<Item = Range<u64>>,
    widest_gap: u64,
) -> Vec<Range<u64>> {
    let mut merged = Vec::<Range<u64>>::new();
    for range in ranges {
        match merged.last_mut() {
            Some(last) if range.start.saturating_sub(last.end) <= widest_gap => {
                last.end = last.end.max(range.end)
            }
            _ => merged.push(range),
        }
    }
    merged
}
