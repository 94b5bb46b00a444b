//! Parts of a text: files, tars and sequence records.

mod listing;
mod records;
