//! Recognises the type of a file by its first bytes. Every command uses this module, so all commands agree.

use std::ops::Range;

use super::compressed::Format;
use super::extents::ReadAt;
use super::tar::Header;
use super::utf16::{self, Utf16};
use crate::error::{Error, Result};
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

/// How many bytes of a file are looked at first. They suffice to show that most files are plain, and they
/// include the checksum field of a tar header.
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

    /// The warning for a file of this type, if it is compressed or in UTF-16 or UTF-32, so that its bytes are
    /// not the text that a user has in mind. `None` for other types.
    pub(crate) fn warning(self) -> Option<Warning> {
        match self {
            FileType::Compressed(format) => Some(Warning::Compressed(format)),
            other => other.wide_encoding().map(Warning::WideEncoding),
        }
    }
}

/// Whether `bytes` are UTF-8 without control codes other than white space. A character that is cut off by the
/// end of `bytes` is allowed.
fn is_plain_text(bytes: &[u8]) -> bool {
    let is_code = |byte: &u8| byte.is_ascii_control() & !byte.is_ascii_whitespace();
    !bytes.iter().fold(false, |any, byte| any | is_code(byte)) && !is_invalid_utf8(bytes)
}

/// Whether `glance`, the first few bytes of a file, already decides the file's type, so that no more need be
/// read.
fn settles_type(glance: &[u8]) -> bool {
    let is_binary = || utf16::has_nul_unit(glance) && utf16::detect_utf32(glance).is_none();
    !Header::may_start(glance) && (is_plain_text(glance) || is_binary())
}

fn is_invalid_utf8(opening: &[u8]) -> bool {
    str::from_utf8(opening).is_err_and(|error| error.error_len().is_some())
}

/// Everything that a question learns from the first bytes of a file: its type, and signs of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Opening {
    pub file_type: FileType,
    /// Whether the bytes that were looked at are invalid as UTF-8.
    pub is_not_utf8: bool,
    /// Whether the bytes that were looked at hold a NUL, which text in a legacy code page does not.
    pub has_nul: bool,
    /// Whether the file starts with the byte order mark of UTF-8 or UTF-16.
    pub has_mark: bool,
}

impl Opening {
    /// The most bytes of a file that are examined, which is done for signs of a legacy code page. A code page shows only at a
    /// letter outside ASCII, which may not come early.
    pub(crate) const MOST_BYTES: usize = 4096;

    pub(crate) fn of_type(file_type: FileType) -> Opening {
        Opening { file_type, is_not_utf8: false, has_nul: false, has_mark: false }
    }

    /// Whether a question has nothing to decode in the file, and nothing to warn of. A file with a NUL is
    /// ordinary even if it is not UTF-8: it is binary rather than in a code page, and nearly every collection
    /// has some binary files.
    pub(crate) fn is_ordinary(self) -> bool {
        self.file_type == FileType::Plain && !self.has_mark && (self.has_nul || !self.is_not_utf8)
    }

    /// The byte order in which a search for lines decodes the file as UTF-16, or `None` if it does not decode
    /// it. Data with neither a byte order mark nor a NUL may only happen to look like UTF-16, and decoding
    /// would lose its lines, so such a file gets a warning instead.
    pub(crate) fn utf16_for_lines(self) -> Option<Utf16> {
        self.file_type.utf16().filter(|_| self.has_mark || self.has_nul)
    }

    /// Examines the start of the file that lies in `range` of the text that `read` gives. As little as
    /// possible is read, since a tar may have a million files. With `seeks_code_page`, up to
    /// [`Opening::MOST_BYTES`] are read, to find bytes that are not UTF-8.
    pub(crate) fn read(
        read: &mut ReadAt<'_>,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Opening> {
        let mut buffer = [0; Opening::MOST_BYTES];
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

    /// Like [`Opening::read`], from a `read` that may give `0` for any digit. `None` if the digits matter.
    pub(crate) fn read_blank(
        read: &mut ReadAt<'_>,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        let mut block = [0; _];
        if range.end - range.start < size_of_val(&block) as u64 {
            return Ok(None);
        }
        read(range.start, &mut block)?;
        // Of all signatures, only that of bzip2 is plain text.
        let is_text = Header::cannot_start(&block)
            && is_plain_text(&block[..GLANCE_BYTES])
            && !block.starts_with(b"BZh");
        is_text.then(|| Opening::read(read, range, seeks_code_page)).transpose()
    }
}

/// The file types other than compressed ones. A type's index here is its number in [`Opening::code`], and the
/// compressed formats take the numbers after these. Archives hold those numbers, so their order is fixed.
const UNCOMPRESSED: [FileType; 6] = [
    FileType::Plain,
    FileType::Utf16Le,
    FileType::Utf16Be,
    FileType::Utf32Le,
    FileType::Utf32Be,
    FileType::Tar,
];

fn all_types() -> impl Iterator<Item = FileType> {
    UNCOMPRESSED
        .into_iter()
        .chain(Format::ALL.iter().map(|format| FileType::Compressed(format.name)))
}

impl Opening {
    /// The byte that stands for this opening in an archive's directory, and between processes.
    pub(crate) fn code(self) -> u8 {
        let number = all_types().position(|known| known == self.file_type).unwrap_or(0) as u8;
        number << 3
            | u8::from(self.has_mark) << 2
            | u8::from(self.has_nul) << 1
            | u8::from(self.is_not_utf8)
    }

    /// The reverse of [`Opening::code`].
    pub(crate) fn of_code(code: u8) -> Result<Opening> {
        let file_type = all_types().nth(usize::from(code >> 3));
        let file_type = file_type.ok_or_else(|| Error::damaged("a file's type is unknown"))?;
        let [is_not_utf8, has_nul, has_mark] = [1, 2, 4].map(|bit| code & bit != 0);
        Ok(Opening { file_type, is_not_utf8, has_nul, has_mark })
    }
}

/// The [codes](Opening::code) of a file's opening: first as [`Opening::read`] finds it without seeking a code
/// page, and then with. An archive's directory holds them, so that a file need not be read for its type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct OpeningCodes(pub [u8; 2]);

impl OpeningCodes {
    /// The codes of a file that starts with `first`, which has [`Opening::MOST_BYTES`] or all of the file.
    pub(crate) fn of(first: &[u8]) -> OpeningCodes {
        let read = &mut |offset: u64, out: &mut [u8]| {
            out.copy_from_slice(&first[offset as usize..][..out.len()]);
            Ok(())
        };
        let code_of =
            |seeks| Opening::read(read, 0..first.len() as u64, seeks).map_or(0, Opening::code);
        OpeningCodes([false, true].map(code_of))
    }

    pub(crate) fn opening(self, seeks_code_page: bool) -> Result<Opening> {
        Opening::of_code(self.0[usize::from(seeks_code_page)])
    }
}
