//! Tables from gram to count, and the rows and histograms that are made of them.

mod feeder;
mod histogram;
mod order;
mod places;
mod ranking;
mod shard;
mod spill;
mod stats;
mod word_cache;

pub(crate) use feeder::{Feeder, Tally};
pub(crate) use histogram::Histogram;
pub use order::Order;
pub(crate) use places::Sightings;
pub(crate) use ranking::{Ranked, Ranking};
pub(crate) use shard::PARTS;
pub use stats::{Row, Rows, Stats};
