//! The files that a command reads, none of which it may write.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use super::is_dash;
use super::platform::{self, Identity};

/// They are all noted before any work, since one's output could be another that is yet to be read.
#[derive(Default)]
pub struct Sources(HashSet<Identity>);

impl Sources {
    /// A path that cannot be looked at gets its message when it is opened.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Sources {
        let look_at = |path: &Path| match is_dash(path) {
            true => crate::descriptors::as_file(io::stdin())?.metadata(),
            false => fs::metadata(path),
        };
        let files = paths.into_iter().filter_map(|path| look_at(path.as_ref()).ok());
        Sources(files.map(|file| platform::identity(&file)).collect())
    }

    /// A terminal or `/dev/null` may well be both input and output, so those do not count.
    pub fn include(&self, file: &Metadata) -> bool {
        (file.is_file() || platform::is_disk(file)) && self.0.contains(&platform::identity(file))
    }
}
