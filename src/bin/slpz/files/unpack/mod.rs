//! Decompresses input that is in another program's format, such as gzip or zip.

mod streams;
mod zip;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use slpz::FileType;

pub use self::zip::Zip;
use super::copy::TemporaryCopy;
use super::input::Input;
use crate::failure::{Naming, Outcome};

/// Which formats are unpacked.
#[derive(Clone, Copy, PartialEq, PartialOrd, ValueEnum)]
pub enum Formats {
    /// gzip, zstd and xz
    Usual,
    /// Those, and bzip2, lz4, lzma and zip
    All,
}

/// The library's name for the zip format. A zip holds several files, where the other formats hold one stream.
const ZIP: &str = "zip";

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

pub enum Unpacked<'a> {
    /// The input's decompressed content, or its own bytes if it is in none of the formats to be unpacked.
    Stream(Box<dyn Read + 'a>),
    Zip(Zip),
}

/// Reads the first bytes of `text`, as many as [`FileType::of`] needs to recognise its type.
pub fn opening_of(text: impl Read) -> io::Result<Vec<u8>> {
    let mut opening = Vec::new();
    text.take(FileType::OPENING_BYTES as u64).read_to_end(&mut opening).map(|_| opening)
}

/// Unpacks `bytes`, which reads `input` from its current position, if they are in one of `formats`. Otherwise
/// they are passed through. A decoder's window may take half of the `memory` limit (in bytes), since slpz's
/// own compressor seldom needs as much as a third.
pub fn open<'a>(
    input: &'a Input,
    mut bytes: impl Read + 'a,
    formats: Option<Formats>,
    memory: u64,
) -> Outcome<Unpacked<'a>> {
    let Some(formats) = formats else { return Ok(Unpacked::Stream(Box::new(bytes))) };
    let opening = opening_of(&mut bytes).of(&input.name)?;
    let (format, opening_len) = (formats.find(&opening), opening.len());
    let bytes = io::Cursor::new(opening).chain(bytes);
    Ok(match format {
        None => Unpacked::Stream(Box::new(bytes)),
        Some(ZIP) => {
            let file = match input.rewound_by(opening_len)? {
                Some(file) => file,
                None => TemporaryCopy::of(&input.name, bytes)?.whole()?,
            };
            Unpacked::Zip(Zip::open(file, &input.name, memory)?)
        }
        Some(format) => {
            let decoder = streams::decoder(format, bytes, memory).of(&input.name)?;
            Unpacked::Stream(streams::blamed(decoder, format, input.name.clone()))
        }
    })
}
