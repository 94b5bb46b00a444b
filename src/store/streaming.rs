//! Gives out the whole text of an archive that can be read at any offset, and verifies its checksums.
//!
//! Unlike a reader of a stream, this knows which frames later ones link to. It keeps those decoded, and copies a
//! linked frame's excerpts from them, so that each frame is decoded once and no group need be joined.

use std::hash::Hasher;
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::access::Store;
use super::cache::Key;
use super::content::Content;
use super::unit_choice::LONGEST_TRACED;
use crate::error::{ErrorKind, Result};
use crate::runtime::{Budget, Workers};

/// A callback that takes the next bytes of the text.
type Take<'t> = dyn FnMut(&[u8]) -> Result<()> + 't;

impl Store<'_> {
    /// Passes all of the text to `take`, in order. All text before a damaged frame is passed on.
    pub(crate) fn stream_text(&mut self, take: &mut Take<'_>) -> Result<()> {
        for group in self.index.groups() {
            self.cache.keep_only(|key| key == Key::Frames(group.start));
            if self.is_better_joined(group.clone()) {
                self.cache.clear();
                // If the group does not fit after all, its frames are still traced.
                match self.lend_frames(group.end - 1) {
                    Err(error)
                        if !matches!(error.kind(), ErrorKind::Damaged | ErrorKind::MemoryLimit) =>
                    {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            for number in group {
                let mut hasher = XxHash3_64::new();
                self.stream_frame(number, &mut |text| {
                    hasher.write(text);
                    take(text)
                })?;
                let entry = &self.index.entries[number];
                entry.frame.check_text(&hasher).map_err(|error| error.at(entry.payload_bytes()))?;
            }
        }
        Ok(())
    }

    /// Whether `group` is quicker to expand once it is joined. That is so if its linked frames are more than
    /// small edits of the others, or if the others would not stay in memory with the tables that expand them.
    fn is_better_joined(&self, group: Range<usize>) -> bool {
        const LARGEST_LINKED_SHARE: u64 = 4;
        let linked = group.clone().filter(|&number| self.index.entries[number].frame.is_linked());
        let linked: u64 = linked.map(|number| self.index.weight_of(number..number + 1)).sum();
        let (weight, budget) = (self.index.weight_of(group.clone()), self.budget.bytes() as u64);
        group.len() > 1 && (linked > weight / LARGEST_LINKED_SHARE || weight > budget / 2)
    }

    fn stream_frame(&mut self, number: usize, take: &mut Take<'_>) -> Result<()> {
        let (entries, joined) = (&self.index.entries, self.joined_group(number..number + 1));
        let text = entries[number].text_start..entries[number].text_end();
        if joined.is_none() && entries[number].frame.source_count() > 0 && !text.is_empty() {
            let mut batch = Vec::new();
            return text.clone().step_by(LONGEST_TRACED as usize).try_for_each(|offset| {
                batch.resize(LONGEST_TRACED.min(text.end - offset) as usize, 0);
                self.read(offset, &mut batch).and_then(|()| take(&batch))
            });
        }
        let unit = self.unit_ending_at(joined.unwrap_or(number), text);
        let stream = |content: &mut Content, workers: &Workers, budget: Budget| {
            content.prepare_for_bulk(budget);
            content.stream(
                unit.range.clone(),
                &workers.for_text(unit.range.end - unit.range.start),
                take,
            )
        };
        let next = entries
            .get(number + 1)
            .filter(|next| joined.is_none() && next.frame.source_count() == 0);
        let next =
            next.map(|next| self.unit_ending_at(number + 1, next.text_start..next.text_end()));
        match next.and_then(|next| Some((self.budgets_to_decode_ahead(&unit, &next)?, next))) {
            Some((budgets, next)) => {
                self.cache.shrink_to(budgets[0].bytes() as u64);
                self.with_unit_decoding_ahead([&unit, &next], budgets, stream)
            }
            None => self.with_unit(&unit, stream),
        }
    }
}
