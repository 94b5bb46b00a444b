//! Defines the orders in which a user can ask for grams to be listed: by count, or by the grams themselves.

use std::cmp::Ordering;

/// The order of the rows of [`Stats`](crate::Stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// The largest count first. Rows with equal counts are ordered by gram.
    #[default]
    Count,
    /// By gram: in byte order, except that [`Alphabet::Chars`](crate::Alphabet::Chars) puts invalid bytes last, and
    /// words are compared one by one.
    Gram,
}

impl Order {
    #[inline(always)]
    pub(super) fn by_count(self, left: u64, right: u64) -> Ordering {
        if self == Order::Count { right.cmp(&left) } else { Ordering::Equal }
    }
}
