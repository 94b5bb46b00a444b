//! How one frame predicts the numbers of each column.

use std::collections::BTreeMap;

use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, must, must_exist};

#[derive(Debug)]
pub struct Description {
    pub prediction: u64,
    /// 0 for a prediction that has no other column.
    pub other: u8,
    /// 0 for a prediction that has no power.
    pub p: u8,
    pub common_residuals: Vec<u64>,
}

/// By column.
pub type Descriptions = BTreeMap<u8, Description>;

/// `columns` is the number of the chain's columns.
pub(super) fn read(input: &mut Cursor, columns: usize) -> Result<Descriptions> {
    let mut descriptions = Descriptions::new();
    for _ in 0..input.number()? {
        let column = input.byte()?;
        must(descriptions.keys().all(|&earlier| earlier < column), "described columns rise")?;
        must(usize::from(column) < columns, "a described column is one of the chain's")?;
        descriptions.insert(column, description(input)?);
    }
    Ok(descriptions)
}

fn description(input: &mut Cursor) -> Result<Description> {
    let h = input.number()?;
    let (prediction, c) = (h % 4, h / 4);
    must(c <= 128, "a column has at most 128 common residuals")?;
    let other = if prediction >= 2 { input.byte()? } else { 0 };
    let p = if prediction == 3 { input.byte()? } else { 0 };
    must(p <= 18, "a power is at most 18")?;
    let (mut common_residuals, mut sum) = (Vec::new(), 0u64);
    for _ in 0..c {
        sum = must_exist(sum.checked_add(input.number()?), "a common residual is under 2^64")?;
        common_residuals.push(sum);
    }
    Ok(Description { prediction, other, p, common_residuals })
}
