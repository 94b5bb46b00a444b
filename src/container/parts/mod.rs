//! Named pieces of the text: appended files, the files of a tar, and the records of FASTA.

mod files;
mod in_archive;
mod listing;
mod lookup;
mod names;
mod part;
mod plain_file;
mod records;
mod region;
mod tar;

pub(super) use names::joined_name;
pub(super) use part::{KnownStart, check_order};
pub use part::{Part, PartKind};
pub use plain_file::PlainFile;
