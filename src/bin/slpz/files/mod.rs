//! Files, handled so that nothing is lost whatever goes wrong.

pub mod input;
pub mod output;
mod platform;
pub mod signals;
pub mod witness;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub const EXTENSION: &str = "slpz";

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == EXTENSION)
}

pub fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = OsString::from(path);
    name.extend([".".as_ref(), std::ffi::OsStr::new(extension)]);
    name.into()
}

/// A path as it may be shown, whatever bytes it has.
pub fn name_of(path: &Path) -> String {
    crate::show::escape::readable(path.as_os_str().as_encoded_bytes())
}
