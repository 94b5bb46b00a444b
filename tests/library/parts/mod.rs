//! Parts of a text: files, tars and sequence records.

mod directory;
mod listing;
mod records;
