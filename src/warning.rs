//! Warnings: things that are noticed about an archive or its text, but are not errors.

use std::fmt;

use crate::support::quoting::quoted;

/// A sign that an answer, though exact, may not be the one that was meant. `Display` gives a message for
/// people, whose wording may change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// This many zero bytes follow the archive, and were ignored. Tar and tape drives leave such padding.
    TrailingZeros(u64),
    /// This many bytes belong to an append that has not finished, or never will, and were ignored.
    UnfinishedAppend(u64),
    /// The text is itself compressed, in the format of this name: `gzip`, `zstd`, `xz` and so on.
    Compressed(&'static str),
    /// Bytes were counted in a text that is in UTF-16 or UTF-32. The value names the encoding, such as
    /// `UTF-16LE`.
    WideEncoding(&'static str),
    /// Some of the text is not UTF-8. A question about bytes checks only the start of a file for invalid
    /// UTF-8.
    NotUtf8,
    /// Sequences were counted in a tar, whose headers and padding are read as sequence too.
    TarHeaders,
    /// Much of a FASTA text's sequence consists of letters other than A, C, G, T and N, and no k-mer includes
    /// those letters.
    #[non_exhaustive]
    NotDna {
        /// The percentage of the sequence that consists of other letters, rounded down.
        percent: u8,
        /// What the sequence seems to be, in words for people, such as `RNA` or `protein`.
        looks_like: &'static str,
    },
    /// A file that starts as UTF-16 is not valid throughout. Each invalid code unit was read as the byte
    /// 0xFF.
    BrokenUtf16,
    /// A `>` stands inside a line of sequence, where it starts no sequence record.
    HeaderInsideLine,
    /// Several sequence records of FASTA have the name that was asked for, and the first was taken.
    RepeatedRecord,
    /// A tar is cut short or broken, or other data follow it. The bytes after its last valid entry were taken
    /// as one file.
    BrokenTar,
    /// An entry of a tar was left out that `tar x` could not restore either: a hard link to a file that the
    /// tar lacks, a sparse file with a broken map, or the rest of a file from another volume.
    LeftOutOfTar,
    /// A tar lies too deep inside other tars, and was taken as one file.
    NestedTooDeep,
    /// There are too many appended files to check within the memory limit whether some are compressed
    /// or in a wide encoding.
    FilesUnchecked,
    /// The archive is damaged at or just after this byte of it, and perhaps elsewhere too. What was read did not
    /// depend on the damage, but a name may have led to an older file if a newer one is lost.
    Damaged(u64),
    /// Some headers of a tar are lost through damage, and the files that they name were left out.
    LostHeaders,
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
            Warning::BrokenUtf16 => {
                write!(
                    f,
                    "the text starts as UTF-16, but is cut short or not valid UTF-16 throughout"
                )
            }
            Warning::HeaderInsideLine => {
                write!(
                    f,
                    "a `>` inside a line of sequence starts no record, and is read as a letter"
                )
            }
            Warning::RepeatedRecord => {
                write!(f, "several records have this name, and the first is taken")
            }
            Warning::BrokenTar => {
                write!(f, "the tar is cut short or broken, or other data follow its end")
            }
            Warning::LeftOutOfTar => write!(
                f,
                "the tar lacks the text of this hard link, sparse file or continued file, so it is left out"
            ),
            Warning::NestedTooDeep => {
                write!(f, "this tar lies too deep inside others, and is taken as one file")
            }
            Warning::FilesUnchecked => write!(
                f,
                "there are too many files to check within the memory limit whether some are compressed"
            ),
            Warning::Damaged(offset) => write!(
                f,
                "the archive is damaged from byte {offset} on, and some of it may be lost"
            ),
            Warning::LostHeaders => {
                write!(f, "some headers of the tar are lost, and their files are left out")
            }
            Warning::NotDna { percent, looks_like } => write!(
                f,
                "{percent}% of the sequence is not A, C, G, T or N, and is in no k-mer; it looks like {looks_like}"
            ),
        }
    }
}

/// A [`Warning`] about a text, with the files in the text that it applies to. `Display` names the first of
/// those files.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextWarning {
    /// What was noticed.
    pub warning: Warning,
    /// The name of the first file that the warning is about, as
    /// [`Archive::find_part`](crate::Archive::find_part) takes it. Empty if the warning is about all of the
    /// text.
    pub first_file: Vec<u8>,
    /// How many files the warning is about; 0 if it is about all of the text.
    pub files: u64,
}

impl fmt::Display for TextWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = quoted(&self.first_file);
        match self.files {
            0 => self.warning.fmt(f),
            1 => write!(f, "{first}: {}", self.warning),
            all => write!(f, "{first} and {} more: {}", all - 1, self.warning),
        }
    }
}

/// The warnings that one call has collected about a text. Each is listed once, however many files it is
/// about.
#[derive(Clone, Default)]
pub(crate) struct Warnings(pub Vec<TextWarning>);

impl Warnings {
    /// Notes a `warning` about the `file` of this name, or about all of the text if the name is empty.
    pub(crate) fn add(&mut self, warning: Warning, file: &[u8]) {
        let files = u64::from(!file.is_empty());
        self.merge(TextWarning { warning, first_file: file.to_vec(), files });
    }

    pub(crate) fn append(&mut self, more: Warnings) {
        more.0.into_iter().for_each(|warning| self.merge(warning));
    }

    pub(crate) fn merge(&mut self, new: TextWarning) {
        // Two `NotDna` warnings are merged even if their percentages differ, and one percentage stands for
        // both.
        let is_alike = |known: &&mut TextWarning| match (&known.warning, &new.warning) {
            (Warning::NotDna { .. }, Warning::NotDna { .. }) => true,
            (known, new) => known == new,
        };
        match self.0.iter_mut().find(is_alike) {
            Some(known) if known.files == 0 && new.files > 0 => *known = new,
            Some(known) => known.files += new.files,
            None => self.0.push(new),
        }
    }
}
