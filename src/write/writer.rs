//! Provides the streaming [`Writer`], which cuts a text into frames and compresses them into an archive, so
//! that a text of any length can be compressed in bounded memory.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::time::SystemTime;

use super::earlier::EarlierFrames;
use super::fasta::detect::wants_layout;
use super::frame_builder::FrameBuilder;
use super::frame_writer::FrameWriter;
use super::options::Options;
use crate::archive::Archive;
use crate::archive::opened::Opened;
use crate::compress::repair::{Anchors, BLOCK_BYTES};
use crate::error::{Error, Result};
use crate::filetypes::compressed::{Format, SIGNATURE_BYTES};
use crate::format::continuation::{Continuation, FileSoFar};
use crate::format::files::FileInfo;
use crate::format::parity::Rate;
use crate::format::records::temporary_file_failed;
use crate::grammar::Grammar;
use crate::runtime::Budget;
use crate::store::bytes::ArchiveBytes;
use crate::store::protection::{Protection, unprotected_from};
use crate::warning::Warning;

/// Compresses what is written to it, in bounded memory.
///
/// A frame ends when its new content, which is the text less its long repeats, fills the memory
/// limit. A later frame may take excerpts from earlier ones, as far back as the limit allows.
/// Nothing reaches the output before a frame ends, so expect most of the time, O(1) for each byte,
/// to be spent in a few calls. Without [`Writer::finish`] the archive is left cut short.
///
/// ```
/// use std::io::Write;
///
/// let mut writer = slpz::Writer::new(Vec::new())?;
/// writer.write_all(b"to be or not to be")?;
/// let archive = writer.finish()?;
/// assert_eq!(slpz::decompress(&archive)?, b"to be or not to be");
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct Writer<W> {
    frames: FrameWriter<W>,
    /// The number of bytes of the member's text that the writer has handed to frames so far, which excludes the text still
    /// waiting in `block`.
    pushed_bytes: u64,
    /// Each file that has been given to the writer, and the offset in the text at which it starts, kept so
    /// that the archive can list them as parts. An entry with an empty name stands for text that belongs to
    /// no file.
    files: Vec<(FileInfo, u64)>,
    /// The file that the previous member ended with. The text before the first of `files` continues it.
    continued: Option<FileSoFar>,
    /// Whether a member has been ended, so that an empty one need not follow.
    has_ended_member: bool,
    /// Text that has not been given to a frame yet. It is handed over when it reaches [`BLOCK_BYTES`], or
    /// when the frame is ended.
    block: Vec<u8>,
    frame: Option<FrameBuilder>,
    /// Whether an earlier call failed. A frame may then have been lost, so the archive must never get its end
    /// record.
    failed: bool,
    /// The first bytes of the latest file, or of the text if no file was begun. They show whether the input
    /// is already in a compressed format.
    signature: Vec<u8>,
    /// The offset in the text of the latest file's first bytes (`signature`), which are collected to warn
    /// about input that is already compressed. It is 0 if no file was begun.
    signature_start: u64,
}

impl<W: Write> Writer<W> {
    /// A writer with the default [`Options`]. O(1).
    ///
    /// # Errors
    /// This function does not fail at present.
    pub fn new(out: W) -> Result<Self> {
        Writer::with_options(out, &Options::new())
    }

    /// A writer with these options. O(1).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a level outside 1 to 9,
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a memory limit under
    /// [`Resources::LEAST_MEMORY`](crate::Resources::LEAST_MEMORY).
    pub fn with_options(out: W, options: &Options) -> Result<Self> {
        // Check the level first, so that a wrong level is reported before a wrong memory limit.
        options.effort()?;
        Writer::within(out, options, options.resources.budget()?)
    }

    /// A writer of a new member that may take excerpts from the text of `archive`, as far back as the memory
    /// limit allows. The output must be put right after the archive's bytes, less any that
    /// [`Archive::warnings`] says were ignored; [`Appender`](crate::Appender) does that safely. O(the
    /// payloads that may be linked to).
    ///
    /// # Errors
    /// As for [`Writer::with_options`] and [`Archive::extract`].
    pub fn after<R: Read + Seek>(
        archive: &mut Archive<R>,
        out: W,
        options: &Options,
    ) -> Result<Self> {
        let (mut writer, sources) = Writer::following(&archive.opened, out, options)?;
        writer.frames.linker.remember_all(&mut archive.store(), sources).map(|()| writer)
    }

