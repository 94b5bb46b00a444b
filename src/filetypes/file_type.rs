//! What the first bytes of a file show it to be. Every command judges a file here, so all agree.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::compressed::Format;
use super::extents::ReadAt;
use super::tar::Header;
use super::utf16::{self, Utf16};
use crate::error::Result;
use crate::warning::Warning;

/// What a file is, judged by its first bytes and never by its name.
///
/// ```
/// use slpz::FileType;
///
/// assert_eq!(FileType::of(b"\x1f\x8b\x08\0"), FileType::Compressed("gzip"));
/// assert_eq!(FileType::of(b"\xff\xfeh\0i\0").wide_encoding(), Some("UTF-16LE"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileType {
    /// None of the others: text in UTF-8 or a code page, or binary data.
    Plain,
    /// UTF-16 with the low byte first, with or without a byte order mark.
    Utf16Le,
    /// UTF-16 with the high byte first, with or without a byte order mark.
    Utf16Be,
    /// UTF-32 with the low byte first.
    Utf32Le,
    /// UTF-32 with the high byte first.
    Utf32Be,
    /// A tar, in any format that GNU tar reads.
    Tar,
    /// Data in the compressed format of this name: `gzip`, `zstd`, `xz`, `bzip2`, `lz4`, `lzma`, `zip`,
    /// `slpz` and so on.
    Compressed(&'static str),
}

/// Most files show in so many bytes that they are plain. These include a tar header's checksum.
const GLANCE_BYTES: usize = 160;

impl FileType {
    /// How many of a file's first bytes [`FileType::of`] looks at.
    pub const OPENING_BYTES: usize = utf16::JUDGED_BYTES;

    /// The type of a file that starts with `opening`. O(1).
    pub fn of(opening: &[u8]) -> FileType {
        if Header::starts(opening) {
            FileType::Tar
        } else if let Some(format) = Format::of(opening) {
            FileType::Compressed(format.name)
        } else if opening.starts_with(utf16::UTF8_MARK)
            || is_plain_text(&opening[..opening.len().min(GLANCE_BYTES)])
        {
            FileType::Plain
        } else {
            let wide = utf16::detect_utf32(opening).map(|order| match order {
                Utf16::LittleEndian => FileType::Utf32Le,
                Utf16::BigEndian => FileType::Utf32Be,
            });
            wide.or_else(|| Utf16::detect(opening).map(FileType::of_utf16))
                .unwrap_or(FileType::Plain)
        }
    }

    /// The name that `iconv` has for the encoding, if that is UTF-16 or UTF-32. O(1).
    pub fn wide_encoding(self) -> Option<&'static str> {
        match self {
            FileType::Utf16Le => Some("UTF-16LE"),
            FileType::Utf16Be => Some("UTF-16BE"),
            FileType::Utf32Le => Some("UTF-32LE"),
            FileType::Utf32Be => Some("UTF-32BE"),
            _ => None,
        }
    }

    pub(crate) fn of_utf16(order: Utf16) -> FileType {
        match order {
            Utf16::LittleEndian => FileType::Utf16Le,
            Utf16::BigEndian => FileType::Utf16Be,
        }
    }

    pub(crate) fn utf16(self) -> Option<Utf16> {
        match self {
            FileType::Utf16Le => Some(Utf16::LittleEndian),
            FileType::Utf16Be => Some(Utf16::BigEndian),
            _ => None,
        }
    }

    /// Why the bytes of such a file are not its text, if they are not.
    pub(crate) fn warning(self) -> Option<Warning> {
        match self {
            FileType::Compressed(format) => Some(Warning::Compressed(format)),
            other => other.wide_encoding().map(Warning::WideEncoding),
        }
    }
}

/// Whether `bytes` are UTF-8 without control codes, but for a character that their end may cut.
fn is_plain_text(bytes: &[u8]) -> bool {
    let is_code = |byte: &u8| byte.is_ascii_control() & !byte.is_ascii_whitespace();
    !bytes.iter().fold(false, |any, byte| any | is_code(byte)) && !is_invalid_utf8(bytes)
}

