//! Defines the answer to a [`Query`](crate::Query), from which a caller reads the selected grams with their
//! counts, and the totals over all grams.

use std::fmt;

use super::rows::Ranked;
use crate::error::Result;
use crate::text::Speller;

/// The frequencies of a text's q-grams. Iterate over it for the rows that the query selects; the
/// totals and the histogram always cover every gram.
pub struct Stats {
    pub(super) histogram: Vec<(u64, u64)>,
    pub(super) rows: Rows,
}

impl Stats {
    /// The sum of all grams' counts. Like the other totals, it takes O(bins of the histogram) time.
    pub fn total(&self) -> u64 {
        self.histogram().map(|(count, grams)| count * grams).sum()
    }

    /// The number of different grams.
    pub fn distinct(&self) -> u64 {
        self.histogram().map(|(_, grams)| grams).sum()
    }

    /// The Shannon entropy of the counts, in bits for each gram; 0 if there are none.
    pub fn entropy(&self) -> f64 {
        let total = self.total() as f64;
        let bits =
            |(count, grams): (u64, u64)| (count * grams) as f64 * (total / count as f64).log2();
        self.histogram().fold(0.0, |sum, bin| sum + bits(bin) / total)
    }

    /// Pairs of a count and the number of grams that have that count, in ascending order of count. Counts
    /// that no gram has are left out.
    pub fn histogram(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.histogram.iter().copied()
    }
}

impl fmt::Debug for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stats")
            .field("total", &self.total())
            .field("distinct", &self.distinct())
            .finish_non_exhaustive()
    }
}

impl IntoIterator for Stats {
    type Item = Result<Row>;
    type IntoIter = Rows;

    fn into_iter(self) -> Rows {
        self.rows
    }
}

/// A gram and its frequency.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Row {
    /// The gram's bytes as they stand in the text, except that a k-mer is in upper case, words have one space
    /// between them, and case is folded if the query ignores it.
    pub gram: Vec<u8>,
    /// The gram's frequency, which is 1 or more.
    pub count: u64,
}

/// An iterator over the rows of [`Stats`], in the query's order. Each row takes O(q) time. A row can only
/// fail, with [`Io`](crate::ErrorKind::Io), if the rows were too many for memory and their temporary file
/// cannot be read.
pub struct Rows {
    pub(super) speller: Speller,
    pub(super) ranked: Ranked,
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        Some(self.ranked.next()?.map(|(gram, count)| Row { gram: self.speller.spell(gram), count }))
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
