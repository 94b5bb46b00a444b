//! Writes a frame with its numbers lifted out into columns, where that pays.

mod chain;
mod copies;
mod judge;
mod packing;

pub(super) use chain::Chain;
pub(super) use copies::plan_copies;
pub(super) use judge::{Judge, saves_enough};
pub(super) use packing::{LONGEST_SHORT, Lifting};
