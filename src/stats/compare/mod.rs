//! Finds the grams that texts have in common. Each text's rows go to buckets by a hash of the gram, so
//! that one bucket at a time brings equal grams together.

mod buckets;
mod comparison;
mod keys;
mod matching;

use std::hash::BuildHasher;

use self::buckets::{BUCKETS, Buckets, OpenPages};
use self::comparison::{Common, place_of, score_of};
use self::keys::Keys;
use self::matching::KeyMatcher;
use super::ranking::collector::{Selection, Sink, share_out};
use super::ranking::order::Order;
use super::ranking::rows::{Ranked, Ranking};
use super::tables::sparse::Grams;
use crate::error::{Error, Result};
use crate::runtime::Budget;
use crate::text::Speller;
pub use comparison::{Comparison, Similarity, TellingGram};

/// Finishing gives one share of its memory each to the pairs, the matching and the telling grams.
const SHARES: u64 = 3;

pub(crate) struct Overlap {
    keys: Keys,
    selection: Selection,
    buckets: Buckets,
    lanes: Vec<OverlapLane>,
    /// One for each text so far.
    totals: Vec<u64>,
    /// By the number that rows have, their text. A count that failed and was begun again has none.
    texts: Vec<Option<usize>>,
}

#[derive(Default)]
struct OverlapLane {
    pages: OpenPages,
    total: u64,
    key: Vec<u8>,
    failure: Option<Error>,
}

/// Where one thread adds the rows of the latest text.
pub(crate) struct BucketSink<'a> {
    lane: &'a mut OverlapLane,
    keys: &'a Keys,
    buckets: &'a Buckets,
    text: usize,
    min_count: u64,
}

impl Sink for BucketSink<'_> {
    #[inline(always)]
    fn add(&mut self, gram: &[u8], count: u64) {
        let OverlapLane { pages, total, key, failure } = self.lane;
        if count >= self.min_count && failure.is_none() {
            let key = self.keys.of(gram, key);
            *total += count;
            if let Err(error) = self.buckets.add(
                pages,
                self.keys.hasher.hash_one(key) as usize % BUCKETS,
                (self.text, count, key),
            ) {
                *failure = Some(error);
            }
        }
    }
}

/// What one thread has found in its buckets.
struct PairSums {
    matching: KeyMatcher,
    common: Vec<Common>,
    telling: Ranking,
}

impl Overlap {
    /// The rows may take `room` bytes in memory.
    pub(crate) fn new(grams: Grams, selection: Selection, room: usize, lanes: usize) -> Overlap {
        let (keys, buckets) =
            (Keys { grams, hasher: Default::default() }, Buckets::new(room, lanes));
        Overlap {
            keys,
            selection,
            buckets,
            lanes: (0..lanes).map(|_| OverlapLane::default()).collect(),
            totals: Vec::new(),
            texts: Vec::new(),
        }
    }

    /// What one thread needs for the pairs of so many texts.
    fn memory_for_pairs(texts: usize) -> u64 {
        (texts as u64)
            .saturating_mul(texts as u64 + 1)
            .saturating_mul(size_of::<Common>() as u64 / 2)
    }

    /// Refuses so many `texts` if [`Overlap::finish`] could not pair them within `budget`.
    pub(crate) fn check_room_for_pairs(texts: usize, budget: Budget) -> Result<()> {
        budget.share(SHARES).spend(Overlap::memory_for_pairs(texts)).map(drop)
    }

    pub(crate) fn begin_text(&mut self) {
        self.texts.push(Some(self.totals.len()));
        self.totals.push(0);
    }

    /// Takes back the latest text.
    pub(crate) fn forget_text(&mut self) {
        self.texts.last_mut().map(Option::take);
        self.totals.pop();
    }

    /// Has `drain` add each of so many parts of a table of the latest text.
    pub(crate) fn collect(
        &mut self,
        portions: usize,
        drain: impl Fn(usize, &mut BucketSink<'_>) + Sync,
    ) -> Result<()> {
        let Overlap { keys, buckets, lanes, totals, texts, selection } = self;
        let (text, last) = (texts.len() - 1, totals.len() - 1);
        share_out(lanes, portions, |portion, lane| {
            drain(
                portion,
                &mut BucketSink { lane, keys, buckets, text, min_count: selection.min_count },
            );
            lane.failure.take().map_or(Ok(()), Err)
        })?;
        totals[last] += lanes.iter_mut().map(|lane| std::mem::take(&mut lane.total)).sum::<u64>();
        Ok(())
    }

    /// `budget` is beside the rows. A gram has `q` letters.
    pub(crate) fn finish(self, q: usize, speller: Speller, budget: Budget) -> Result<Comparison> {
        let Overlap { keys, selection, buckets, lanes, totals, texts } = self;
        let (for_pairs, share) =
            (Overlap::memory_for_pairs(totals.len()), budget.share(SHARES).bytes());
        let threads = lanes.len().min(share / for_pairs.max(1) as usize).max(1);
        lanes.into_iter().try_for_each(|lane| buckets.close(lane.pages))?;
        let top = if totals.len() == 2 { selection.top } else { 0 };
        let mut sums = Vec::from_iter((0..threads).map(|_| PairSums {
            matching: KeyMatcher::new(keys.len(), share / threads),
            common: vec![Common::default(); place_of(totals.len(), 0)],

            telling: Ranking::new(
                keys.grams.q + 2 * size_of::<u64>(),
                Order::Count,
                top,
                share / 2 / threads,
            ),
        }));
        share_out(&mut sums, BUCKETS, |bucket, PairSums { matching, common, telling }| {
            matching.for_each_gram(&buckets.take(bucket, keys.len()), &texts, |key, counts| {
                add_to_pairs(common, counts);
                if top == 0 {
                    return Ok(());
                }
                rank_as_telling(telling, counts, [totals[0], totals[1]], || {
                    speller.rename(&keys.gram_of(key), &mut Vec::new()).to_vec()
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

/// Takes in one gram, given the texts that have it and their `counts`.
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

/// Offers one gram of two texts to `telling`. Its row is the gram and both its counts, under the
/// bits of its score, which sort as the score does.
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
