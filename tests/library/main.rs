//! The library, through its public interface, against naive answers.

#[path = "../common/mod.rs"]
mod common;

mod repair;
mod shards;
mod stopping;

mod count;
mod grammar;
mod grep;
mod parts;
mod stats;
mod store;
mod text;
mod write;
