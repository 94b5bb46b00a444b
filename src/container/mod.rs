//! The `.slpz` file: frames, checksums, and the ways in and out. `formats/slpz.md` specifies it.

mod appender;
mod archive;
mod asking;
mod coding_choice;
mod comparing;
mod content;
mod decode;
mod fasta;
mod files;
mod frame;
mod frame_builder;
mod frame_store;
mod frame_writer;
mod history;
mod line_ranges;
mod lineage;
mod linking;
mod metadata;
mod options;
mod packing;
mod parts;
mod reader;
mod records;
mod repack;
mod searching;
mod segments;
mod whole_grammar;
mod writer;

pub use appender::Appender;
pub use archive::Archive;
pub use files::FileInfo;
pub use frame::{Coding, Frame};
pub use options::Options;
pub use parts::{Part, PartKind};
pub use reader::Reader;
pub use writer::Writer;
