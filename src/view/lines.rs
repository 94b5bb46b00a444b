//! Converts line numbers into byte ranges, so that chosen lines of a file can be extracted. Line feeds are
//! counted on the grammar, to save expanding the text before those lines.

use std::ops::Range;

use crate::error::Result;
use crate::filetypes::extents::Extents;
use crate::runtime::Budget;
use crate::store::access::Store;
use crate::store::content::Content;
use crate::store::unit_choice::{LONGEST_TRACED, Unit};

/// The bytes of a linked frame in which line feeds are sought first. Each further try takes more.
const FIRST_TRACED: u64 = 16 << 10;

/// The end of a range from which line feeds are counted.
#[derive(Clone, Copy, PartialEq)]
enum CountedFrom {
    Start,
    End,
}

/// The byte range of `file` that holds `lines`, which count from 0.
pub(crate) fn range_of_lines(
    store: &mut Store<'_>,
    file: &Extents,
    lines: Range<u64>,
) -> Result<Range<u64>> {
    let len = file.len();
    let mut after = |range, nth| after_line_feed(store, file, range, nth, CountedFrom::Start);
    let start = after(0..len, lines.start)?.unwrap_or(len);
    let end = match lines.end {
        u64::MAX => None,
        end => after(start..len, end.saturating_sub(lines.start))?,
    };
    Ok(start..end.unwrap_or(len))
}

/// The byte range of `file` that holds its last `count` lines.
pub(crate) fn range_of_last_lines(
    store: &mut Store<'_>,
    file: &Extents,
    count: u64,
) -> Result<Range<u64>> {
    let len = file.len();
    if count == 0 || len == 0 {
        return Ok(len..len);
    }
    // The last byte is in the last line, even if it is a line feed.
    let start = after_line_feed(store, file, 0..len - 1, count, CountedFrom::End)?;
    Ok(start.unwrap_or(0)..len)
}

/// The offset in `file` just after the `nth` line feed in `range`, counting from 1 at the end that `from`
/// names. `None` if the range has fewer line feeds.
fn after_line_feed(
    store: &mut Store<'_>,
    file: &Extents,
    range: Range<u64>,
    mut nth: u64,
    from: CountedFrom,
) -> Result<Option<u64>> {
    if nth == 0 {
        return Ok(Some(range.start));
    }
    // The holes of a sparse file have no line feeds, so its stored bytes are searched as one range.
    let mut rest = file.stored_from(range.start)..file.stored_from(range.end);
    let (from_end, mut traced_len) = (from == CountedFrom::End, FIRST_TRACED);
    while let Some(mut unit) = next_unit(store, &mut rest, from_end, traced_len) {
        traced_len = LONGEST_TRACED.min(4 * traced_len);
        store.keep_just(&unit);
        let damage = store.cut_at_loss(&mut unit, from_end)?;
        let found = store.with_unit(&unit, |content, _, budget| {
            let (count, mut range) = (line_feed_counter(content, budget)?, unit.range.clone());
            let all = count(range.clone());
            if all < nth {
                nth -= all;
                return Ok(None);
            }
            let mut before = if from_end { all - nth } else { nth - 1 };
            while range.end - range.start > 1 {
                let middle = range.start.midpoint(range.end);
                match before.checked_sub(count(range.start..middle)) {
                    Some(rest) => (before, range.start) = (rest, middle),
                    None => range.end = middle,
                }
            }
            Ok(Some(unit.text_start + range.end))
        })?;
        if let Some(after) = found {
            return Ok(Some(file.offset_of_stored(after - 1) + 1));
        }
        damage.map_or(Ok(()), Err)?;
    }
    Ok(None)
}

/// The unit at the start of `rest`, a range of the archive's text, or at its end if `from_end` is set. Takes the
/// unit's text out of `rest`, and returns `None` if that is empty. Of a frame with sources, only `traced_len`
/// bytes are asked for, so that a few lines do not need its group joined.
fn next_unit(
    store: &Store<'_>,
    rest: &mut Range<u64>,
    from_end: bool,
    traced_len: u64,
) -> Option<Unit> {
    let near = if from_end { rest.clone().next_back()? } else { rest.clone().next()? };
    let entry = &store.index.entries[store.index.frame_at(near)];
    let inside = rest.start.max(entry.text_start)..rest.end.min(entry.text_end());
    let len = traced_len.min(inside.end - inside.start);
    let wanted =
        if from_end { inside.end - len..inside.end } else { inside.start..inside.start + len };
    let mut unit = store.units_of(wanted).into_iter().find(|unit| !unit.range.is_empty())?;
    if !unit.is_traced() {
        let text = store.index.text_of(unit.last);
        unit.range = rest.start.max(text.start) - text.start..rest.end.min(text.end) - text.start;
    }
    let taken = unit.range_in_archive();
    *rest = if from_end { rest.start..taken.start } else { taken.end..rest.end };
    Some(unit)
}

/// Returns a function that counts the line feeds in any byte range of `content`. `budget` must also cover the
/// memory of `content` itself.
fn line_feed_counter(content: &Content, budget: Budget) -> Result<impl Fn(Range<u64>) -> u64> {
    let mut by_symbol = Vec::from_iter((0..=u8::MAX).map(|byte| u64::from(byte == b'\n')));
    if let Content::Coded(coded) = content {
        budget.spend(content.memory_bytes() + size_of_val(coded.grammar.lengths()) as u64)?;
        by_symbol.reserve_exact(coded.grammar.rule_count());
        for body in coded.grammar.rules().bodies().take(coded.grammar.rule_count()) {
            by_symbol.push(body.iter().map(|&symbol| by_symbol[symbol as usize]).sum());
        }
    }
    Ok(move |range: Range<u64>| match content {
        Content::Stored(text) => {
            memchr::memchr_iter(b'\n', &text[range.start as usize..range.end as usize]).count()
                as u64
        }
        Content::Coded(coded) => coded
            .sections_in(range)
            .map(|(section, inside)| match &section.layout {
                Some(layout) => layout.count_line_feeds(inside),
                None => {
                    let slices = coded
                        .grammar
                        .cover(section.bare_start + inside.start..section.bare_start + inside.end);
                    slices.into_iter().flatten().map(|&symbol| by_symbol[symbol as usize]).sum()
                }
            })
            .sum(),
    })
}
