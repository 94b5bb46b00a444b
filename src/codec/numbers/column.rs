//! Describes how the numbers of one column are predicted within a frame, and turns what a prediction misses by,
//! the *residual*, into a token and extra bits.

use super::malformed;
use crate::codec::wire::{Input, put_number, zigzag};
use crate::error::Result;

/// Tokens below this stand for a column's common residuals, and the others for classes of residuals.
pub(super) const FIRST_CLASS: u8 = 128;
pub(super) const HIGHEST_POWER: u8 = 18;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Prediction {
    #[default]
    Zero,
    /// The column's own latest number.
    Previous,
    /// The latest number of another column.
    LatestOf(u8),
    /// The column's own latest number, moved by as much as another column has moved since, times a power of ten.
    /// That suits one time which a line has in two notations.
    MovingWith(u8, u8),
}

#[derive(Clone, Default)]
pub(crate) struct Column {
    pub prediction: Prediction,
    /// The residuals that have a token of their own, as zigzag numbers.
    pub common: Vec<u64>,
}

/// A prediction as one formula: the bits of `mask` in the latest number of the column `base`, plus
/// `factor` times as much as the column `leader` has moved.
#[derive(Clone, Copy, Default)]
pub(super) struct Predictor {
    base: u8,
    mask: u64,
    leader: u8,
    factor: u64,
}

impl Prediction {
    pub(super) fn for_column(self, own: u8) -> Predictor {
        let previous = Predictor { base: own, mask: u64::MAX, leader: own, factor: 0 };
        match self {
            Prediction::Zero => Predictor { mask: 0, ..previous },
            Prediction::Previous => previous,
            Prediction::LatestOf(base) => Predictor { base, ..previous },
            Prediction::MovingWith(leader, power) => {
                Predictor { leader, factor: 10u64.pow(power.into()), ..previous }
            }
        }
    }
}

/// The latest numbers of a block, from which the next is predicted.
pub(super) struct Latest {
    of_column: [u64; 256],
    /// For each column that moves with another, that one's number at the time of its own latest.
    of_leader: [u64; 256],
}

impl Latest {
    pub(super) fn new() -> Latest {
        Latest { of_column: [0; 256], of_leader: [0; 256] }
    }

    /// Predicts the next number of `column`, which must then be [noted](Latest::note).
    #[inline(always)]
    pub(super) fn predict(&mut self, column: u8, predictor: &Predictor) -> u64 {
        let base = self.of_column[usize::from(predictor.base)] & predictor.mask;
        if predictor.factor == 0 {
            return base;
        }
        let now = self.of_column[usize::from(predictor.leader)];
        let then = std::mem::replace(&mut self.of_leader[usize::from(column)], now);
        base.wrapping_add(now.wrapping_sub(then).wrapping_mul(predictor.factor))
    }

    #[inline(always)]
    pub(super) fn note(&mut self, column: u8, value: u64) {
        self.of_column[usize::from(column)] = value;
    }
}

/// The token of the class of a zigzag `residual`, which gives its sign and its highest bit. Also the number of its
/// other bits, and those bits.
#[inline(always)]
pub(super) fn class_of(residual: u64) -> (u8, u32, u64) {
    let (magnitude, sign) = (residual >> 1, residual as u8 & 1);
    let len = u64::BITS - magnitude.leading_zeros();
    let extra_len = len.saturating_sub(1);
    (FIRST_CLASS + 2 * len as u8 + sign, extra_len, magnitude & ((1 << extra_len) - 1))
}

impl Column {
    /// Appends the description of the column with this `number`.
    pub(super) fn encode(&self, number: u8, out: &mut Vec<u8>) {
        let (kind, operands) = match self.prediction {
            Prediction::Zero => (0, vec![]),
            Prediction::Previous => (1, vec![]),
            Prediction::LatestOf(other) => (2, vec![other]),
            Prediction::MovingWith(leader, power) => (3, vec![leader, power]),
        };
        out.push(number);
        put_number(out, 4 * self.common.len() as u64 + kind);
        out.extend(operands);
        let mut before = 0;
        for &residual in &self.common {
            put_number(out, residual - std::mem::replace(&mut before, residual));
        }
    }

    /// The reverse of [`Column::encode`].
    pub(super) fn decode(input: &mut Input<'_>) -> Result<(u8, Column)> {
        let (number, head) = (input.byte()?, input.number()?);
        let prediction = match head % 4 {
            0 => Prediction::Zero,
            1 => Prediction::Previous,
            2 => Prediction::LatestOf(input.byte()?),
            _ => Prediction::MovingWith(input.byte()?, input.byte()?),
        };
        if head / 4 > FIRST_CLASS.into()
            || matches!(prediction, Prediction::MovingWith(_, power) if power > HIGHEST_POWER)
        {
            return Err(malformed());
        }
        let mut common = Vec::new();
        for _ in 0..head / 4 {
            common.push(
                input.number()?.checked_add(*common.last().unwrap_or(&0)).ok_or_else(malformed)?,
            );
        }
        Ok((number, Column { prediction, common }))
    }
}

/// The zigzag number by which `value` differs from the `predicted` one.
#[inline(always)]
pub(super) fn residual_of(value: u64, predicted: u64) -> u64 {
    zigzag(value.wrapping_sub(predicted) as i64)
}
