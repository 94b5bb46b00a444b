//! Reads files that people write in an editor, which must give the same result whatever encoding and line
//! endings the editor used.

use std::borrow::Cow;

use super::file_type::FileType;
use super::utf16::{self, UTF8_MARK, Utf16};

/// The contents of `file`, converted to UTF-8 if they are UTF-16, and otherwise unchanged. Fails with a
/// message for the user if the file is compressed, in UTF-32, or invalid UTF-16.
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

/// The lines of `text`, without their endings, which may be LF, CRLF or CR. A byte order mark is dropped from
/// the start of every line, since joining files can leave one there.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let by_line_feed = text.split(|&byte| byte == b'\n');
    by_line_feed
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'))
        .map(|line| line.strip_prefix(UTF8_MARK).unwrap_or(line))
}
