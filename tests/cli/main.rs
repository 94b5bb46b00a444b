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

mod compress;
mod exchange;
mod grep;
mod parts;
mod questions;
mod readme;
mod sandbox;
mod system;
