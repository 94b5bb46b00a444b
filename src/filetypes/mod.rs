//! Files as other programs write them: how their types are recognised, and the readers of tar and UTF-16.

pub(crate) mod compressed;
pub(crate) mod extents;
pub(crate) mod file_type;
pub(crate) mod tar;
pub(crate) mod tar_entries;
mod tar_resync;
pub(crate) mod text_bytes;
pub(crate) mod text_file;
pub(crate) mod utf16;
pub(crate) mod watch;
