//! Opens an archive whose headers or records are damaged, for reading what is left of it.

use std::io::{Read, Seek, SeekFrom};

use super::Archive;
use super::opened::{LIST_SHARE, Remains};
use crate::error::{Error, ErrorKind, Result};
use crate::format::reading::RecordReader;
use crate::runtime::Resources;
use crate::store::bytes::WindowedBytes;
use crate::store::damaged_index::DamagedIndex;
use crate::store::index::FrameIndex;
use crate::store::losses::Fault;
use crate::store::resync;

impl<R: Read + Seek> Archive<R> {
    /// Opens an archive as [`Archive::with_resources`] does, but even if it is cut short, lacks its start, or has
    /// broken records. Any part or range whose own bytes and sources verify can then be read, and reading
    /// any other fails. [`Archive::warnings`] tells whether damage was met. O(frames + the damaged bytes).
    ///
    /// Where records are lost, it is unknown how much text is. Each such place counts as 2⁴⁸ lost bytes, in one
    /// frame without a payload. So offsets in the whole text are true only up to the first such place, and later
    /// text is reached by its parts. Do not append to such an archive; [`restore`](crate::restore) or
    /// [salvage](Archive::salvage) it first.
    ///
    /// ```
    /// use std::io::{Cursor, Write};
    ///
    /// let mut writer = slpz::Writer::new(Vec::new())?;
    /// for name in ["monday", "tuesday"] {
    ///     writer.begin_file(slpz::FileInfo::new(name))?;
    ///     writer.write_all(name.as_bytes())?;
    ///     writer.checkpoint()?;
    /// }
    /// let mut cut = writer.finish()?;
    /// cut.truncate(cut.len() - 10);
    /// let mut archive = slpz::Archive::open_damaged(Cursor::new(cut), &slpz::Resources::new())?;
    /// assert_eq!(archive.find_part("monday")?.text_len(), 6);
    /// # Ok::<(), slpz::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Archive::with_resources`], but for a damaged input only if no record of it can be found.
    pub fn open_damaged(mut input: R, resources: &Resources) -> Result<Self> {
        let (budget, start) = (resources.budget()?.share(LIST_SHARE), input.stream_position()?);
        let is_fault = |error: &Error| error.is_damage() || error.kind() == ErrorKind::NotAnArchive;
        let error = match FrameIndex::read_settled(&mut input, start, budget) {
            Ok((span, index, records)) => {
                return Archive::of(input, span, index, records, resources);
            }
            Err(error) if is_fault(&error) => error,
            Err(error) => return Err(error),
        };
        let span = start..input.seek(SeekFrom::End(0))?.max(start);
        let bytes = &mut WindowedBytes::new(&mut input, span.clone());
        let followed = resync::follow(bytes, span.clone(), None, &resources.workers(), budget)?;
        if followed.records().next().is_none() {
            return Err(error);
        }
        let DamagedIndex { index, files, interrupted, members, faults } =
            DamagedIndex::of(&followed, bytes, start, budget)?;
        let mut records = RecordReader::default();
        (records.members, records.has_files) = (members, !files.is_empty());
        let mut archive = Archive::of(input, span, index, records, resources)?;
        let first = followed.faults().chain(&faults).map(|fault| fault.bytes().start).min();
        _ = archive
            .opened
            .cache
            .first_damage
            .set(first.or(error.damaged_bytes().map(|bytes| bytes.start)).unwrap_or(0));
        let error = if error.is_damage() { error } else { Error::damaged("its start is lost") };
        archive.opened.remains =
            Some(Remains { files, interrupted, fault: Fault::of(error, 0..0)? });
        Ok(archive)
    }
}
