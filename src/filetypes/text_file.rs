//! Files that people type, which must read the same however an editor saved them.

use std::borrow::Cow;

use super::file_type::FileType;
use super::utf16::{self, UTF8_MARK, Utf16};

/// `file` with UTF-16 turned into UTF-8; other bytes stay as they are. An error is its cause.
pub(crate) fn to_utf8(file: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    let order = match FileType::of(file) {
        FileType::Utf32Le | FileType::Utf32Be => {
            return Err("the file is in UTF-32; save it as UTF-8".to_owned());
        }
        FileType::Compressed(format) => {
            return Err(format!("the file is {format} data; unpack it first"));
        }
        other => other.utf16().or_else(|| Utf16::by_some_nuls(file)),
    };
    let Some(order) = order else { return Ok(Cow::Borrowed(file)) };
    let mut text = Vec::with_capacity(file.len());
    let decode = |state, &byte| utf16::decode(state, byte, &mut |byte| text.push(byte));
    let state = file.iter().fold(order.first_state(), decode);
    if utf16::has_met_broken_unit(state) || utf16::finish(state).is_some() {
        return Err("the file starts as UTF-16, but is not valid UTF-16".to_owned());
    }
    Ok(Cow::Owned(text))
}

/// The lines of `text`, which end in LF, CRLF or CR. Joining files can leave a byte order mark at
/// the start of any line, so each is dropped.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let by_line_feed = text.split(|&byte| byte == b'\n');
    by_line_feed
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'))
        .map(|line| line.strip_prefix(UTF8_MARK).unwrap_or(line))
}
