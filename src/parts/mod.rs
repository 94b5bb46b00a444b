//! Parts, which are named ranges of a text: appended files, the files of a tar, and sequence records.

mod files;
pub(crate) mod listing;
mod lookup;
pub(crate) mod names;
pub(crate) mod part;
mod records;
mod region;
pub(crate) mod tar;
