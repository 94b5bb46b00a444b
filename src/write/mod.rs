//! Writes archives: new ones, members that are appended to one, and repacked ones.

pub(crate) mod appender;
mod coding_choice;
mod fasta;
mod frame_builder;
mod frame_writer;
mod linking;
pub(crate) mod options;
mod packing;
mod pending_member;
mod repack;
pub(crate) mod writer;
