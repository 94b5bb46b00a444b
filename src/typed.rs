//! Files that people type, which must read the same however an editor saved them.

use std::borrow::Cow;

pub(crate) const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// The byte order of a text that is in UTF-16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Utf16 {
    LittleEndian,
    BigEndian,
}

impl Utf16 {
    /// Judges a text by its first bytes: a byte order mark, or a zero in every other place.
    pub(crate) fn detect(start: &[u8]) -> Option<Utf16> {
        let units = start[..start.len().min(1024)].as_chunks::<2>().0;
        let narrow = |high: usize| {
            units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count()
        };
        let mostly_in =
            |high: usize| narrow(high) * 4 > units.len() && narrow(1 - high) * 8 <= narrow(high);
        match units.first()? {
            [0xFF, 0xFE] => Some(Utf16::LittleEndian),
            [0xFE, 0xFF] => Some(Utf16::BigEndian),
            _ if units.contains(&[0, 0]) => None,
            _ if mostly_in(1) => Some(Utf16::LittleEndian),
            _ if mostly_in(0) => Some(Utf16::BigEndian),
            _ => None,
        }
    }
}

/// `file` with UTF-16 turned into UTF-8; other bytes stay as they are. An error is its cause.
pub(crate) fn to_utf8(file: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    if file.starts_with(&[0xFF, 0xFE, 0, 0]) || file.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err("the file is in UTF-32; save it as UTF-8");
    }
    let Some(order) = Utf16::detect(file) else { return Ok(Cow::Borrowed(file)) };
    let (units, odd_byte) = file.as_chunks::<2>();
    let units = units.iter().map(|&unit| match order {
        Utf16::LittleEndian => u16::from_le_bytes(unit),
        Utf16::BigEndian => u16::from_be_bytes(unit),
    });
    let text = char::decode_utf16(units)
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| odd_byte.is_empty());
    text.map(|text| Cow::Owned(text.into_bytes()))
        .ok_or("the file starts as UTF-16, but is not valid UTF-16")
}

/// The lines of `text`, which end in LF, CRLF or CR. Joining files can leave a byte order mark at
/// the start of any line, so each is dropped.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let by_line_feed = text.split(|&byte| byte == b'\n');
    by_line_feed
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'))
        .map(|line| line.strip_prefix(UTF8_MARK).unwrap_or(line))
}

/// `text` for an error message, with nothing in it that a terminal would obey or hide.
pub(crate) fn visible(text: &str) -> String {
    let shown =
        |c: char| if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
    text.chars().map(shown).collect()
}
