//! The answer to [`Archive::compare`](crate::Archive::compare).

use std::fmt;

use crate::error::Result;
use crate::stats::ranking::rows::Ranked;
use crate::text::Speller;

/// What two texts have in common. A text has all of its own.
#[derive(Clone, Copy, Default)]
pub(super) struct Common {
    pub grams: u64,
    /// The sum of the products of their counts. It is at most the product of their totals.
    pub product: u128,
}

/// The place of texts `a` and `b` in a triangular table.
#[inline(always)]
pub(super) fn place_of(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// How alike some texts are in their q-grams. All of it is exact, but for the rounding of each last division.
pub struct Comparison {
    pub(super) totals: Vec<u64>,
    pub(super) common: Vec<Common>,
    pub(super) q: usize,
    pub(super) telling: Ranked,
    pub(super) speller: Speller,
}

/// Two texts side by side. A ratio is 0 if its divisor is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Similarity {
    /// The different grams of each.
    pub distinct: [u64; 2],
    /// Those that both have.
    pub shared: u64,
    /// The shared grams, over those that either has.
    pub jaccard: f64,
    /// For each, the share of its grams that the other has too.
    pub containment: [f64; 2],
    /// The cosine of the angle between their counts.
    pub cosine: f64,
    /// −ln(2j / (1 + j)) / q for the Jaccard similarity j, and at most 1. It estimates the share of letters
    /// in which two sequences differ (Ondov and others, *Mash*, 2016).
    pub mash_distance: f64,
}

/// A gram that takes a larger share of one text than of the other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TellingGram {
    /// As in a [`Row`](crate::Row).
    pub gram: Vec<u8>,
    /// Its frequency in each.
    pub counts: [u64; 2],
    /// The log-likelihood G² = 2 Σ count × ln(count / expected), where a text's expected count is its
    /// share, by the totals, of both counts together. It is negative if the second text has more than that.
    pub score: f64,
}

/// The [`TellingGram::score`] of these `counts`, unless they are just as expected.
pub(super) fn score_of(counts: [u64; 2], totals: [u64; 2]) -> Option<f64> {
    let [first, second] =
        [0, 1].map(|side| u128::from(counts[side]) * u128::from(totals[1 - side]));
    let (both, excess) = (counts[0] as f64 + counts[1] as f64, first.abs_diff(second) as f64);
    let term = |side: usize| {
        let has_more = (first > second) == (side == 0);
        // The count over the expected one is 1 plus this, which keeps its precision where that is nearly 1.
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

    /// That of texts `a` and `b`, counted from 0, unless there are not so many. O(1).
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

    /// If there are two texts, the grams that most tell them apart, as many as [`Query::top`](crate::Query::top)
    /// allows: the largest score first, whatever its sign, and ties by gram. An item can fail as a
    /// [`Row`](crate::Row) can.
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
