//! Finds the grams that texts have in common, to measure how alike the texts are. Each text's grams and
//! counts are divided into *buckets* by a hash of the gram. Equal grams land in the same bucket, so the
//! buckets can be compared separately, in little memory.

mod buckets;
mod comparison;
mod keys;
mod matching;

use std::hash::BuildHasher;

use self::buckets::{BUCKETS, Buckets, OpenPages};
use self::comparison::{Common, place_of, score_of};
use self::keys::Keys;
use self::matching::KeyMatcher;
use super::qgram::Method;
use super::ranking::collector::{Destination, Selection, share_out};
use super::ranking::order::Order;
use super::ranking::rows::{Ranked, Ranking};
use super::tables::sparse::Grams;
use crate::error::Result;
use crate::runtime::Budget;
use crate::text::Reading;
pub use comparison::{Comparison, Similarity, TellingGram};

/// [`Overlap::finish`] divides its budget into this many equal shares: for the table of pairs of texts, for
/// matching equal grams, and for ranking the grams that most tell two texts apart.
const SHARES: u64 = 3;

/// Collects the grams and counts of several texts, and then works out what each pair of texts has in common.
pub(crate) struct Overlap {
    keys: Keys,
    selection: Selection,
    buckets: Buckets,
    lanes: Vec<OverlapLane>,
    /// For each text so far, the sum of the counts of its grams that reach `min_count`.
    totals: Vec<u64>,
    /// Maps the text number that is stored with each gram's count to the text's index. Each attempt at
    /// counting a text gets a new number, and an attempt that failed maps to `None`.
    texts: Vec<Option<usize>>,
}

/// The pages that one thread is filling, and the sum of the counts that it has added in the current pass.
#[derive(Default)]
struct OverlapLane {
    pages: OpenPages,
    total: u64,
}

/// Adds the counts of the latest text to the buckets.
impl Destination for Overlap {
    fn take(&mut self, method: &impl Method, portions: usize, _: &Reading) -> Result<()> {
        let Overlap { keys, buckets, lanes, totals, texts, selection } = self;
        let (text, last, min_count) = (texts.len() - 1, totals.len() - 1, selection.min_count);
        share_out(lanes, portions, |portion, OverlapLane { pages, total }| {
            let (mut buffer, mut added) = (Vec::new(), Ok(()));
            method.drain(
                portion,
                #[inline(always)]
                |gram, count| {
                    if count >= min_count && added.is_ok() {
                        let key = keys.of(gram, &mut buffer);
                        let bucket = keys.hasher.hash_one(key) as usize % BUCKETS;
                        *total += count;
                        added = buckets.add(pages, bucket, (text, count, key));
                    }
                },
            );
            added
        })?;
        totals[last] += lanes.iter_mut().map(|lane| std::mem::take(&mut lane.total)).sum::<u64>();
        Ok(())
    }
}

/// The sums for each pair of texts, and the grams that most tell two texts apart, that one thread has found
/// in its share of the grams.
struct PairSums {
    matching: KeyMatcher,
    common: Vec<Common>,
    telling: Ranking,
}

impl Overlap {
    /// Starts a comparison whose rows (grams with their counts) are added by `lanes` threads. The rows may
    /// take `room` bytes in memory, and the rest go to disk.
    pub(crate) fn new(grams: Grams, selection: Selection, room: usize, lanes: usize) -> Overlap {
        Overlap {
            keys: Keys { grams, hasher: Default::default() },
            selection,
            buckets: Buckets::new(room, lanes),
            lanes: (0..lanes).map(|_| OverlapLane::default()).collect(),
            totals: Vec::new(),
            texts: Vec::new(),
        }
    }

    /// The bytes that one thread needs for its table of all pairs among `texts` texts.
    fn memory_for_pairs(texts: usize) -> u64 {
        (texts as u64)
            .saturating_mul(texts as u64 + 1)
            .saturating_mul(size_of::<Common>() as u64 / 2)
    }

    /// Fails if the table of pairs for `texts` texts would not fit when [`Overlap::finish`] is given
    /// `budget`.
    pub(crate) fn check_room_for_pairs(texts: usize, budget: Budget) -> Result<()> {
        budget.share(SHARES).spend(Overlap::memory_for_pairs(texts)).map(drop)
    }

