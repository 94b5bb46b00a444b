//! Tables from gram to count, and the rows and histograms that are made of them.

mod collector;
mod dense;
mod histogram;
mod long;
mod order;
mod overlap;
mod places;
mod ranking;
mod short;
mod sparse;
mod spill;
mod stats;

pub(crate) use collector::{Collector, Selection, Sink};
pub(crate) use dense::{Adder, DenseCounts, DenseTally, gram_of};
pub use order::Order;
pub(crate) use overlap::Overlap;
pub use overlap::{Comparison, Similarity, TellingGram};
pub(crate) use places::WeightedPlaces;
pub(crate) use sparse::{Feeder, Grams, Tally};
pub use stats::{Row, Rows, Stats};
