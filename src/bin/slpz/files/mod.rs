//! Files, handled so that nothing is lost whatever goes wrong.

pub mod access;
pub mod archives;
pub mod copy;
pub mod input;
pub mod lock;
pub mod opening;
pub mod operands;
pub mod output;
mod platform;
mod seekable;
pub mod selecting;
pub mod sources;
pub mod sparse;
pub mod suffix;
pub mod unpack;
pub mod witness;

use std::path::Path;

pub use platform::{Identity, identity, mode_of, path_of, stored_name_of};

/// Unfinished output has a name that starts and ends so.
const TEMPORARY_NAME: [&str; 2] = [".slpz-", ".tmp"];

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Enough for [`starts_as_archive`] to tell an archive, even a damaged one, from any other file.
pub const HEADER_BYTES: u64 = 12;

/// Whether an archive could start so, if only a damaged one.
pub fn starts_as_archive(opening: &[u8]) -> bool {
    let error = slpz::Archive::open(std::io::Cursor::new(opening)).err();
    error.is_none_or(|error| error.kind() != slpz::ErrorKind::NotAnArchive)
}

/// A stored `name` without what a file system ignores, so that `./a//b` and `a/b` are one file.
pub fn normalized(name: &[u8]) -> Vec<u8> {
    let components = name.split(|&byte| byte == b'/').filter(|step| !matches!(step, [] | [b'.']));
    Vec::from_iter(components).join(&b'/')
}
