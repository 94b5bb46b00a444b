//! Compression, as a stream.

use std::fmt;
use std::io::{self, Read, Write};

use super::coding_choice::code;
use super::frame_builder::{FrameBuilder, Packed};
use super::metadata::Fields;
use super::records::RecordWriter;
use super::{Coding, Options, fasta};
use crate::compressed::{Format, SIGNATURE_BYTES};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar};
use crate::repair::{self, Anchors, BLOCK_BYTES, Effort};
use crate::warning::Warning;
use crate::workers::Workers;

/// Stored frames are short, because a reader verifies a whole frame before it uses a byte.
const STORED_FRAME_BYTES: usize = 2 << 20;

/// Compresses what is written to it, in bounded memory.
///
/// A frame ends when its new content, which is the text less its long repeats, fills the memory
/// limit. Nothing reaches the output before that, so expect most of the time, O(1) for each byte,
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
    records: RecordWriter<W>,
    options: Options,
    effort: Effort,
    workers: Workers,
    most_new_bytes: usize,
    block: Vec<u8>,
    frame: Option<FrameBuilder>,
    /// The text of the frames that are written.
    done_bytes: u64,
    /// A frame was lost, so the archive must never get its end record.
    failed: bool,
    /// The first bytes of the text, by which it is known if it is compressed already.
    signature: Vec<u8>,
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
        Ok(Writer {
            records: RecordWriter::new(out),
            options: options.clone(),
            effort: options.effort()?,
            workers: options.resources.workers(),
            most_new_bytes: repair::most_new_bytes(options.resources.budget()?),
            block: Vec::new(),
            frame: None,
            done_bytes: 0,
            failed: false,
            signature: Vec::new(),
        })
    }

    /// Compresses all of `input` and returns its length. This is faster than [`io::copy`], as it
    /// reads while it works.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if either side fails.
    pub fn copy_from(&mut self, mut input: impl Read) -> Result<u64> {
        let mut fill = |block: &mut Vec<u8>, kept: usize| -> io::Result<(u64, Anchors)> {
            let len = fill_block(&mut input, block, kept)?;
            Ok((len as u64, Anchors::of(block)))
        };
        self.guarded(|writer| {
            let kept = writer.block.len();
            let (mut copied, mut anchors) = fill(&mut writer.block, kept)?;
            let mut full = Vec::new();
            while writer.block.len() == BLOCK_BYTES {
                std::mem::swap(&mut full, &mut writer.block);
                let mut frame = writer.frame_for(&full)?;
                let (len, next) = writer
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
        self.guarded(|writer| {
            writer.push_block()?;
            writer.frame.take().map_or(Ok(()), |frame| writer.write_frame(frame))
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
        self.guarded(|writer| {
            let rules = grammar.rules().tidy(BYTE_SYMBOLS, grammar.rule_count(), |_| true);
            let (text_len, level) = (grammar.text_len(), writer.options.level);
            let (fields, payload) =
                writer.workers.for_text(text_len).run(|| code(&rules, text_len, level))?;
            writer.records.write_frame(Fields { text_len, ..fields }, &payload)
        })
    }

    /// What has been noticed of the text so far: that it is compressed already. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let start: Vec<u8> =
            self.signature.iter().chain(&self.block).take(SIGNATURE_BYTES).copied().collect();
        Format::of(&start).map(|format| Warning::Compressed(format.name)).into_iter()
    }

    /// Ends the archive, flushes the output and returns it.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the output fails, or if an earlier call did.
    pub fn finish(mut self) -> Result<W> {
        self.end_frame()?;
        self.records.write_end()?;
        self.records.out.flush()?;
        Ok(self.records.out)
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
        self.signature.extend(block.iter().take(SIGNATURE_BYTES - self.signature.len()));
        let was_fasta = self.frame.as_ref().map(FrameBuilder::is_fasta);
        let is_fasta = match was_fasta {
            // The end of a text is too little to judge by, and not worth a frame.
            Some(was_fasta) if block.len() < BLOCK_BYTES / 16 => was_fasta,
            _ => self.options.fasta_layout && fasta::wants_layout(block, was_fasta == Some(true)),
        };
        match self.frame.take() {
            Some(frame)
                if frame.is_fasta() == is_fasta
                    && frame.has_room(block.len(), self.most_new_bytes) =>
            {
                return Ok(frame);
            }
            Some(full) => self.write_frame(full)?,
            None => {}
        }
        Ok(FrameBuilder::new(is_fasta, self.effort))
    }

    fn write_frame(&mut self, frame: FrameBuilder) -> Result<()> {
        let (options, done_bytes, text_len) = (&self.options, self.done_bytes, frame.text_len());
        let report = |share: f64| options.report(done_bytes + (text_len as f64 * share) as u64);
        match self.workers.for_text(text_len).run(|| frame.pack(options, &report))? {
            Packed::Coded(fields, payload) => self.records.write_frame(fields, &payload)?,
            Packed::Incompressible(outline) => {
                self.write_stored(text_len, |offset, out| outline.read(offset, out))?
            }
            Packed::NoSmaller(content) => {
                self.write_stored(text_len, |offset, out| content.read(offset, out))?
            }
        }
        self.done_bytes += text_len;
        self.options.report(self.done_bytes);
        Ok(())
    }

    fn write_stored(&mut self, text_len: u64, read: impl Fn(u64, &mut [u8])) -> Result<()> {
        let mut text = Vec::new();
        (0..text_len).step_by(STORED_FRAME_BYTES).try_for_each(|offset| {
            text.resize((text_len - offset).min(STORED_FRAME_BYTES as u64) as usize, 0);
            read(offset, &mut text);
            let fields = Fields {
                kind: Coding::Stored.kind(),
                text_len: text.len() as u64,
                ..Fields::default()
            };
            self.records.write_frame(fields, &text)
        })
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
        self.records.out.flush()
    }
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("options", &self.options).finish_non_exhaustive()
    }
}
