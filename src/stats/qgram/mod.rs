//! Finds the frequency of every q-gram directly on a grammar. The algorithm follows the paper by Goto,
//! Bannai, Inenaga and Takeda, which `docs/counting.md` cites and explains.

mod bodies;
mod chains;
mod counter;
mod edges;
mod method;
mod overlaps;
pub(crate) mod pairs;
mod summary;
mod tiny;
mod window;

pub(crate) use counter::Counter;
pub(crate) use method::Method;
pub(crate) use tiny::TinyCounter;
