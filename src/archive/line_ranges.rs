//! Finds lines by their numbers, by counting line feeds on the grammar.

use std::io::{Read, Seek};
use std::ops::Range;

use super::Archive;
use crate::error::Result;
use crate::runtime::Budget;
use crate::store::content::Content;

impl<R: Read + Seek> Archive<R> {
    /// The bytes of these lines with their line feeds, as far as the text goes. As in a slice, and
    /// unlike a [`Line::number`](crate::Line::number), they count from 0. O(n) for
    /// the frames up to the last of them, none of which is expanded.
    ///
    /// # Errors
    /// As for [`Archive::extract`].
    pub fn range_of_lines(&mut self, lines: Range<u64>) -> Result<Range<u64>> {
        let len = self.text_len();
        let start = self.after_line_feeds(0..len, lines.start, false)?.unwrap_or(len);
        let end = match lines.end {
            u64::MAX => None,
            end => self.after_line_feeds(start..len, end.saturating_sub(lines.start), false)?,
        };
        Ok(start..end.unwrap_or(len))
    }

    /// The bytes of the last so many lines. O(n) for the frames that hold them.
    ///
    /// # Errors
    /// As for [`Archive::extract`].
    pub fn range_of_last_lines(&mut self, count: u64) -> Result<Range<u64>> {
        let len = self.text_len();
        if count == 0 || len == 0 {
            return Ok(len..len);
        }
        // The last byte is in the last line, whatever it is.
        let start = self.after_line_feeds(0..len - 1, count, true)?;
        Ok(start.unwrap_or(0)..len)
    }

    /// The place after the `nth` line feed in `range` of the text, counted from 1 at its start or at its end.
    fn after_line_feeds(
        &mut self,
        range: Range<u64>,
        nth: u64,
        from_end: bool,
    ) -> Result<Option<u64>> {
        if nth == 0 {
            return Ok(Some(range.start));
        }
        // The holes of a sparse file have no line feeds, so its stored bytes are searched as one range.
        let extents = self.text().extents;
        let stored = extents.stored_from(range.start)..extents.stored_from(range.end);
        let found = self.after_stored_line_feeds(stored, nth, from_end)?;
        Ok(found.map(|after| extents.offset_of_stored(after - 1) + 1))
    }

    /// The same for a `range` of the whole text, where `nth` is at least 1.
    fn after_stored_line_feeds(
        &mut self,
        range: Range<u64>,
        mut nth: u64,
        from_end: bool,
    ) -> Result<Option<u64>> {
        let (mut units, budget) = (self.store.units_of(range), self.resources.budget()?);
        if from_end {
            units.reverse();
        }
        for unit in units {
            self.store.forget_all_but(Some(unit.last));
            let found = self.store.with_unit(unit.last, budget, |content, _, budget| {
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
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }
}

/// What counts the line feeds in any range of `content`. `budget` includes the content.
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