    /// Like [`Writer::after`], but reads the payloads of `archive` only if and when they are needed.
    /// If `options` ask for parity, it also covers the bytes of `archive` that lack such.
    pub(super) fn appending_to(
        mut archive: Archive<File>,
        out: W,
        options: &Options,
    ) -> Result<Self> {
        let (mut writer, sources) = Writer::following(&archive.opened, out, options)?;
        let (len, rate) =
            (archive.finished_len(), Rate::of_percent(options.parity.unwrap_or(0.0))?);
        let start =
            rate.map_or(len, |rate| unprotected_from(&archive.opened.index.parity, rate, len));
        if let Some(copy) = writer.frames.records.unprotected.as_mut().filter(|_| start < len) {
            archive.check_bytes()?;
            archive.store().bytes.copy_to(start..len, &mut |bytes| {
                copy.write_all(bytes).map_err(temporary_file_failed)
            })?;
        }
        writer.frames.linker.earlier =
            Some(Box::new(EarlierFrames::new(archive, sources, options)));
        Ok(writer)
    }

    /// A writer of the member that follows `archive`, and the frames of `archive` that it may link to.
    fn following(archive: &Opened, out: W, options: &Options) -> Result<(Self, Range<usize>)> {
        archive.check_records()?;
        let protection = Protection::of(&archive.index.parity, archive.finished_len());
        let mut writer = Writer::with_options(out, &options.keeping(protection))?;
        let FrameWriter { records, linker, .. } = &mut writer.frames;
        (records.lineage, records.log) =
            (archive.records.lineage.clone(), archive.records.log.clone());
        let count = linker.how_many_fit(archive.index.frames().rev(), &records.lineage);
        Ok((writer, archive.index.entries.len() - count..archive.index.entries.len()))
    }

    pub(super) fn within(out: W, options: &Options, budget: Budget) -> Result<Self> {
        Ok(Writer {
            frames: FrameWriter::new(out, options, budget)?,
            pushed_bytes: 0,
            files: Vec::new(),
            continued: None,
            has_ended_member: false,
            block: Vec::new(),
            frame: None,
            failed: false,
            signature: Vec::new(),
            signature_start: 0,
        })
    }

    /// Makes the text from here on, up to the next call of this method, a [`Part`](crate::Part) with the name
    /// of `file`. The current frame is not ended. O(1), and the name stays in memory until the writer is
    /// finished.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a name that is empty or over 65,535 bytes.
    pub fn begin_file(&mut self, file: FileInfo) -> Result<()> {
        file.check_name()?;
        (self.signature, self.signature_start) = (Vec::new(), self.taken_bytes());
        self.list_file_at(self.taken_bytes(), file);
        Ok(())
    }

    /// Lists `file` as starting at byte `start` of the text. A file with an empty name ends the previous file
    /// without starting a new one.
    pub(crate) fn list_file_at(&mut self, start: u64, file: FileInfo) {
        if self.files.is_empty() && file.name().is_empty() {
            return;
        } else if self.files.is_empty() {
            self.files.push((FileInfo::new(""), 0));
        }
        self.frames.directory.expect_file(start, !file.name().is_empty());
        self.frames.linker.earlier.iter_mut().for_each(|earlier| earlier.expect_name(file.name()));
        self.files.push((file, start));
    }

    pub(crate) fn taken_bytes(&self) -> u64 {
        self.pushed_bytes.saturating_add(self.block.len() as u64)
    }

    /// Compresses all of `input` and returns its length in bytes. This is faster than [`io::copy`], because
    /// it reads the next block while it works on the last.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if reading `input` or writing the output fails.
    pub fn copy_from(&mut self, mut input: impl Read) -> Result<u64> {
        let mut fill = |block: &mut Vec<u8>, kept: usize| -> io::Result<(u64, Anchors)> {
            let len = fill_block(&mut input, block, kept)?;
            Ok((
                len as u64,
                if block.len() == BLOCK_BYTES { Anchors::of(block) } else { Anchors::default() },
            ))
        };
        self.guarded(|writer| {
            let kept = writer.block.len();
            let (mut copied, mut anchors) = fill(&mut writer.block, kept)?;
            let mut full = Vec::new();
            while writer.block.len() == BLOCK_BYTES {
                std::mem::swap(&mut full, &mut writer.block);
                let mut frame = writer.frame_for(&full)?;
                let (len, next) = writer
                    .frames
                    .workers
                    .run_beside(|| frame.push(&full, &anchors), || fill(&mut writer.block, 0))?;
                (copied, anchors, writer.frame) = (copied + len, next, Some(frame));
            }
            Ok(copied)
        })
    }

