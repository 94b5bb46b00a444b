//! Finds where a tar goes on after a header that is lost through damage.

use std::ops::Range;

use super::tar::Header;
use super::text_bytes::TextBytes;
use crate::error::Result;

/// The offset of the first header in `range` of `text` that is sound and surely has its entry's whole name, or the
/// end of the range if there is none. Every offset is tried, since the length of lost text may be unknown. A tar in
/// the V7 format has no magic number to find its headers by.
pub(super) fn next_header(
    text: &mut dyn TextBytes,
    Range { start: mut at, end }: Range<u64>,
) -> Result<u64> {
    const WINDOW_BYTES: u64 = 16 << 10;
    let mut window = Vec::new();
    while end - at >= Header::BYTES as u64 {
        let window_end = end.min(at.saturating_add(WINDOW_BYTES));
        let lost = text.first_loss(at..window_end)?;
        window
            .resize((lost.as_ref().map_or(window_end, |lost| lost.start.max(at)) - at) as usize, 0);
        text.read_at(at, &mut window)?;
        if let Some(found) = Header::first_with_whole_name(&window) {
            return Ok(at + found as u64);
        }
        at = lost.map_or(window_end + 1 - Header::BYTES as u64, |lost| lost.end);
    }
    Ok(end)
}
