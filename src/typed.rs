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
    /// Judges a text by its first bytes.
    pub(crate) fn detect(start: &[u8]) -> Option<Utf16> {
        let start = &start[..start.len().min(1024)];
        let pairs = start.as_chunks::<2>().0;
        let narrow =
            |order: Utf16| order.units(start).filter(|unit| (1..256).contains(unit)).count();
        let is_largely_ascii = |order: Utf16, other: Utf16| {
            narrow(order) * 4 > pairs.len() && narrow(other) * 8 <= narrow(order)
        };
        let (little, big) = (Utf16::LittleEndian, Utf16::BigEndian);
        match pairs.first()? {
            [0xFF, 0xFE] => Some(little),
            [0xFE, 0xFF] => Some(big),
            _ if pairs.contains(&[0, 0]) => None,
            _ if is_largely_ascii(little, big) => Some(little),
            _ if is_largely_ascii(big, little) => Some(big),
            _ if reads_as_utf8(start) => None,
            _ => [little, big].into_iter().find(|order| order.reads_as_prose(start)),
        }
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes.as_chunks().0.iter().map(move |&pair| match self {
            Utf16::LittleEndian => u16::from_le_bytes(pair),
            Utf16::BigEndian => u16::from_be_bytes(pair),
        })
    }

    /// Whether `start` is a few valid characters or more, with a space or a line end among them.
    fn reads_as_prose(self, start: &[u8]) -> bool {
        let chars: Vec<_> = char::decode_utf16(self.units(start)).map(Result::ok).collect();
        // The last may be half of a pair.
        chars.len() >= 4
            && chars[..chars.len() - 1].iter().all(|c| c.is_some_and(|c| !is_control_code(c)))
            && chars.iter().any(|c| matches!(c, Some(' ' | '\n')))
    }
}

fn is_control_code(c: char) -> bool {
    c.is_control() && !c.is_ascii_whitespace()
}

/// Whether at most an eighth of the bytes are invalid or control codes.
fn reads_as_utf8(start: &[u8]) -> bool {
    let odd = start.utf8_chunks().map(|chunk| {
        chunk.invalid().len() + chunk.valid().chars().filter(|&c| is_control_code(c)).count()
    });
    odd.sum::<usize>() * 8 <= start.len()
}

/// `file` with UTF-16 turned into UTF-8; other bytes stay as they are. An error is its cause.
pub(crate) fn to_utf8(file: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    if file.starts_with(&[0xFF, 0xFE, 0, 0]) || file.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err("the file is in UTF-32; save it as UTF-8");
    }
    let Some(order) = Utf16::detect(file) else { return Ok(Cow::Borrowed(file)) };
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
