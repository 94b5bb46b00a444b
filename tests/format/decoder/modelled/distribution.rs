//! Adaptive distributions over 16 values.

use std::collections::BTreeMap;

pub type Quick = Distribution<800>;
pub type Steady = Distribution<60>;

pub struct Distribution<const FINAL_RATE: i32>([i32; 16]);

impl<const FINAL_RATE: i32> Default for Distribution<FINAL_RATE> {
    fn default() -> Self {
        Self(std::array::from_fn(|i| if i == 0 { 10_000 } else { 2048 * i as i32 }))
    }
}

impl<const FINAL_RATE: i32> Distribution<FINAL_RATE> {
    /// The frequency of the values under `i`, which is from 1 to 15.
    pub fn under(&self, i: usize) -> u64 {
        self.0[i] as u64
    }

    pub fn learn(&mut self, value: u64) {
        let rate = self.0[0];
        for (i, d) in (0..).zip(&mut self.0) {
            let target = match i {
                0 => FINAL_RATE,
                _ if i <= value as i32 => i,
                _ => 32_752 + i,
            };
            *d += ((target - *d) * rate + 16_384).div_euclid(32_768);
        }
    }
}

/// What the specification writes as `name[a]`, or nested, `name[a][b]`.
#[derive(Default)]
pub struct Each<T>(BTreeMap<u64, T>);

impl<T: Default> Each<T> {
    pub fn at(&mut self, index: u64) -> &mut T {
        self.0.entry(index).or_default()
    }
}
