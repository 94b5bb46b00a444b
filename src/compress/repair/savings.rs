//! RePair that takes first the pairs which save most bits, rather than the most frequent ones.
//!
//! Two common symbols often meet by chance, and a rule for them would cut across the strings that
//! really belong together.

use std::cmp::Reverse;

use super::counts::PairCount;
use super::rounds::Rounds;
use crate::runtime::parallel;
use crate::support::cost::{BIT, Cost, log};

const PAIRS_PER_TASK: usize = 1 << 12;

/// A round takes the pairs that save at least this share of what the best one does.
const ROUND_PERCENT: u64 = 30;
/// The bar falls at least to this share in each round, which bounds their number.
const SLOWEST_FALL_PERCENT: u64 = 95;

/// Over twice what a definition costs, as the best of many rare pairs owe much to chance.
const RULE_COST: u64 = 15 * BIT as u64;
/// No occurrence saves more than the logarithm of the sequence's length.
const MOST_SAVED_EACH: u64 = 30 * BIT as u64;
/// log₂ e: what the other uses of a symbol lose between them when it becomes one use rarer.
const RARITY_COST: Cost = 23 * BIT / 16;

/// How often each symbol stands in the sequence and in the rules made so far.
struct Census {
    uses: Vec<u32>,
    tokens: u32,
}

impl Census {
    /// By how much a rule for this pair would lower the entropy of all tokens.
    fn saved_by(&self, PairCount { pair, count }: PairCount) -> u64 {
        // One occurrence stays, as the rule's body. Frequencies are taken halfway through the rest.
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

/// Replaces pairs until none is left that saves a bit. `report` learns what share of that is done.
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
