//! Files that people type, which must read the same however an editor saved them.

use std::borrow::Cow;

use crate::utf16::{Utf16, detect_utf32};

const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// `file` with UTF-16 turned into UTF-8; other bytes stay as they are. An error is its cause.
pub(crate) fn to_utf8(file: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    if detect_utf32(file).is_some() {
        return Err("the file is in UTF-32; save it as UTF-8");
    }
    let Some(order) = Utf16::detect_in_text_file(file) else { return Ok(Cow::Borrowed(file)) };
    let text = char::decode_utf16(order.units(file)).collect::<Result<String, _>>();
    let text = text.ok().filter(|_| file.len().is_multiple_of(2));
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
