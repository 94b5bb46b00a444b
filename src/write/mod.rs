//! Writes archives. It compresses a text into a new archive, appends members to an existing archive, and
//! repacks an archive by compressing its text again.

pub(crate) mod appender;
mod coding_choice;
mod directory;
mod earlier;
mod fasta;
pub(crate) mod flush_queue;
mod frame_builder;
mod frame_writer;
mod linking;
mod numbers;
pub(crate) mod options;
mod packing;
pub(crate) mod parity;
mod pending_member;
pub(crate) mod protect;
mod repack;
mod trials;
pub(crate) mod writer;
