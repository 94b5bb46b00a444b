//! What all test programs share: naive answers, and texts and grammars to ask about.
#![allow(dead_code)]

pub mod counted;
pub mod grammars;
pub mod logs;
pub mod naive;
pub mod tars;
pub mod texts;
pub mod versions;

use std::io::Cursor;

use proptest::test_runner::{Config, RngSeed};
use slpz::{Archive, Stats};

pub type Rows = Vec<(Vec<u8>, u64)>;

/// The same cases on every run; `PROPTEST_CASES` and `SLPZ_SEED` ask for others.
pub fn seeded(cases: u32) -> Config {
    let number = |name| std::env::var(name).ok().map(|value| value.parse::<u32>().unwrap());
    Config {
        cases: number("PROPTEST_CASES").unwrap_or(cases),
        rng_seed: RngSeed::Fixed(number("SLPZ_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Any seed, but one time in four one of the `known` seeds that have shown a fault.
pub fn seeds_with(known: &'static [u64]) -> impl proptest::strategy::Strategy<Value = u64> {
    proptest::prop_oneof![1 => proptest::sample::select(known), 3 => proptest::num::u64::ANY]
}

pub fn open(archive: &[u8]) -> Archive<Cursor<&[u8]>> {
    Archive::open(Cursor::new(archive)).unwrap()
}

pub fn rows(stats: slpz::Result<Stats>) -> Rows {
    stats.unwrap().into_iter().map(|row| row.map(|row| (row.gram, row.count)).unwrap()).collect()
}

pub fn table(rows: &[(&str, u64)]) -> Rows {
    rows.iter().map(|&(gram, count)| (gram.into(), count)).collect()
}
