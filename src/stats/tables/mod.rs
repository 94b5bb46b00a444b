//! Tables from gram to count. Which table is used depends on the length of a gram in bytes.

pub(crate) mod dense;
mod long;
pub(crate) mod places;
mod short;
pub(crate) mod sparse;
