//! The suffix of an archive's file name, which is `.slpz` unless the user chooses another.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

const USUAL: &str = ".slpz";

/// `path` with `suffix` after its last character.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    OsString::from_iter([path.as_os_str(), suffix.as_ref()]).into()
}

/// The suffix that compression adds to a file's name. Decompression removes either this suffix or `.slpz`.
#[derive(Clone)]
pub struct Suffix(String);

impl Default for Suffix {
    fn default() -> Self {
        Suffix(USUAL.to_owned())
    }
}

impl Suffix {
    pub fn parse(typed: &str) -> Result<Suffix, String> {
        if typed.is_empty() || typed.contains(std::path::is_separator) {
            return Err("expected the end of a file's name, such as .slp".to_owned());
        }
        Ok(Suffix(typed.to_owned()))
    }

    pub fn added_to(&self, path: &Path) -> PathBuf {
        with_suffix(path, &self.0)
    }

    /// This suffix or `.slpz`, whichever the file name of `path` ends in after at least one other character.
    pub fn of(&self, path: &Path) -> Option<&str> {
        let name = path.file_name()?.as_encoded_bytes();
        [&self.0, USUAL]
            .into_iter()
            .find(|suffix| name.len() > suffix.len() && name.ends_with(suffix.as_bytes()))
    }

    pub fn ends(&self, path: &Path) -> bool {
        self.of(path).is_some()
    }

    pub fn removed_from(&self, path: &Path) -> Option<PathBuf> {
        let name = path.file_name()?.as_encoded_bytes();
        let stem = &name[..name.len() - self.of(path)?.len()];
        // SAFETY: the cut lies just before a suffix that is valid UTF-8 and not empty.
        #[allow(unsafe_code)]
        let stem = unsafe { OsStr::from_encoded_bytes_unchecked(stem) };
        Some(path.with_file_name(stem))
    }
}

impl std::fmt::Display for Suffix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&crate::spelling::escape::readable(self.0.as_bytes()))
    }
}
