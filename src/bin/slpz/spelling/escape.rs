//! Escapes the user's bytes, so that a terminal or a spreadsheet displays them and never takes them for
//! control codes or formulas.

const VISIBLE_SPACE: char = '␣';

/// `bytes` as a string, if all are printable ASCII other than the backslash and so need no escaping.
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

/// Whether `c`, a character outside ASCII, can be printed unescaped. A combining mark can only if `base` is
/// true, which means that the character before it was printed unescaped and can carry the mark.
fn shows(c: char, base: bool) -> bool {
    // `escape_debug` leaves printable characters alone. On a string it also leaves a combining mark alone,
    // unless the mark comes first.
    c.escape_debug().len() == 1 || (base && format!("a{c}").escape_debug().count() == 2)
}

/// Like [`push_ascii`], but keeps printable Unicode characters and any for which `keep` is true. Other
/// characters outside ASCII are written as `\u{…}`.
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

/// `bytes` as one line of printable text, escaped so that the original bytes can be recovered exactly.
pub fn readable(bytes: &[u8]) -> String {
    let mut out = String::new();
    push_readable(&mut out, bytes);
    out
}

/// `path` escaped to one printable line, for use in messages.
pub fn name_of(path: &std::path::Path) -> String {
    readable(path.as_os_str().as_encoded_bytes())
}

/// Escapes a gram for a table, and shows each space as `␣`. In a gram of words (`is_of_words`) the spaces
/// only separate the words, so they stay as they are.
pub fn gram_in_table(bytes: &[u8], is_of_words: bool) -> String {
    if is_of_words {
        return readable(bytes);
    }
    let literal = VISIBLE_SPACE.escape_unicode().to_string();
    readable(bytes)
        .replace(VISIBLE_SPACE, &literal)
        .replace(' ', VISIBLE_SPACE.encode_utf8(&mut [0; 4]))
}

/// Escapes control codes and invalid UTF-8 in text for a terminal. Line feeds, tabs and backslashes are kept.
pub fn without_control_codes(bytes: &[u8]) -> String {
    let mut out = String::new();
    push_text(&mut out, bytes, |c| matches!(c, '\n' | '\t' | '\\'));
    out
}

/// Escapes the unprintable characters that JSON allows raw, such as DEL, the C1 controls and the direction
/// marks, so that `json` is safe to show on a terminal.
pub fn safe_json(json: &str) -> String {
    json_escaped(json, |c| c < '\x7f' || shows(c, true), |unit| format!(r"\u{unit:04x}"))
}

/// `text` with each character that is not kept replaced by its UTF-16 code units, as in the escapes of JSON.
/// `spell` gives the escape for one code unit.
pub fn json_escaped(text: &str, keep: impl Fn(char) -> bool, spell: fn(u16) -> String) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if keep(c) {
            out.push(c);
        } else {
            out.extend(c.encode_utf16(&mut [0; 2]).iter().map(|&unit| spell(unit)));
        }
    }
    out
}

/// Quotes `text`, which is escaped already, as a CSV field. An apostrophe goes before whatever a spreadsheet
/// might take for a formula, a number, a date or a truth value.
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
