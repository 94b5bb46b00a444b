//! The files that a command reads, none of which it may write.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use super::is_dash;
use super::platform::{self, Identity};

/// That of the file that an operand means.
pub fn metadata_of(path: &Path) -> io::Result<Metadata> {
    match is_dash(path) {
        true => crate::descriptors::as_file(io::stdin())?.metadata(),
        false => fs::metadata(path),
    }
}

/// They are all noted before any work, since one's output could be another that is yet to be read.
#[derive(Default)]
pub struct Sources(HashSet<Identity>);

impl Sources {
    /// A path that cannot be looked at gets its message when it is opened.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Sources {
        let files = paths.into_iter().filter_map(|path| metadata_of(path.as_ref()).ok());
        Sources(files.map(|file| platform::identity(&file)).collect())
    }

    /// A terminal or `/dev/null` may well be both input and output, so those do not count.
    pub fn include(&self, file: &Metadata) -> bool {
        (file.is_file() || platform::is_disk(file)) && self.0.contains(&platform::identity(file))
    }
}
