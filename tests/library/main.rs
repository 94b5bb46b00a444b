//! The library, through its public interface, against naive answers.

#[path = "../common/mod.rs"]
mod common;

mod alphabets;
mod codings;
mod collections;
mod comparisons;
mod enormous;
mod exchange;
mod files;
mod frequencies;
mod lenient;
mod lines;
mod linked;
mod lists;
mod literals;
mod long_grams;
mod many_frames;
mod parts;
mod patterns;
mod ranges;
mod records;
mod round_trips;
mod selection;
mod shards;
mod stopping;
mod tiny_grams;
mod words;