    pub(crate) fn begin_text(&mut self) {
        self.texts.push(Some(self.totals.len()));
        self.totals.push(0);
    }

    /// Discards the latest text, after its count has failed. Its grams and counts stay stored, but are
    /// ignored.
    pub(crate) fn forget_text(&mut self) {
        self.texts.last_mut().map(Option::take);
        self.totals.pop();
    }

    /// Matches the grams of all the texts, and returns the comparison. `budget` is in addition to the memory
    /// that the collected grams and counts hold.
    pub(crate) fn finish(self, reading: Reading, budget: Budget) -> Result<Comparison> {
        let Overlap { keys, selection, buckets, lanes, totals, texts } = self;
        let (q, ranks) = (keys.grams.q / keys.grams.alphabet.width(), reading.ranks());
        let speller = reading.into_speller(ranks);
        let (for_pairs, share) =
            (Overlap::memory_for_pairs(totals.len()), budget.share(SHARES).bytes());
        let threads = lanes.len().min(share / for_pairs.max(1) as usize).max(1);
        lanes.into_iter().try_for_each(|lane| buckets.close(lane.pages))?;
        let top = if totals.len() == 2 { selection.top } else { 0 };
        let row_len = keys.grams.q + 2 * size_of::<u64>();
        let mut sums = Vec::from_iter((0..threads).map(|_| PairSums {
            matching: KeyMatcher::new(keys.len(), share / threads),
            common: vec![Common::default(); place_of(totals.len(), 0)],
            telling: Ranking::new(row_len, Order::Count, top, share / 2 / threads),
        }));
        share_out(&mut sums, BUCKETS, |bucket, PairSums { matching, common, telling }| {
            matching.for_each_gram(&buckets.take(bucket, keys.len()), &texts, |key, counts| {
                add_to_pairs(common, counts);
                if top == 0 {
                    return Ok(());
                }
                rank_as_telling(telling, counts, [totals[0], totals[1]], || {
                    speller.rename(&keys.gram_of(key))
                })
            })
        })?;
        let (mut common, mut rankings) = (std::mem::take(&mut sums[0].common), Vec::new());
        for PairSums { common: more, telling, .. } in sums {
            common.iter_mut().zip(more).for_each(|(all, more)| {
                *all = Common { grams: all.grams + more.grams, product: all.product + more.product }
            });
            rankings.push(telling);
        }
        Ok(Comparison { totals, common, q, telling: Ranked::of(rankings, share / 2)?, speller })
    }
}

/// Adds one gram to the sums of every pair of texts that both have it. `counts` has a (text index, count)
/// pair for each text with the gram.
#[inline(always)]
fn add_to_pairs(common: &mut [Common], counts: &[(usize, u64)]) {
    for (nth, &(text, count)) in counts.iter().enumerate() {
        for &(other, other_count) in &counts[..=nth] {
            let both = &mut common[place_of(text, other)];
            both.grams += 1;
            both.product += u128::from(count) * u128::from(other_count);
        }
    }
}

/// Offers one gram to `telling`, the ranking of the grams that most tell two texts apart. The ranked row is
/// the gram followed by its two counts. In place of a count, the row has the bits of its absolute score,
/// which sort as that score does.
#[inline(always)]
fn rank_as_telling(
    telling: &mut Ranking,
    counts: &[(usize, u64)],
    totals: [u64; 2],
    gram: impl FnOnce() -> Vec<u8>,
) -> Result<()> {
    let count_in =
        |side| counts.iter().find(|(text, _)| *text == side).map_or(0, |&(_, count)| count);
    let both = [0, 1].map(count_in);
    let rank = score_of(both, totals).map(|score| score.abs().to_bits());
    let Some(rank) = rank.filter(|&rank| telling.may_want_count(rank)) else { return Ok(()) };
    let mut row = gram();
    row.extend(both.map(u64::to_be_bytes).as_flattened());
    if telling.may_want(&row, rank) { telling.push(&row, rank) } else { Ok(()) }
}
