//! The real binary, as a shell would run it.
#![cfg(all(unix, feature = "cli"))]

#[path = "../common/mod.rs"]
mod common;
#[path = "../damage/forge.rs"]
#[allow(dead_code)]
mod forge;
#[path = "../handmade/records.rs"]
#[allow(dead_code)]
mod records;

mod asking;
mod collections;
mod damaged;
mod exchange;
mod forged_names;
mod grep;
mod grep_scope;
mod habits;
mod mining;
mod misread;
mod nothing_lost;
mod other_formats;
mod parts;
mod peak_memory;
mod printed_names;
mod readme;
mod sandbox;
mod scripts;
mod sequences;
mod statistics;
mod system;
mod tars;
mod terminal;