    /// Ends the current frame, so that all text so far is in the output. Later text cannot take excerpts from
    /// any text so far, which makes the archive larger. In return, a range is quicker to reach in a smaller
    /// frame.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn end_frame(&mut self) -> Result<()> {
        self.write_pending(true).map(|()| self.frames.linker.forget())
    }

    /// Ends the current frame as [`Writer::end_frame`] does, except that later text may still take excerpts
    /// from all text so far.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn flush_frame(&mut self) -> Result<()> {
        self.write_pending(false)
    }

    /// Makes the output a whole archive of all text so far, and flushes it. Writing can then go on, in a new member.
    /// A file that has been begun goes on too: it stays one part, and its time becomes that of the latest
    /// checkpoint. This serves a live stream, for which a [`FlushQueue`](crate::FlushQueue) chooses the moments.
    ///
    /// O(the text since the last checkpoint). To that end, text takes excerpts only from the latest frames once
    /// this has been called. Each checkpoint makes the archive larger, which
    /// [`Archive::repack`] undoes. slpz 1.1 cannot read a file that goes on after a checkpoint.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.frames.linker.keep_to_latest(&self.frames.records.lineage);
        self.write_pending(false)?;
        self.guarded(Writer::end_member)
    }

    pub(super) fn output(&mut self) -> &mut W {
        &mut self.frames.records.out
    }

    /// Writes all text that is not yet in the output. `is_last` says that no later frame will link to this
    /// text.
    fn write_pending(&mut self, is_last: bool) -> Result<()> {
        self.guarded(|writer| {
            writer.push_block()?;
            writer.frames.directory.note_opening();
            writer.frame.take().map_or(Ok(()), |frame| writer.frames.write(frame.finish(), is_last))
        })
    }

    /// Appends the text of `grammar`, as a frame of its own, without expanding it. Rules that the
    /// text does not use are left out and the others renumbered. The frame has a checksum of the
    /// grammar but none of the text. O(n), in memory that the limit does not cover.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn write_grammar(&mut self, grammar: &Grammar) -> Result<()> {
        self.end_frame()?;
        self.pushed_bytes = self.pushed_bytes.saturating_add(grammar.text_len());
        self.guarded(|writer| writer.frames.write_grammar(grammar))
    }

    /// Warnings about the text so far, or about the latest file if one was begun. The only warning is that
    /// the input is compressed already. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let start = [&self.signature, self.rest_of_signature(&self.block)].concat();
        Format::of(&start).map(|format| Warning::Compressed(format.name)).into_iter()
    }

    /// The bytes of `block` that belong to the signature (the input's first bytes, which show whether it is
    /// already compressed) and are not in it yet. `block` must be the text that follows the first
    /// `pushed_bytes` bytes.
    fn rest_of_signature<'a>(&self, block: &'a [u8]) -> &'a [u8] {
        let skipped = self.signature_start.saturating_sub(self.pushed_bytes) as usize;
        let rest = block.get(skipped..).unwrap_or_default();
        &rest[..rest.len().min(SIGNATURE_BYTES - self.signature.len())]
    }

    /// Ends the archive, flushes the output and returns it.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails, or if an earlier call did.
    pub fn finish(mut self) -> Result<W> {
        self.end_frame()?;
        self.end_member().map(|()| self.frames.records.out)
    }

    /// Writes the member's tables and its end, and flushes the output. All text must be in frames.
    fn end_member(&mut self) -> Result<()> {
        self.frames.end_tables()?;
        let (mut end, mut files) = (self.taken_bytes(), std::mem::take(&mut self.files));
        if files.is_empty() && self.continued.is_some() {
            files.push((FileInfo::new(""), 0));
        }
        if end == u64::MAX && !files.is_empty() {
            return Err(Error::invalid_input("named files must have under 2^64 - 1 bytes in all"));
        }
        // Replace each file's start offset by its length, working back from the end of the text.
        files
            .iter_mut()
            .rev()
            .for_each(|(_, start)| *start = std::mem::replace(&mut end, *start) - *start);
        if let Some(earlier) = self.continued
            && let len @ 1.. = std::mem::take(&mut files[0].1)
        {
            let seconds = FileInfo::new("").with_modified(SystemTime::now()).seconds();
            let continuation = Continuation { earlier, len, seconds };
            self.frames.records.write_continuation(&continuation)?;
            self.continued = Some(continuation.after());
        }
        files.retain(|(file, len)| !file.name().is_empty() || *len > 0);
        self.continued =
            files.last().map_or(self.continued, |(file, len)| FileSoFar::of(file.name(), *len));
        self.frames.records.write_files(&files)?;
        if self.frames.records.is_in_member() || !self.has_ended_member {
            self.frames.end_member()?;
        }
        (self.pushed_bytes, self.signature_start, self.has_ended_member) = (0, 0, true);
        Ok(self.frames.records.out.flush()?)
    }

    /// Runs `work` unless an earlier call has failed. If `work` fails or panics, every later call fails too.
    pub(super) fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(Error::from(io::Error::other(
                "an earlier failure left the archive incomplete",
            )));
        }
        work(self).inspect(|_| self.failed = false)
    }

    fn push_block(&mut self) -> Result<()> {
        let mut block = std::mem::take(&mut self.block);
        self.push(&block)?;
        block.clear();
        self.block = block;
        Ok(())
    }

    fn push(&mut self, block: &[u8]) -> Result<()> {
        if !block.is_empty() {
            let mut frame = self.frame_for(block)?;
            frame.push(block, &Anchors::of(block));
            self.frame = Some(frame);
        }
        Ok(())
    }

    /// Counts `block` as pushed, and returns the frame that the caller must push it into. If the current
    /// frame is full, or differs from the block in wanting a FASTA layout, it is written and a new frame is
    /// begun.
    fn frame_for(&mut self, block: &[u8]) -> Result<FrameBuilder> {
        self.signature.extend(self.rest_of_signature(block));
        self.frames.directory.watch(block);
        self.pushed_bytes = self.pushed_bytes.saturating_add(block.len() as u64);
        let was_fasta = self.frame.as_ref().map(FrameBuilder::is_fasta);
        let is_fasta = match was_fasta {
            // A short block, as at the end of a text, is too little to judge by and is not worth a frame of
            // its own.
            Some(was_fasta) if block.len() < BLOCK_BYTES / 16 => was_fasta,
            _ => self.frames.options.fasta_layout && wants_layout(block, was_fasta == Some(true)),
        };
        match self.frame.take() {
            Some(frame) if frame.is_fasta() == is_fasta && frame.has_room(block.len()) => {
                return Ok(frame);
            }
            Some(ended) => {
                self.frames.directory.has_filled_frame |= !ended.has_room(block.len());
                self.frames.write(ended.finish(), false)?
            }
            None => {}
        }
        Ok(self.frames.begin_frame(is_fasta))
    }
}

