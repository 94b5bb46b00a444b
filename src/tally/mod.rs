//! Tables from gram to count, and the rows and histograms that are made of them.

mod dense;
mod feeder;
mod histogram;
mod order;
mod places;
mod ranking;
mod shard;
mod spill;
mod stats;
mod word_cache;

pub(crate) use dense::{Adder, DenseCounts, DenseTally, gram_of};
pub(crate) use feeder::{Feeder, Tally};
pub(crate) use histogram::Histogram;
pub use order::Order;
pub(crate) use places::WeightedPlaces;
pub(crate) use ranking::{Ranked, Ranking};
pub(crate) use shard::PARTS;
pub use stats::{Row, Rows, Stats};