/// Whether the rest of a file's opening cannot change the type that this `glance` at it shows.
fn settles_type(glance: &[u8]) -> bool {
    let is_binary = || utf16::has_nul_unit(glance) && utf16::detect_utf32(glance).is_none();
    !Header::may_start(glance) && (is_plain_text(glance) || is_binary())
}

fn is_invalid_utf8(opening: &[u8]) -> bool {
    str::from_utf8(opening).is_err_and(|error| error.error_len().is_some())
}

/// All that a question learns from the first bytes of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Opening {
    pub file_type: FileType,
    /// Whether the bytes that were looked at are no UTF-8.
    pub is_not_utf8: bool,
    /// Whether they hold a NUL, as text in a code page does not.
    pub has_nul: bool,
    /// Whether the file starts with the byte order mark of UTF-8 or UTF-16.
    pub has_mark: bool,
}

impl Opening {
    /// A code page shows only where a letter outside ASCII is, so so many bytes are searched for one.
    const CODE_PAGE_BYTES: usize = 4096;

    pub(crate) fn of_type(file_type: FileType) -> Opening {
        Opening { file_type, is_not_utf8: false, has_nul: false, has_mark: false }
    }

    /// Whether a question has nothing to decode in the file, and nothing to warn of. Nearly every
    /// collection has some binary files, and those are in no code page.
    pub(crate) fn is_ordinary(self) -> bool {
        self.file_type == FileType::Plain && !self.has_mark && (self.has_nul || !self.is_not_utf8)
    }

    /// The order of UTF-16 in which a search for lines decodes the file. Data without a mark or a NUL may
    /// only happen to look so, and decoding would lose its lines, so that gets a warning instead.
    pub(crate) fn utf16_for_lines(self) -> Option<Utf16> {
        self.file_type.utf16().filter(|_| self.has_mark || self.has_nul)
    }

    /// Judges the file in `range` of the text that `read` gives. It reads as little as it can, since
    /// a tar may have a million files, and more if it `seeks_code_page`.
    pub(crate) fn read(
        read: &mut ReadAt<'_>,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Opening> {
        let mut buffer = [0; Opening::CODE_PAGE_BYTES];
        let up_to = |most: usize| (range.end - range.start).min(most as u64) as usize;
        let mut len = up_to(if seeks_code_page { buffer.len() } else { GLANCE_BYTES });
        read(range.start, &mut buffer[..len])?;
        let (glance, wanted) = (&buffer[..len], up_to(FileType::OPENING_BYTES));
        if len < wanted && !settles_type(glance) {
            read(range.start + len as u64, &mut buffer[len..wanted])?;
            len = wanted;
        }
        let bytes = &buffer[..len];
        Ok(Opening {
            file_type: FileType::of(bytes),
            is_not_utf8: is_invalid_utf8(bytes),
            has_nul: memchr::memchr(0, bytes).is_some(),
            has_mark: [utf16::UTF8_MARK, b"\xFF\xFE", b"\xFE\xFF"]
                .iter()
                .any(|mark| bytes.starts_with(mark)),
        })
    }
}

/// The types that a shard can hold, in the order of their numbers, before the compressed ones.
const UNCOMPRESSED: [FileType; 6] = [
    FileType::Plain,
    FileType::Utf16Le,
    FileType::Utf16Be,
    FileType::Utf32Le,
    FileType::Utf32Be,
    FileType::Tar,
];

/// An [`Opening`] on its way to another process of the same release.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SentOpening(usize, [bool; 3]);

fn all_types() -> impl Iterator<Item = FileType> {
    UNCOMPRESSED
        .into_iter()
        .chain(Format::ALL.iter().map(|format| FileType::Compressed(format.name)))
}

impl From<Opening> for SentOpening {
    fn from(Opening { file_type, is_not_utf8, has_nul, has_mark }: Opening) -> SentOpening {
        let number = all_types().position(|known| known == file_type).unwrap_or(0);
        SentOpening(number, [is_not_utf8, has_nul, has_mark])
    }
}

impl From<&SentOpening> for Opening {
    fn from(&SentOpening(number, [is_not_utf8, has_nul, has_mark]): &SentOpening) -> Opening {
        let file_type = all_types().nth(number).unwrap_or(FileType::Plain);
        Opening { file_type, is_not_utf8, has_nul, has_mark }
    }
}
