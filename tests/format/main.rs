//! Holds the library to `formats/slpz.md`, by means of a second decoder written from that page and
//! of the archives in `formats/golden`.

mod block_writer;
#[path = "../common/mod.rs"]
mod common;
mod decoder;
mod directory_writer;
mod examples;
mod faults;
mod forge;
mod fresh_archives;
mod fresh_collections;
mod fresh_continuations;
mod fresh_directories;
mod fresh_numbers;
mod fresh_parity;
mod fresh_static_archives;
mod golden;
#[path = "../handmade/mod.rs"]
mod handmade;
mod handmade_blocks;
mod handmade_continuations;
mod handmade_groups;
mod handmade_maps;
mod handmade_numbers;
mod handmade_openings;
mod handmade_parity;
mod handmade_skippable;
mod handmade_steps;
mod handmade_streams;
mod handmade_tables;
mod handmade_tar_tables;
mod handmade_templates;
mod numbers_verdicts;
mod numbers_writer;
mod parity_writer;
mod recipes;
mod seeking;
mod tar_writer;
mod verification;

use decoder::modelled::distribution;
