//! Decides from a sample of a text which columns to lift out of it.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::fields::{self, Field, Keying};
use crate::codec::numbers::fit::cost_of;
use crate::codec::wire::zigzag;
use crate::runtime::parallel;
use crate::support::cost::{BIT, log};

/// The most columns that are lifted. Each needs a marker for every width of its numbers.
const MOST_COLUMNS: usize = 64;

/// A column with fewer numbers in the sample cannot be judged.
const FEWEST_JUDGED: usize = 16;

/// A column must save this many bits in the sample.
const LEAST_BITS_SAVED: u64 = 400;

/// Which fields of a text are lifted.
#[derive(Clone)]
pub(crate) struct Policy {
    keying: Keying,
    keys: HashSet<u32>,
}

/// The numbers of one key in a sample.
#[derive(Default)]
struct Candidate {
    values: Vec<u64>,
    /// For each, whether it lies in a long repeat or has followed the same number before, so that a grammar has it
    /// inside a rule.
    are_foreseen: Vec<bool>,
}

/// Estimates what lifting a column saves, in the units of [`BIT`].
fn saving_of(Candidate { values, are_foreseen }: &Candidate) -> u64 {
    /// A grammar spends about this many bits on a new value, beside those in which it differs from the one before.
    const BITS_FOR_NEW: u32 = 16;
    /// A grammar codes a known value in this percentage of its information, since it often goes with the text around it.
    const PERCENT_FOR_KNOWN: u32 = 70;
    let steps =
        Vec::from_iter(values.windows(2).map(|pair| zigzag(pair[1].wrapping_sub(pair[0]) as i64)));
    let plain = Vec::from_iter(values[1..].iter().map(|&value| zigzag(value as i64)));
    // Half a bit for each number stands for the time that it costs every reader.
    let lifted =
        cost_of(&steps).0.min(cost_of(&plain).0) + values.len() as u64 * u64::from(BIT / 2);
    let (mut counts, mut in_grammar) = (HashMap::<u64, u32>::from_iter([(values[0], 1)]), 0);
    let changed =
        values[1..].iter().zip(steps).zip(&are_foreseen[1..]).filter(|&((_, step), _)| step != 0);
    for (((&value, step), is_foreseen), changes) in changed.zip(1..) {
        let count = counts.entry(value).or_default();
        in_grammar += u64::from(match *count {
            _ if *is_foreseen => BIT,
            0 => BIT * (BITS_FOR_NEW + u64::BITS - step.min(value).leading_zeros()),
            known => (log(changes) - log(known)) * PERCENT_FOR_KNOWN / 100,
        });
        *count += 1;
    }
    in_grammar.saturating_sub(lifted)
}

impl Policy {
    /// Chooses the columns to lift from a text that has this `sample` of its lines. Also estimates how many bytes that
    /// saves in the sample. `repeats` are its ranges that the text has earlier too. `None` if no column is worth lifting.
    pub(crate) fn for_sample(sample: &[u8], repeats: &[Range<usize>]) -> Option<(Policy, u64)> {
        let judge = |keying: Keying| {
            let (mut columns, mut followers) = (HashMap::<u32, Candidate>::new(), HashMap::new());
            let mut before = 0;
            fields::find(sample, keying, |field| {
                let (column, value) =
                    (columns.entry(field.key).or_default(), field.parse(sample).0);
                let follower =
                    followers.insert((field.key, std::mem::replace(&mut before, value)), value);
                column.values.push(value);
                let (start, end) =
                    (field.start as usize, field.start as usize + usize::from(field.len));
                let repeat = repeats.get(repeats.partition_point(|repeat| repeat.end < end));
                column.are_foreseen.push(
                    follower == Some(value) || repeat.is_some_and(|repeat| repeat.start <= start),
                );
            });
            let judged = columns.iter().filter(|(_, column)| column.values.len() >= FEWEST_JUDGED);
            let mut savings = Vec::from_iter(judged.map(|(&key, column)| (saving_of(column), key)));
            savings.sort_unstable_by(|a, b| b.cmp(a));
            savings.truncate(
                savings
                    .partition_point(|&(saving, _)| saving > LEAST_BITS_SAVED * u64::from(BIT))
                    .min(MOST_COLUMNS),
            );
            let saved = savings.iter().map(|(saving, _)| saving).sum::<u64>() / u64::from(8 * BIT);
            (Policy { keying, keys: savings.iter().map(|&(_, key)| key).collect() }, saved)
        };
        let lines = memchr::memchr_iter(b'\n', sample).count();
        let is_likely = |keying: &Keying| match *keying {
            Keying::ByLabel => true,
            Keying::ByPosition(delimiter) => {
                lines > 0 && memchr::memchr_iter(delimiter, sample).count() >= lines
            }
        };
        let judged = parallel::map(Keying::ALL.into_iter().filter(is_likely), judge);
        // The estimate flatters a small column, so a keying loses a little for each of its columns.
        let merit =
            |(policy, saved): &(Policy, u64)| saved * (4 * MOST_COLUMNS - policy.keys.len()) as u64;
        judged.into_iter().rev().max_by_key(merit).filter(|(_, saved)| *saved > 0)
    }

    /// The policy that lifts the columns with these `keys` again. `None` if there are none.
    pub(crate) fn of_keys(keys: &[u32]) -> Option<Policy> {
        Some(Policy { keying: Keying::of_key(*keys.last()?), keys: keys.iter().copied().collect() })
    }

    /// Calls `found` for each field of `text` that is to be lifted.
    #[inline(always)]
    pub(super) fn find(&self, text: &[u8], mut found: impl FnMut(Field)) {
        fields::find(text, self.keying, |field| {
            if self.keys.contains(&field.key) {
                found(field)
            }
        })
    }

    /// The ranges of `text` that are to be lifted.
    pub(crate) fn ranges_in(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        self.find(text, |field| {
            ranges.push(field.start as usize..field.start as usize + usize::from(field.len))
        });
        ranges
    }
}
