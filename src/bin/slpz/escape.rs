//! Users' bytes in forms that a terminal or a spreadsheet shows and does not obey.

use std::fmt::Write;

const VISIBLE_SPACE: char = '␣';

/// `bytes` as they are, if none needs an escape in any form.
fn as_plain(bytes: &[u8]) -> Option<&str> {
    let is_plain = |&byte: &u8| matches!(byte, b' '..=b'~') & (byte != b'\\');
    bytes.iter().fold(true, |all, byte| all & is_plain(byte)).then(|| str::from_utf8(bytes).ok())?
}

/// Appends `bytes` in printable ASCII, with `\\`, `\t`, `\n`, `\r` and `\xNN` for the rest.
pub fn push_ascii(out: &mut String, bytes: &[u8]) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    if let Some(text) = as_plain(bytes) {
        return out.push_str(text);
    }
    for &byte in bytes {
        match byte {
            b'\\' => out.push_str("\\\\"),
            b'\t' => out.push_str("\\t"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b' '..=b'~' => out.push(byte.into()),
            _ => out.extend(
                [b'\\', b'x', DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]
                    .map(char::from),
            ),
        }
    }
}

/// Whether a character outside ASCII shows as itself. A combining mark does so only on a `base`.
fn shows(c: char, base: bool) -> bool {
    // The standard library knows what is printable, and spares a mark unless it comes first.
    c.escape_debug().len() == 1 || (base && format!("a{c}").escape_debug().count() == 2)
}

/// Like [`push_ascii`], but keeps printable characters and those that `keep` wants, and writes the
/// others as `\u{…}`.
fn push_text(out: &mut String, bytes: &[u8], keep: impl Fn(char) -> bool) {
    if let Some(text) = as_plain(bytes) {
        return out.push_str(text);
    }
    for chunk in bytes.utf8_chunks() {
        let mut base = false;
        for c in chunk.valid().chars() {
            base = if keep(c) || c.is_ascii_alphanumeric() || (!c.is_ascii() && shows(c, base)) {
                out.push(c);
                true
            } else if c.is_ascii() {
                push_ascii(out, &[c as u8]);
                false
            } else {
                out.extend(c.escape_unicode());
                false
            };
        }
        push_ascii(out, chunk.invalid());
    }
}

pub fn push_readable(out: &mut String, bytes: &[u8]) {
    push_text(out, bytes, |_| false);
}

/// One line from which `bytes` can be told exactly.
pub fn readable(bytes: &[u8]) -> String {
    let mut out = String::new();
    push_readable(&mut out, bytes);
    out
}

/// A path as it may be shown, whatever bytes it has.
pub fn name_of(path: &std::path::Path) -> String {
    readable(path.as_os_str().as_encoded_bytes())
}

/// Its spaces are made visible, unless it `is_of_words`, which they only part.
pub fn gram_in_table(bytes: &[u8], is_of_words: bool) -> String {
    if is_of_words {
        return readable(bytes);
    }
    let literal = VISIBLE_SPACE.escape_unicode().to_string();
    readable(bytes)
        .replace(VISIBLE_SPACE, &literal)
        .replace(' ', VISIBLE_SPACE.encode_utf8(&mut [0; 4]))
}

/// Running text, with its lines and tabs.
pub fn without_control_codes(bytes: &[u8]) -> String {
    let mut out = String::new();
    push_text(&mut out, bytes, |c| matches!(c, '\n' | '\t' | '\\'));
    out
}

/// JSON leaves DEL, the C1 controls and the direction marks raw; this escapes them too.
pub fn safe_json(json: &str) -> String {
    let mut out = String::with_capacity(json.len());
    for c in json.chars() {
        if c < '\x7f' || shows(c, true) {
            out.push(c);
        } else {
            c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(out, "\\u{unit:04x}"));
        }
    }
    out
}

/// An escaped gram as a quoted CSV field. An apostrophe goes before whatever a spreadsheet might
/// take for a formula, a number, a date or a truth value.
pub fn csv_field(text: &str) -> String {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let lower = text.trim_end().to_lowercase();
    let is_word = text.starts_with(|c: char| c.is_alphabetic() || c == '\\')
        && !matches!(&lower[..], "true" | "false")
        && !(MONTHS.iter().any(|month| lower.starts_with(month))
            && lower.contains(char::is_numeric));
    format!("\"{}{}\"", if is_word { "" } else { "'" }, text.replace('"', "\"\""))
}
