//! Repacks an archive: decompresses its text and compresses it into a new archive of one member, for example
//! to use another level or to merge the members that appends have added.

use std::io::{Read, Seek, Write};

use super::options::Options;
use super::writer::Writer;
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::format::files::FileInfo;
use crate::format::frame::Frame;
use crate::runtime::Budget;
use crate::store::access::Store;

/// The fewest bytes of memory that reading gets. The estimate for a small group leaves out tables of a fixed size.
const LEAST_FOR_READING: u64 = 1 << 20;

impl<R: Read + Seek> Archive<R> {
    /// Writes the whole text to `out` as one new archive, with the same appended files and rate of parity, and
    /// verifies the old text as it goes. Reading and writing share the memory limit of `options`. O(text).
    ///
    /// # Errors
    /// As for [`Archive::extract`] and [`Writer::with_options`].
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if a frame was imported, since its rules would
    /// be lost.
    pub fn repack<W: Write>(&mut self, out: W, options: &Options) -> Result<W> {
        self.opened.check_records()?;
        if !self.frames().all(Frame::has_content_checksum) {
            return Err(Error::invalid_input(
                "it holds an imported grammar, whose rules repacking would lose",
            ));
        }
        let (mut writer, for_reading) = self.rewriter(out, options)?;
        let (files, mut listed_to) = (self.appended_files()?, 0);
        for (file, range) in files {
            writer.list_file_at(listed_to, FileInfo::new(""));
            writer.list_file_at(range.start, file);
            listed_to = range.end;
        }
        writer.list_file_at(listed_to, FileInfo::new(""));
        let mut store = Store { budget: for_reading, ..self.store() };
        store.stream_text(&mut |text| Ok(writer.write_all(text)?))?;
        store.cache.clear();
        writer.finish()
    }

    /// A writer for this archive's text, which keeps its rate of parity, and the budget that is left for reading.
    pub(crate) fn rewriter<W: Write>(
        &mut self,
        out: W,
        options: &Options,
    ) -> Result<(Writer<W>, Budget)> {
        let (budget, whole_len) = (options.resources.budget()?, self.whole_len());
        let units = self.store().units_of(0..whole_len);
        let need = units
            .iter()
            .map(|unit| self.opened.index.needs_of(unit.last).to_decode)
            .max()
            .unwrap_or(0);
        // Reading gets twice the memory that decoding is likely to need, but writing keeps at least a quarter
        // of the budget.
        let for_writing = budget.spend(
            need.saturating_mul(2).max(LEAST_FOR_READING).min(budget.share(4).bytes() as u64 * 3),
        )?;
        let for_reading = budget.spend(for_writing.bytes() as u64)?;
        Ok((Writer::within(out, &options.keeping(self.protection()), for_writing)?, for_reading))
    }
}
