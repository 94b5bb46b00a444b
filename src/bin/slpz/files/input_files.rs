//! The files that a command reads, none of which it may write.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use slpz::host::{Identity, identity};

use super::{is_dash, platform};

/// The metadata of the file at `path`, or of standard input if `path` is `-`.
pub fn metadata_of(path: &Path) -> io::Result<Metadata> {
    match is_dash(path) {
        true => crate::system::descriptors::as_file(io::stdin())?.metadata(),
        false => fs::metadata(path),
    }
}

/// The identities of the files that a command reads, kept so that no output overwrites one of them. All are
/// noted before any work, since the output for one file could be another input that is yet to be read.
#[derive(Default)]
pub struct InputFiles(HashSet<Identity>);

impl InputFiles {
    /// Notes the files at `paths`. A path whose metadata cannot be read is skipped; its error is reported
    /// later, when it is opened.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> InputFiles {
        let files = paths.into_iter().filter_map(|path| metadata_of(path.as_ref()).ok());
        InputFiles(files.map(|file| identity(&file)).collect())
    }

    /// Whether `file` is one of the inputs. Only regular files and disks count, since a terminal or
    /// `/dev/null` may well be both input and output.
    pub fn include(&self, file: &Metadata) -> bool {
        (file.is_file() || platform::is_disk(file)) && self.0.contains(&identity(file))
    }
}
