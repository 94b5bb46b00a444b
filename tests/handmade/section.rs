//! Writes a section of the modelled coding, whether or not its values make sense.

use std::collections::BTreeMap;

use crate::distribution::{Quick, Steady};

/// Distributions are named by strings, such as `gap 3`.
#[derive(Default)]
pub struct SectionWriter {
    quick: BTreeMap<String, Quick>,
    steady: BTreeMap<String, Steady>,
    /// c[v] and c[v + 1] for each nibble.
    intervals: Vec<(u64, u64)>,
    plain_bits: Vec<u8>,
}

impl SectionWriter {
    pub fn nibble(&mut self, quick: &str, steady: &str, value: u64) {
        let quick = self.quick.entry(quick.into()).or_default();
        let steady = self.steady.entry(steady.into()).or_default();
        let c = |i| match i {
            0 => 0,
            16 => 32_768,
            _ => (quick.under(i) + steady.under(i)).div_ceil(2),
        };
        self.intervals.push((c(value as usize), c(value as usize + 1)));
        quick.learn(value);
        steady.learn(value);
    }

    /// For values under 2^13.
    pub fn amount(&mut self, quick: &str, steady: &str, value: u64) {
        if value < 4 {
            return self.nibble(quick, steady, value);
        }
        self.nibble(quick, steady, u64::from(value.ilog2()) + 2);
        self.low_bits(value, value.ilog2());
    }

    pub fn low_bits(&mut self, value: u64, count: u32) {
        self.plain_bits.extend((0..count).map(|place| (value >> place & 1) as u8));
    }

    /// Undoes the reader's steps, from its final states back to its first.
    pub fn finish(self) -> Vec<u8> {
        let (mut x, mut y, mut words) = (1u64 << 31, 1u64 << 31, Vec::new());
        for &(low, high) in self.intervals.iter().rev() {
            let (mut z, width) = (y, high - low);
            if z >> 48 >= width {
                words.push((z as u32).to_le_bytes());
                z >>= 32;
            }
            (x, y) = (z / width * 32_768 + z % width + low, x);
        }
        words.reverse();
        let rans = [&x.to_le_bytes(), &y.to_le_bytes(), words.as_flattened()].concat();
        let byte_of = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
        let plain: Vec<_> = self.plain_bits.chunks(8).map(byte_of).collect();
        [crate::forge::string(&rans), crate::forge::string(&plain)].concat()
    }
}
