//! Compares archives, or the parts of one.

use std::io::{Read, Seek};

use super::Archive;
use crate::error::Result;
use crate::parts::part::Part;
use crate::scan::asking::{Frames, TextFiles, ask};
use crate::stats::compare::Comparison;
use crate::stats::query::Query;
use crate::warning::Warnings;

impl<R: Read + Seek> Archive<R> {
    /// How alike each two of `archives` are in their grams, within the limits of the first. Each is counted
    /// once, as by [`Archive::stats`]. Its distinct grams are then kept, on disk if need be, and each takes
    /// O(q + m²) if m texts have it. The query's `min_count` drops a gram from each text that has it less often,
    /// and its `top` limits [`Comparison::into_telling_grams`].
    ///
    /// # Errors
    /// As for [`Archive::stats`], with [`Error::archive_index`](crate::Error::archive_index) saying which failed.
    /// The pairs take 32 bytes each, of a sixth of the memory limit.
    pub fn compare(archives: &mut [Self], query: &Query) -> Result<Comparison> {
        let resources = archives.first().map(|first| first.resources.clone()).unwrap_or_default();
        let text_len = archives.iter().map(Archive::text_len).fold(0, u64::saturating_add);
        query.compare(archives.len(), text_len, &resources, |index, comparer| {
            let archive = &mut archives[index];
            let counted =
                ask(vec![archive.as_text(query.scan_plan())?], |texts| comparer.add(&mut texts[0]));
            archive.store.forget_all_but(None);
            counted
        })
    }

    /// [`Archive::compare`] for any `parts` of this archive. In order, their frames are decoded least often.
    ///
    /// # Errors
    /// As for [`Archive::compare`], where the index is a part's; and [`InvalidInput`](crate::ErrorKind::InvalidInput)
    /// for a part that lies outside the text.
    pub fn compare_parts(&mut self, parts: &[Part], query: &Query) -> Result<Comparison> {
        parts.iter().try_for_each(|part| part.check_within(self.whole_len))?;
        let text_len = parts.iter().map(Part::text_len).fold(0, u64::saturating_add);
        self.text_warnings = Warnings::default();
        query.compare(parts.len(), text_len, &self.resources, |index, comparer| {
            let part = TextFiles::one(parts[index].clone());
            let text = Frames::new(&mut self.store, part, &mut self.text_warnings);
            ask(vec![text], |texts| comparer.add(&mut texts[0]))
        })
    }
}
