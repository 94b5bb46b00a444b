//! Defines the answer to [`Archive::compare`](crate::Archive::compare). It computes how alike each pair of
//! texts is from the grams that they share, and gives the grams that most tell two texts apart.

use std::fmt;

use crate::error::Result;
use crate::stats::ranking::rows::Ranked;
use crate::text::Speller;

/// The number of distinct grams that two texts share, and the dot product of their counts. A text paired with
/// itself shares all of its grams.
#[derive(Clone, Copy, Default)]
pub(super) struct Common {
    pub grams: u64,
    /// The sum, over the shared grams, of the count in one text times the count in the other. It is at most
    /// the product of the two texts' totals.
    pub product: u128,
}

/// The index of the pair of texts `a` and `b`, in either order, in a triangular table that includes the
/// diagonal.
#[inline(always)]
pub(super) fn place_of(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// How alike some texts are in their q-grams. Every figure comes from exact counts, and is rounded only in
/// its final floating-point arithmetic.
pub struct Comparison {
    pub(super) totals: Vec<u64>,
    pub(super) common: Vec<Common>,
    pub(super) q: usize,
    pub(super) telling: Ranked,
    pub(super) speller: Speller,
}

/// Measures of how alike two texts are in their grams. A ratio whose divisor is 0 is given as 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Similarity {
    /// The number of different grams in each of the two texts.
    pub distinct: [u64; 2],
    /// The number of different grams that both texts have.
    pub shared: u64,
    /// The Jaccard similarity: the number of shared grams, divided by the number of different grams that
    /// either text has.
    pub jaccard: f64,
    /// For each of the two texts, the fraction of its different grams that the other text has too.
    pub containment: [f64; 2],
    /// The cosine of the angle between the two texts' vectors of counts.
    pub cosine: f64,
    /// The Mash distance: −ln(2j / (1 + j)) / q for the Jaccard similarity j, and at most 1. It estimates the
    /// fraction of letters in which two sequences differ (Ondov and others, *Mash*, 2016).
    pub mash_distance: f64,
}

/// A gram that takes a larger share of one text than of the other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TellingGram {
    /// The gram's bytes, written as in [`Row::gram`](crate::Row::gram).
    pub gram: Vec<u8>,
    /// The gram's frequency in the first text and in the second.
    pub counts: [u64; 2],
    /// The log-likelihood G² = 2 Σ count × ln(count / expected), summed over the two texts. A text's expected
    /// count is the sum of both counts, times that text's fraction of the two totals. The score is negated if
    /// the second text has more than its expected count.
    pub score: f64,
}

/// The [`TellingGram::score`] of a gram with these `counts` in two texts with these `totals`. `None` if the
/// gram takes exactly the same share of both texts.
pub(super) fn score_of(counts: [u64; 2], totals: [u64; 2]) -> Option<f64> {
    let [first, second] =
        [0, 1].map(|side| u128::from(counts[side]) * u128::from(totals[1 - side]));
    let (both, excess) = (counts[0] as f64 + counts[1] as f64, first.abs_diff(second) as f64);
    let term = |side: usize| {
        let has_more = (first > second) == (side == 0);
        // `surplus` is count / expected − 1. Passing it to `ln_1p` keeps the precision where the ratio is
        // nearly 1.
        let surplus = if has_more { excess } else { -excess } / (both * totals[side] as f64);
        if counts[side] == 0 {
            0.0
        } else {
            counts[side] as f64 * surplus.max(f64::EPSILON - 1.0).ln_1p()
        }
    };
    (first != second)
        .then(|| (2.0 * (term(0) + term(1))).max(0.0) * if first > second { 1.0 } else { -1.0 })
}

impl Comparison {
    /// For each text, the sum of its grams' counts. O(1).
    pub fn totals(&self) -> &[u64] {
        &self.totals
    }

    /// The similarity of texts `a` and `b`, counted from 0, or `None` if either index is out of range. O(1).
    pub fn similarity(&self, a: usize, b: usize) -> Option<Similarity> {
        let common = |a, b| {
            (a < self.totals.len() && b < self.totals.len()).then(|| self.common[place_of(a, b)])
        };
        let (both, each) = (common(a, b)?, [common(a, a)?, common(b, b)?]);
        let ratio = |part: f64, whole: f64| if whole > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        let (shared, distinct) = (both.grams, each.map(|text| text.grams));
        let jaccard = ratio(shared as f64, (distinct[0] - shared + distinct[1]) as f64);
        Some(Similarity {
            distinct,
            shared,
            jaccard,
            containment: distinct.map(|distinct| ratio(shared as f64, distinct as f64)),
            cosine: ratio(
                both.product as f64,
                (each[0].product as f64 * each[1].product as f64).sqrt(),
            ),
            mash_distance: (((1.0 + jaccard) / (2.0 * jaccard)).ln() / self.q as f64).min(1.0),
        })
    }

    /// The grams that most tell two texts apart, as many as [`Query::top`](crate::Query::top) allows. There
    /// are none unless exactly two texts were compared. The largest absolute score comes first, and ties are
    /// ordered by gram. An item can fail as one of [`Rows`](crate::Rows) can.
    pub fn into_telling_grams(self) -> impl Iterator<Item = Result<TellingGram>> {
        let Comparison { telling, speller, totals, .. } = self;
        telling.map(move |row| {
            let (mut gram, _) = row?;
            let mut count = || {
                gram.drain(gram.len() - size_of::<u64>()..)
                    .fold(0, |count, byte| count << 8 | u64::from(byte))
            };
            let (second, first) = (count(), count());
            let score = score_of([first, second], [totals[0], totals[1]]).unwrap_or(0.0);
            Ok(TellingGram { gram: speller.spell(gram), counts: [first, second], score })
        })
    }
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparison").field("totals", &self.totals).finish_non_exhaustive()
    }
}
