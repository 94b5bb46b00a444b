//! Reads the headers of a tar as GNU tar does, in the V7, ustar, GNU and pax formats.
//!
//! The `tar` crate would not serve. It reads no sparse file of the pax format, does not say where the data of
//! any sparse file lie, and splits pax attributes at line feeds, which a name may hold.

mod header;
mod listed;
mod pax;
mod reader;
mod sparse;

pub(crate) use header::Header;
pub(crate) use listed::{Listed, ListedKind};
pub(crate) use reader::{Entry, EntryKind, Flaw, TarReader};

/// The most levels of tars within tars. A file that lies deeper than this is not opened, even if it is a tar.
pub(crate) const DEEPEST_NESTING: usize = 8;
