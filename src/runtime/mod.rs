//! What all work shares: memory budgets, threads, stopping midway, and vector instructions.

pub(crate) mod locks;
pub(crate) mod machine;
pub(crate) mod parallel;
mod resources;
pub(crate) mod watch;
mod workers;

pub(crate) use resources::Budget;
pub use resources::Resources;
pub(crate) use workers::Workers;
