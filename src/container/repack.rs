//! Compresses an archive's text again.

use std::hash::Hasher;
use std::io::{Read, Seek, Write};

use twox_hash::XxHash3_64;

use super::archive::Archive;
use super::files::FileInfo;
use super::frame::Frame;
use super::options::Options;
use super::writer::Writer;
use crate::error::{Error, Result};

impl<R: Read + Seek> Archive<R> {
    /// Writes the whole text to `out` as one new archive, with the same appended files, and verifies
    /// the old text as it goes. Reading and writing share the memory limit of `options`. O(text).
    ///
    /// # Errors
    /// As for [`Archive::extract`] and [`Writer::with_options`].
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if a frame was imported, since its rules would
    /// be lost.
    pub fn repack<W: Write>(&mut self, out: W, options: &Options) -> Result<W> {
        if !self.frames().all(Frame::has_content_checksum) {
            return Err(Error::invalid_input(
                "it holds an imported grammar, whose rules repacking would lose",
            ));
        }
        let (budget, units) = (options.resources.budget()?, self.store.units_of(0..self.whole_len));
        let need =
            units.iter().map(|unit| self.store.needs_of(unit.last).to_decode).max().unwrap_or(0);
        // Reading gets what it is likely to need and as much again, and writing at least a quarter.
        let for_writing =
            budget.spend(need.saturating_mul(2).min(budget.share(4).bytes() as u64 * 3))?;
        let for_reading = budget.spend(for_writing.bytes() as u64)?;
        let mut writer = Writer::within(out, options, for_writing)?;
        let (files, mut listed_to) = (self.appended_files()?, 0);
        for (file, range) in files {
            writer.list_file_at(listed_to, FileInfo::new(""));
            writer.list_file_at(range.start, file);
            listed_to = range.end;
        }
        writer.list_file_at(listed_to, FileInfo::new(""));
        let mut frames = Vec::from_iter(
            self.frames().map(|frame| (frame.text_len(), frame.fields.content_hash)),
        )
        .into_iter();
        let counts = Vec::from_iter(
            units
                .iter()
                .map(|unit| self.store.entries[unit.last].frame.source_count() as usize + 1),
        );
        let mut counts = counts.into_iter();
        self.store.for_each_unit(&units, for_reading, None, |content, _, workers, budget| {
            content.prepare_for_bulk(budget);
            frames
                .by_ref()
                .take(counts.next().unwrap_or(0))
                .try_fold(0, |start, (len, stated)| {
                    let mut hasher = XxHash3_64::new();
                    content.stream(start..start + len, &workers.for_text(len), |text| {
                        hasher.write(text);
                        Ok(writer.write_all(text)?)
                    })?;
                    match stated.is_none_or(|stated| stated == hasher.finish().to_le_bytes()) {
                        true => Ok(start + len),
                        false => Err(Error::damaged("a frame's text fails its checksum")),
                    }
                })
                .map(drop)
        })?;
        self.store.forget_all_but(None);
        writer.finish()
    }
}
