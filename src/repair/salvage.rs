//! Writes a sound archive of all that can be proved right in a damaged one.

use std::io::{Read, Seek, Write};

use super::survey::{Damage, Kept};
use crate::archive::Archive;
use crate::error::Result;
use crate::filetypes::extents::Extents;
use crate::store::access::Store;
use crate::store::content::Content;
use crate::store::unit_choice::LONGEST_TRACED;
use crate::write::options::Options;
use crate::write::writer::Writer;

impl<R: Read + Seek> Archive<R> {
    /// Writes a new archive of all the text that can be proved right to `out`, and returns `out` with the
    /// [survey](Archive::survey) of what is lost. Open a damaged archive with [`Archive::open_damaged`] for this.
    /// Reading and writing share the memory limit of `options`, and the rate of any parity is kept. O(text).
    ///
    /// A sound file keeps its name. No other text has that name, so nothing incomplete passes for the file:
    ///
    /// | What is left | Its name |
    /// | --- | --- |
    /// | A fragment of a file | `NAME.bytes-FIRST-LAST`, or `NAME.piece-NUMBER` if its place is unknown |
    /// | A fragment of text that is in no file | Likewise, with `text` or `part-NUMBER` for `NAME` |
    /// | A file in a damaged tar | `TAR/PATH`, with its mode and time but not its owner |
    /// | The folders, symbolic links and devices of a damaged tar | `TAR.links-and-folders.tar` |
    ///
    /// # Errors
    /// As for [`Archive::survey`] and [`Writer::with_options`].
    pub fn salvage<W: Write>(&mut self, out: W, options: &Options) -> Result<(W, Damage)> {
        let (damage, kept) = self.sort_out()?;
        let (mut writer, for_reading) = self.rewriter(out, options)?;
        let (mut store, mut batch) = (Store { budget: for_reading, ..self.store() }, Vec::new());
        store.cache.clear();
        for Kept { file, text, is_open_tar } in kept {
            writer.list_file_at(writer.taken_bytes(), file);
            text.iter()
                .try_for_each(|extents| copy(&mut store, extents, &mut writer, &mut batch))?;
            writer.write_all(if is_open_tar { &[0; 1024] } else { &[] })?;
        }
        store.cache.clear();
        Ok((writer.finish()?, damage))
    }
}

/// Writes the text at `extents` to `writer`. An imported frame stays a grammar, since its text may be enormous.
fn copy(
    store: &mut Store<'_>,
    extents: &Extents,
    writer: &mut Writer<impl Write>,
    batch: &mut Vec<u8>,
) -> Result<()> {
    let mut done = 0;
    while done < extents.len() {
        let (stored, mut len) =
            (extents.stored().start + done, (extents.len() - done).min(LONGEST_TRACED));
        if !extents.has_holes() {
            let entry = &store.index.entries[store.index.frame_at(stored)];
            let is_whole = entry.text_start == stored && entry.text_end() <= extents.stored().end;
            if is_whole
                && !entry.frame.has_content_checksum()
                && !entry.frame.is_linked()
                && !entry.frame.is_fasta()
            {
                let unit =
                    store.unit_ending_at(store.index.frame_at(stored), stored..entry.text_end());
                store.with_unit(&unit, |content, _, _| match content {
                    Content::Coded(coded) => writer.write_grammar(&coded.grammar),
                    Content::Stored(text) => Ok(writer.write_all(text)?),
                })?;
                done += entry.frame.text_len();
                continue;
            }
            len = len.min(entry.text_end() - stored);
        }
        batch.resize(len as usize, 0);
        done += store.read_file(extents, done, batch)? as u64;
        writer.write_all(batch)?;
    }
    Ok(())
}
