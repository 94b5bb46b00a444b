//! Writes a frame with its numbers lifted out into columns, where that pays.

mod chain;
mod copies;
mod judge;
mod lifter;
mod packing;

pub(super) use copies::plan_copies;
pub(super) use judge::saves_enough;
pub(super) use lifter::Lifter;
pub(super) use packing::LONGEST_SHORT;
