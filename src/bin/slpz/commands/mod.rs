//! One module for each command, or pair of commands.

pub mod append;
pub mod compare;
pub mod convert;
pub mod count;
pub mod exchange;
pub mod extract;
pub mod grep;
pub mod list;
mod live;
pub mod manual;
pub mod protect;
pub mod repack;
pub mod repair;
pub mod stats;
pub mod test;