/// Reads into `block`, after its first `kept` bytes, until it is full or the input ends. Returns the number
/// of bytes read. The block's old bytes are simply overwritten, whereas `read_to_end` would zero them first.
fn fill_block(input: &mut impl Read, block: &mut Vec<u8>, kept: usize) -> io::Result<usize> {
    /// The block starts at this many bytes and grows, so that a short text does not pay for zeroing a whole
    /// block.
    const FIRST_BYTES: usize = 16 << 10;
    let (mut len, mut outcome) = (kept, Ok(()));
    while len < BLOCK_BYTES && outcome.is_ok() {
        if len == block.len() {
            block.resize((8 * len).clamp(FIRST_BYTES, BLOCK_BYTES), 0);
        }
        match input.read(&mut block[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => outcome = Err(error),
        }
    }
    block.truncate(len);
    outcome.map(|()| len - kept)
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let taken = &text[..text.len().min(BLOCK_BYTES - self.block.len())];
        self.guarded(|writer| {
            if taken.len() == BLOCK_BYTES {
                return writer.push(taken);
            }
            writer.block.extend_from_slice(taken);
            if writer.block.len() == BLOCK_BYTES { writer.push_block() } else { Ok(()) }
        })?;
        Ok(taken.len())
    }

    /// Flushes the output. It does not end the frame; [`Writer::end_frame`] does.
    fn flush(&mut self) -> io::Result<()> {
        self.frames.records.out.flush()
    }
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("options", &self.frames.options).finish_non_exhaustive()
    }
}
