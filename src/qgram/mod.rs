//! Frequencies on a grammar. `docs/counting.md` explains the algorithm.

mod alphabet;
mod chains;
mod counter;
mod edges;
mod grammar_map;
mod histogram;
mod links;
mod matcher;
mod method;
mod outcomes;
pub(crate) mod pairs;
mod patterns;
mod query;
mod ranking;
mod shard;
mod spill;
mod stats;
mod summary;
mod tally;
mod text;
mod tiny;
mod transducer;
mod translator;
mod window;
mod word_cache;

pub use alphabet::Alphabet;
pub use patterns::Patterns;
pub use query::{Order, Query};
pub use stats::{Row, Rows, Stats};
pub(crate) use text::{GrammarSize, Text, Visitor};
pub(crate) use translator::{OPENING_BYTES, View};
