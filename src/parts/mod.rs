//! Names for ranges of a text: appended files, the files of a tar, and the records of FASTA.

mod files;
pub(crate) mod listing;
mod lookup;
pub(crate) mod names;
pub(crate) mod part;
mod records;
mod region;
mod tar;
