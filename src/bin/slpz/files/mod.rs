//! Opens, reads and writes the user's files, in such a way that a failure or a signal loses no data.

pub mod access;
pub mod copy;
pub mod input;
pub mod input_files;
pub mod lock;
pub mod operands;
pub mod output;
pub mod platform;
pub mod sparse;
pub mod suffix;
pub mod unpack;
pub mod warnings;
pub mod witness;

use std::io::{self, Read};
use std::path::Path;

pub use platform::{has_other_names, mode_of, path_of, stored_name_of};

/// The prefix and the suffix of the name of a temporary file that holds unfinished output.
const TEMPORARY_NAME: [&str; 2] = [".slpz-", ".tmp"];

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Reads the first `len` bytes of `text`, or all of a shorter one.
pub fn first_bytes(text: impl Read, len: usize) -> io::Result<Vec<u8>> {
    let mut opening = Vec::new();
    text.take(len as u64).read_to_end(&mut opening).map(|_| opening)
}

/// The number of bytes that [`starts_as_archive`] needs to tell an archive, even a damaged one, from any
/// other file.
pub const HEADER_BYTES: u64 = 12;

/// Whether `opening`, the first bytes of a file, could be the start of an archive, even of a damaged one.
pub fn starts_as_archive(opening: &[u8]) -> bool {
    let error = slpz::Archive::open(io::Cursor::new(opening)).err();
    error.is_none_or(|error| error.kind() != slpz::ErrorKind::NotAnArchive)
}
