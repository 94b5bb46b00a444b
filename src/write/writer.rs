//! Compression, as a stream.

use std::fmt;
use std::io::{self, Read, Seek, Write};

use super::fasta::detect::wants_layout;
use super::frame_builder::FrameBuilder;
use super::frame_writer::FrameWriter;
use super::options::Options;
use crate::archive::Archive;
use crate::compress::repair::{Anchors, BLOCK_BYTES};
use crate::error::{Error, Result};
use crate::filetypes::compressed::{Format, SIGNATURE_BYTES};
use crate::format::files::FileInfo;
use crate::grammar::Grammar;
use crate::runtime::Budget;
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
    /// The text before the block.
    pushed_bytes: u64,
    /// Each file so far, and where its text starts.
    files: Vec<(FileInfo, u64)>,
    block: Vec<u8>,
    frame: Option<FrameBuilder>,
    /// A frame was lost, so the archive must never get its end record.
    failed: bool,
    /// The first bytes of the text or of the latest file, by which it is known if that is compressed already;
    /// and where that starts.
    signature: Vec<u8>,
    signature_start: u64,
}

impl<W: Write> Writer<W> {
    /// A writer with the default [`Options`]. O(1).
    ///
    /// # Errors
    /// None at present.
    pub fn new(out: W) -> Result<Self> {
        Writer::with_options(out, &Options::new())
    }

    /// A writer with these options. O(1).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a level outside 1 to 9,
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit under the least.
    pub fn with_options(out: W, options: &Options) -> Result<Self> {
        // A wrong level is reported before a wrong limit.
        options.effort()?;
        Writer::within(out, options, options.resources.budget()?)
    }

    /// A writer of a member that shares all that `archive` holds, as far back as the memory limit
    /// allows. Its bytes must be put right after the archive's, less any that
    /// [`Archive::warnings`] says were ignored; [`Appender`](crate::Appender) does that safely.
    /// O(the payloads that may be linked to).
    ///
    /// # Errors
    /// As for [`Writer::with_options`] and [`Archive::extract`].
    pub fn after<R: Read + Seek>(
        archive: &mut Archive<R>,
        out: W,
        options: &Options,
    ) -> Result<Self> {
        let mut writer = Writer::with_options(out, options)?;
        let FrameWriter { records, linker, .. } = &mut writer.frames;
        records.lineage = archive.records.lineage.clone();
        let mut store = archive.store();
        let entries = &store.index.entries;
        let sources = linker.how_many_fit(store.index.frames().rev(), &records.lineage);
        for (number, entry) in entries.iter().enumerate().skip(entries.len() - sources) {
            linker.remember(entry.frame.clone(), store.payload_of(number)?, false);
        }
        Ok(writer)
    }

    pub(super) fn within(out: W, options: &Options, budget: Budget) -> Result<Self> {
        Ok(Writer {
            frames: FrameWriter::new(out, options, budget)?,
            pushed_bytes: 0,
            files: Vec::new(),
            block: Vec::new(),
            frame: None,
            failed: false,
            signature: Vec::new(),
            signature_start: 0,
        })
    }

    /// Makes the text from here on, up to the next such call, a [`Part`](crate::Part) with this name.
    /// It ends no frame. O(1), and the name stays in memory to the end.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a name that is empty or over 65,535 bytes.
    pub fn begin_file(&mut self, file: FileInfo) -> Result<()> {
        file.check_name()?;
        (self.signature, self.signature_start) = (Vec::new(), self.taken_bytes());
        self.list_file_at(self.taken_bytes(), file);
        Ok(())
    }

    /// Has `file` start at this place of the text. An empty name ends the one before, and starts none.
    pub(super) fn list_file_at(&mut self, start: u64, file: FileInfo) {
        if self.files.is_empty() && file.name().is_empty() {
            return;
        } else if self.files.is_empty() {
            self.files.push((FileInfo::new(""), 0));
        }
        self.files.push((file, start));
    }

    fn taken_bytes(&self) -> u64 {
        self.pushed_bytes.saturating_add(self.block.len() as u64)
    }

    /// Compresses all of `input` and returns its length. This is faster than [`io::copy`], as it
    /// reads while it works.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if either side fails.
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

    /// Ends the current frame, so that all text so far is in the output. Later text cannot refer to
    /// it, which costs size; a range is quicker to reach in a smaller frame.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn end_frame(&mut self) -> Result<()> {
        self.write_pending(true).map(|()| self.frames.linker.forget())
    }

    /// [`Writer::end_frame`], except that later text may still take excerpts from all text so far.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails.
    pub fn flush_frame(&mut self) -> Result<()> {
        self.write_pending(false)
    }

    fn write_pending(&mut self, is_last: bool) -> Result<()> {
        self.guarded(|writer| {
            writer.push_block()?;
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

    /// What has been noticed of the text so far, or of the latest file if one was begun: that it is compressed already. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let start = [&self.signature, self.rest_of_signature(&self.block)].concat();
        Format::of(&start).map(|format| Warning::Compressed(format.name)).into_iter()
    }

    /// What the signature still lacks, as far as `block` has it. That follows the text that has been pushed.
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
        let (mut end, mut records, mut files) =
            (self.taken_bytes(), self.frames.records, self.files);
        if end == u64::MAX && !files.is_empty() {
            return Err(Error::invalid_input("named files must have under 2^64 - 1 bytes in all"));
        }
        // Each start becomes a length.
        files
            .iter_mut()
            .rev()
            .for_each(|(_, start)| *start = std::mem::replace(&mut end, *start) - *start);
        files.retain(|(file, len)| !file.name().is_empty() || *len > 0);
        records.write_files(&files)?;
        records.write_end()?;
        records.out.flush()?;
        Ok(records.out)
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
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

    /// The frame that `block` goes into. Writes the current one if it cannot be that.
    fn frame_for(&mut self, block: &[u8]) -> Result<FrameBuilder> {
        self.signature.extend(self.rest_of_signature(block));
        self.pushed_bytes = self.pushed_bytes.saturating_add(block.len() as u64);
        let was_fasta = self.frame.as_ref().map(FrameBuilder::is_fasta);
        let is_fasta = match was_fasta {
            // The end of a text is too little to judge by, and not worth a frame.
            Some(was_fasta) if block.len() < BLOCK_BYTES / 16 => was_fasta,
            _ => self.frames.options.fasta_layout && wants_layout(block, was_fasta == Some(true)),
        };
        match self.frame.take() {
            Some(frame) if frame.is_fasta() == is_fasta && frame.has_room(block.len()) => {
                return Ok(frame);
            }
            Some(full) => self.frames.write(full.finish(), false)?,
            None => {}
        }
        Ok(self.frames.begin_frame(is_fasta))
    }
}

/// Reads into `block` after its first `kept` bytes until it is full or the input ends, and returns
/// how much that was. Old bytes are overwritten, as `read_to_end` would clear them first.
fn fill_block(input: &mut impl Read, block: &mut Vec<u8>, kept: usize) -> io::Result<usize> {
    /// The block grows from this size, so that a short text does not pay for clearing all of it.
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
