//! Finds the numbers in a text that cost less as differences than in a grammar, such as time stamps and counters,
//! and lifts them out. `docs/compressor.md` explains the choices.

mod fields;
mod lift;
mod policy;

pub(crate) use lift::lift;
pub(crate) use policy::Policy;
