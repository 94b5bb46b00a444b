//! Tables from gram to count, and the rows and histograms that are made of them.

mod collector;
mod dense;
mod feeder;
mod histogram;
#[cfg(test)]
mod long;
mod order;
mod places;
mod ranking;
mod shard;
mod spill;
mod stats;
mod word_cache;

pub(crate) use collector::{Collector, Selection};
pub(crate) use dense::{Adder, DenseCounts, DenseTally, gram_of};
pub(crate) use feeder::{Feeder, Tally};
pub use order::Order;
pub(crate) use places::WeightedPlaces;
pub use stats::{Row, Rows, Stats};
