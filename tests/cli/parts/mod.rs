//! Collections, tars and the names of their parts.

mod collections;
mod forged_names;
mod listing;
mod printed_names;
mod tars;
