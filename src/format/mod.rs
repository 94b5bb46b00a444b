//! Reads, writes and validates the framing and metadata of an `.slpz` file, as `formats/slpz.md` specifies
//! them, so that other code need not know how they are laid out. This module knows nothing of questions about
//! the text.

pub(crate) mod continuation;
pub(crate) mod directory;
pub(crate) mod fasta;
pub(crate) mod files;
pub(crate) mod frame;
pub(crate) mod lineage;
pub(crate) mod loose;
pub(crate) mod metadata;
pub(crate) mod parity;
pub(crate) mod payload;
pub(crate) mod reading;
pub(crate) mod records;
pub(crate) mod table;
