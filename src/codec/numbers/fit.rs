//! Chooses each column's prediction and common residuals, by their cost on a sample of a frame's numbers.

use hashbrown::HashMap;

use super::block::{Numbers, columns_by_byte};
use super::column::{
    Column, FIRST_CLASS, HIGHEST_POWER, Latest, Prediction, class_of, residual_of,
};
use super::markers::Markers;
use crate::runtime::parallel;
use crate::support::cost::{BIT, log};

/// The sample has this many runs of consecutive numbers, of this length each.
const RUNS: usize = 32;
const RUN_LEN: usize = 2048;

/// The most numbers of a column on which its predictions are compared.
const MOST_COMPARED: usize = 2048;

/// The cost of coding the zigzag `residuals` of one column, in the units of [`BIT`], and those of them that pay for
/// a token of their own, in order.
pub(crate) fn cost_of(residuals: &[u64]) -> (u64, Vec<u64>) {
    let (mut counts, mut in_class) = (HashMap::<u64, u32>::new(), [0u32; 256]);
    for &residual in residuals {
        *counts.entry(residual).or_default() += 1;
        in_class[usize::from(class_of(residual).0)] += 1;
    }
    let gain_of = |(&residual, &count): (&u64, &u32)| {
        /// A token costs its entry in the list, and one in the code of each block.
        const BITS_FOR_TOKEN: u32 = 24;
        let (class, extra_len, _) = class_of(residual);
        let saved =
            (extra_len * BIT + log(count)).saturating_sub(log(in_class[usize::from(class)]));
        // One occurrence is left out, since every residual would seem to pay for itself.
        let gain = (u64::from(count - 1) * u64::from(saved))
            .checked_sub(((BITS_FOR_TOKEN + extra_len) * BIT).into())?;
        Some((std::cmp::Reverse(gain), residual))
    };
    let mut best = Vec::from_iter(counts.iter().filter_map(gain_of));
    best.sort_unstable();
    let mut common = Vec::from_iter(best.iter().take(FIRST_CLASS.into()).map(|best| best.1));
    common.sort_unstable();
    let cost_of_token = |count: u32, extra_len: u32| {
        u64::from(count)
            * u64::from(log(residuals.len() as u32) - log(count.max(1)) + extra_len * BIT)
    };
    let mut cost = 0;
    for residual in &common {
        let (class, extra_len, _) = class_of(*residual);
        in_class[usize::from(class)] -= counts[residual];
        cost += cost_of_token(counts[residual], 0) + u64::from((8 + extra_len) * BIT);
    }
    for (count, class) in
        in_class[FIRST_CLASS.into()..].iter().zip(0u32..).filter(|(count, _)| **count > 0)
    {
        cost += cost_of_token(*count, (class / 2).saturating_sub(1)) + u64::from(8 * BIT);
    }
    (cost, common)
}

/// The column and the value of each number in a sample.
struct SampledNumbers(Vec<(u8, u64)>);

impl SampledNumbers {
    fn residuals(&self, own: u8, prediction: Prediction) -> impl Iterator<Item = u64> {
        let (mut latest, predictor) = (Latest::new(), prediction.for_column(own));
        self.0.iter().filter_map(move |&(column, value)| {
            let residual =
                (column == own).then(|| residual_of(value, latest.predict(own, &predictor)));
            latest.note(column, value);
            residual
        })
    }

    /// The predictions that are worth a trial for the column `own`. Another column is tried if its numbers often stand
    /// shortly before those of this one.
    fn candidates(&self, own: u8) -> Vec<Prediction> {
        const FARTHEST: usize = 3;
        const MOST_LEADERS: usize = 3;
        let mut counts = [0u32; 256];
        for at in (0..self.0.len()).filter(|&at| self.0[at].0 == own).take(MOST_COMPARED) {
            for (before, weight) in self.0[..at].iter().rev().zip((1..=FARTHEST as u32).rev()) {
                counts[usize::from(before.0)] += weight * u32::from(before.0 != own);
            }
        }
        let mut leaders =
            Vec::from_iter((0..=u8::MAX).filter(|&column| counts[usize::from(column)] > 0));
        leaders.sort_by_key(|&column| std::cmp::Reverse(counts[usize::from(column)]));
        let (mut all, own_step) =
            (vec![Prediction::Previous, Prediction::Zero], self.typical_step(own));
        for &leader in leaders.iter().take(MOST_LEADERS) {
            let ratio = (own_step / self.typical_step(leader)).saturating_mul(3);
            let power = (ratio.checked_ilog10().unwrap_or(0) as u8).min(HIGHEST_POWER);
            all.extend([Prediction::LatestOf(leader), Prediction::MovingWith(leader, power)]);
        }
        all
    }

    /// A difference between neighbours in `column` that a quarter of them exceed, and at least 1.
    fn typical_step(&self, column: u8) -> u64 {
        let mut steps =
            Vec::from_iter(self.residuals(column, Prediction::Previous).take(MOST_COMPARED));
        let nth = steps.len() * 3 / 4;
        if steps.is_empty() { 1 } else { *steps.select_nth_unstable(nth).1.max(&mut 1) }
    }

    fn fit(&self, own: u8) -> Column {
        let count = self.0.iter().filter(|number| number.0 == own).count();
        let cost = |prediction: &Prediction| {
            let spread =
                self.residuals(own, *prediction).step_by(count.div_ceil(MOST_COMPARED).max(1));
            cost_of(&Vec::from_iter(spread)).0
        };
        let prediction = self.candidates(own).into_iter().min_by_key(cost).unwrap_or_default();
        Column { prediction, common: cost_of(&Vec::from_iter(self.residuals(own, prediction))).1 }
    }
}

/// Describes each column that occurs in `numbers`.
pub(super) fn columns_for(numbers: Numbers<'_>, markers: &Markers) -> Vec<Option<Column>> {
    let (column_of, len) = (columns_by_byte(markers), numbers.values.len());
    let mut is_used = vec![false; markers.keys().len()];
    numbers
        .markers
        .iter()
        .for_each(|&byte| is_used[usize::from(column_of[usize::from(byte)])] = true);
    let places = (0..len)
        .step_by((len / RUNS).max(RUN_LEN))
        .flat_map(|start| start..len.min(start + RUN_LEN));
    let sample = SampledNumbers(
        places
            .map(|at| (column_of[usize::from(numbers.markers[at])], numbers.values[at]))
            .collect(),
    );
    parallel::map(is_used.into_iter().zip(0..=u8::MAX), |(is_used, column)| {
        is_used.then(|| sample.fit(column))
    })
}
