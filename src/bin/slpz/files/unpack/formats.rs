//! The sets of formats that `--unpack` can name, and the suffixes of their files.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use slpz::FileType;

/// Which formats are unpacked.
#[derive(Clone, Copy, PartialEq, PartialOrd, ValueEnum)]
pub enum Formats {
    /// gzip, zstd and xz
    Usual,
    /// gzip, zstd, xz, bzip2, lz4, lzma and zip
    All,
}

/// The library's name for the zip format. A zip holds several files, where the other formats hold one stream.
pub(super) const ZIP: &str = "zip";

impl Formats {
    /// The smallest set of formats that includes the format called `name`, as [`FileType::Compressed`] spells
    /// it. `None` if the format cannot be unpacked.
    pub fn needed_for(name: &str) -> Option<Formats> {
        match name {
            "gzip" | "zstd" | "xz" => Some(Formats::Usual),
            "bzip2" | "lz4" | "lzma" | ZIP => Some(Formats::All),
            _ => None,
        }
    }

    /// The flag that asks for these formats.
    pub fn flag(self) -> &'static str {
        if self == Formats::All { "--unpack=all" } else { "--unpack" }
    }

    /// The name of the format of a file whose first bytes are `opening`, if that format is in this set.
    pub fn find(self, opening: &[u8]) -> Option<&'static str> {
        let FileType::Compressed(name) = FileType::of(opening) else { return None };
        Formats::needed_for(name).is_some_and(|needed| needed <= self).then_some(name)
    }

    /// `path` without the suffix of one of these formats. A suffix such as `.tgz` becomes `.tar`.
    pub fn unpacked_name(self, path: &Path) -> PathBuf {
        let typed = path.extension().unwrap_or_default().to_ascii_lowercase();
        let (needed, suffix) = match typed.to_str().unwrap_or_default() {
            "gz" | "bgz" | "gzip" | "xz" | "zst" | "zstd" => (Formats::Usual, ""),
            "tgz" | "txz" | "tzst" => (Formats::Usual, "tar"),
            "bz2" | "bz" | "lz4" | "lzma" | "zip" => (Formats::All, ""),
            "tbz2" | "tbz" | "tb2" | "tlz" | "tlz4" => (Formats::All, "tar"),
            _ => return path.to_owned(),
        };
        if needed <= self { path.with_extension(suffix) } else { path.to_owned() }
    }
}
