//! Byte order marks, and files in UTF-16.

use std::io::{BufWriter, Seek, Write};
use std::ops::Range;

use super::haystack::{Haystack, spool};
use super::line::ReadAt;
use super::window::FileWindow;
use crate::error::Result;
use crate::utf16::Utf16;

pub(super) const MARK_BYTES: usize = 3;

/// The text of `file` without any byte order mark, and the order if the mark is that of UTF-16.
pub(super) fn after_mark(
    file: Range<u64>,
    read: &mut ReadAt<'_>,
) -> Result<(Range<u64>, Option<Utf16>)> {
    let opening = &mut [0; MARK_BYTES][..(file.end - file.start).min(MARK_BYTES as u64) as usize];
    read(file.start, opening)?;
    let (mark_len, utf16) = match opening {
        [0xEF, 0xBB, 0xBF] => (3, None),
        [0xFF, 0xFE, ..] => (2, Some(Utf16::LittleEndian)),
        [0xFE, 0xFF, ..] => (2, Some(Utf16::BigEndian)),
        _ => (0, None),
    };
    Ok((file.start + mark_len..file.end, utf16))
}

/// A copy of the `window`'s file in UTF-8, with a byte order mark, and with U+FFFD for what is broken.
pub(super) fn in_utf8(
    haystack: &mut Haystack<'_>,
    window: &mut FileWindow,
    order: Utf16,
) -> Result<Haystack<'static>> {
    let (file, budget) = (window.file.clone(), haystack.budget.share(2));
    let (mut out, mut waiting, mut text) =
        (BufWriter::new(spool(file.end - file.start, budget)?), Vec::new(), String::new());
    out.write_all("\u{feff}".as_bytes())?;
    window.for_each(&mut *haystack.source, file, |piece| {
        waiting.extend(piece);
        let is_leading = |pair: &[u8; 2]| (0xD800..0xDC00).contains(&order.unit(*pair));
        let whole =
            waiting.len() / 2 - usize::from(waiting.as_chunks().0.last().is_some_and(is_leading));
        text.clear();
        text.extend(
            char::decode_utf16(order.units(&waiting[..2 * whole]))
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)),
        );
        waiting.drain(..2 * whole);
        Ok(out.write_all(text.as_bytes())?)
    })?;
    out.write_all(if waiting.is_empty() { "" } else { "\u{fffd}" }.as_bytes())?;
    let mut out = out.into_inner().map_err(|error| error.into_error())?;
    out.rewind()?;
    Haystack::plain_within(out, haystack.workers.clone(), budget)
}
