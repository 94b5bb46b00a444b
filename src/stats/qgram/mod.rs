//! The paper's algorithm: the frequency of every q-gram, on a grammar. `docs/counting.md` explains it.

mod bodies;
mod chains;
mod counter;
mod edges;
mod links;
mod method;
pub(crate) mod pairs;
mod summary;
mod tiny;
mod window;

pub(crate) use counter::Counter;
pub(crate) use method::Method;
pub(crate) use tiny::TinyCounter;
