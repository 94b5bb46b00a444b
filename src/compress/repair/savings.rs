//! Runs a variant of RePair that makes rules first of the pairs which save the most bits, rather than of the
//! most frequent ones, to get a smaller archive.
//!
//! Two common symbols often meet by chance, and a rule for them would cut across the strings that
//! really belong together.

use std::cmp::Reverse;

use super::counts::PairCount;
use super::rounds::Rounds;
use crate::runtime::parallel;
use crate::support::cost::{BIT, Cost, log};

const PAIRS_PER_TASK: usize = 1 << 12;

/// A round takes the pairs that save at least this percentage of what the best pair saves. Its bar, the least
/// saving that it accepts, also stays at or above this percentage of the last bar.
const ROUND_PERCENT: u64 = 30;
/// The bar, which is the least saving that a round accepts, falls in each round to this percentage of its
/// last value or lower. This bounds the number of rounds.
const SLOWEST_FALL_PERCENT: u64 = 95;

/// What a new rule is charged, in sixteenths of a bit. The charge is over twice what a definition really
/// costs, because the best of many rare pairs owe much of their apparent saving to chance.
const RULE_COST: u64 = 15 * BIT as u64;
/// An upper bound on what replacing one occurrence saves, in sixteenths of a bit. No occurrence saves more
/// than the logarithm of the sequence's length.
const MOST_SAVED_EACH: u64 = 30 * BIT as u64;
/// log₂ e bits, in sixteenths of a bit. When a symbol loses one use, its other uses together cost this much
/// more.
const RARITY_COST: Cost = 23 * BIT / 16;

/// How often each symbol stands in the sequence and in the rules made so far.
struct Census {
    uses: Vec<u32>,
    /// The number of uses of all symbols together. A symbol's share of this total gives its estimated cost in
    /// bits.
    tokens: u32,
}

impl Census {
    /// By how much a rule for `pair` would lower the entropy of all uses of symbols, less [`RULE_COST`]. The
    /// result is in sixteenths of a bit, and is 0 if the rule would save nothing.
    fn saved_by(&self, PairCount { pair, count }: PairCount) -> u64 {
        // One occurrence stays as the rule's body, and the others count as references. The frequencies below
        // are those at the moment when half of the references have been replaced.
        let references = count - 1;
        let taken = if pair.left() == pair.right() { references } else { references / 2 };
        let log_uses = |symbol| log(self.uses[symbol as usize] - taken);
        let before = log(self.tokens - references / 2) + log(references);
        let each =
            before.saturating_sub(log_uses(pair.left()) + log_uses(pair.right()) + RARITY_COST);
        (u64::from(each) * u64::from(references)).saturating_sub(RULE_COST)
    }

    fn add_rule(&mut self, PairCount { pair, count }: PairCount) {
        self.uses[pair.left() as usize] -= count - 1;
        self.uses[pair.right() as usize] -= count - 1;
        self.uses.push(count);
        self.tokens -= count - 2;
    }
}

/// Replaces pairs, the greatest savings first, until none is left that saves a bit. `report` is called with
/// the fraction of this work that is done.
pub(super) fn replace_by_savings(rounds: &mut Rounds, report: &dyn Fn(f64)) {
    let uses = rounds.uses();
    let mut census = Census { tokens: uses.iter().sum(), uses };
    let first_bar = u64::from(rounds.highest()) * MOST_SAVED_EACH;
    let mut bar = first_bar;
    while bar >= u64::from(BIT) {
        report(1.0 - (bar as f64).log(first_bar as f64));
        let lowest_bar = bar * ROUND_PERCENT / 100;
        let frequent = rounds.pairs_of_at_least((lowest_bar / MOST_SAVED_EACH).max(2) as u32);
        let score = |pairs: &[PairCount]| {
            let scored = pairs.iter().map(|&counted| (census.saved_by(counted), counted));
            Vec::from_iter(scored.filter(|scored| scored.0 >= lowest_bar))
        };
        let mut scored = parallel::map(frequent.chunks(PAIRS_PER_TASK), score).concat();
        parallel::sort_by_key(&mut scored, |scored| Reverse(scored.0));
        let best = scored.first().map_or(0, |best| best.0);
        bar = (best * ROUND_PERCENT / 100).clamp(lowest_bar, bar * SLOWEST_FALL_PERCENT / 100);
        scored.truncate(scored.partition_point(|scored| scored.0 >= bar));
        if !scored.is_empty() {
            let accepted =
                rounds.without_overlaps(scored.into_iter().map(|scored| scored.1).collect());
            accepted.iter().for_each(|&counted| census.add_rule(counted));
            rounds.replace(accepted);
        }
    }
}
