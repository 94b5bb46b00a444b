//! Provides the tables in which the count of each gram is added up while a text is read. There are several
//! kinds, because the quickest way to store a gram depends on its length in bytes.

pub(crate) mod dense;
mod long;
pub(crate) mod places;
mod short;
pub(crate) mod sparse;
