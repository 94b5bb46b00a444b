//! What is noticed about an archive or its text, without being an error.

use std::fmt;

/// A sign that an answer, though exact, may not be the one that was meant. `Display` says it for
/// people, in words that may change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// So many zero bytes follow the archive, as tar and tape leave them, and were ignored.
    TrailingZeros(u64),
    /// So many bytes belong to an append that has not finished, or never will, and were ignored.
    UnfinishedAppend(u64),
    /// The text is itself compressed, in the format of this name: `gzip`, `zstd`, `xz` and so on.
    Compressed(&'static str),
    /// Bytes were counted in a text of wider units, whose encoding has this name, such as `UTF-16LE`.
    WideEncoding(&'static str),
    /// Some of the text is not UTF-8. A question about bytes looks only at the start for this.
    NotUtf8,
    /// Sequences were counted in a tar, whose headers and padding are read as sequence too.
    TarHeaders,
    /// Much of a FASTA text's sequence is outside A, C, G, T and N, and no k-mer holds it.
    #[non_exhaustive]
    NotDna {
        /// How much, rounded down.
        percent: u8,
        /// What it seems to be, in words for people, such as `RNA` or `protein`.
        looks_like: &'static str,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::TrailingZeros(1) => write!(f, "a zero byte after the archive is ignored"),
            Warning::TrailingZeros(len) => {
                write!(f, "{len} zero bytes after the archive are ignored")
            }
            Warning::UnfinishedAppend(len) => {
                write!(f, "{len} bytes of an unfinished append are ignored")
            }
            Warning::Compressed(format) => {
                write!(f, "the text is {format} data, compressed already")
            }
            Warning::WideEncoding(name) => {
                write!(f, "the text is in {name}, with NUL bytes between ASCII letters")
            }
            Warning::TarHeaders => {
                write!(f, "the text is a tar, whose headers are read as sequence too")
            }
            Warning::NotUtf8 => {
                write!(f, "the text is not all UTF-8, and may be in a legacy code page")
            }
            Warning::NotDna { percent, looks_like } => write!(
                f,
                "{percent}% of the sequence is not A, C, G, T or N, and is in no k-mer; it looks like {looks_like}"
            ),
        }
    }
}
