//! Decompression, as a stream.

use std::fmt;
use std::hash::Hasher;
use std::io::{self, BufRead, Read, Write};

use twox_hash::XxHash3_64;

use super::content::{BATCH_BYTES, Content};
use super::frame::Frame;
use super::records::{RecordReader, read_payload};
use crate::error::{Error, Result};
use crate::resources::{Budget, Resources};
use crate::warning::Warning;
use crate::workers::Workers;

/// The frame that is being expanded.
struct Expansion {
    content: Content,
    offset: u64,
    /// The hash that the text must have, and that of the text so far.
    check: Option<([u8; 8], XxHash3_64)>,
}

/// A frame whose header has been read, and its content if that has been too.
type Upcoming = (Frame, Option<Content>);

/// Decompresses an archive, or several joined end to end, in bounded memory.
///
/// A frame's payload is verified before any of its text is given out, and its text once all of
/// that has been. Time is O(1) for each byte of text and for each symbol of the grammar. Through
/// [`Read`], an [`Error`] arrives inside an [`io::Error`]; `Error::from` takes it out again.
///
/// ```
/// use std::io::Read;
///
/// let archive = slpz::compress(b"to be or not to be")?;
/// let mut text = String::new();
/// slpz::Reader::new(&archive[..])?.read_to_string(&mut text)?;
/// assert_eq!(text, "to be or not to be");
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct Reader<R> {
    input: R,
    records: RecordReader,
    workers: Workers,
    budget: Budget,
    expansion: Option<Expansion>,
    reads_ahead: bool,
    /// What followed the present frame, if that has been read.
    ahead: Option<Result<Option<Upcoming>>>,
    buffer: Vec<u8>,
    consumed: usize,
    /// Reading on after an error could pass over a frame unnoticed, so the error is repeated.
    failure: Option<Error>,
}

impl<R: Read> Reader<R> {
    /// A reader with the default [`Resources`]. It reads nothing yet. O(1).
    ///
    /// # Errors
    /// None at present.
    pub fn new(input: R) -> Result<Self> {
        Reader::with_resources(input, &Resources::new())
    }

    /// A reader within these limits. O(1).
    ///
    /// # Errors
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit under the least.
    pub fn with_resources(input: R, resources: &Resources) -> Result<Self> {
        Ok(Reader {
            input,
            records: RecordReader::default(),
            workers: resources.workers(),
            budget: resources.budget()?,
            expansion: None,
            reads_ahead: false,
            ahead: None,
            buffer: Vec::new(),
            consumed: 0,
            failure: None,
        })
    }

    /// Lets [`Reader::copy_to`] and [`Reader::verify`] decode the next frame during the work on
    /// this one, where memory allows. A frame's text then waits until the next frame has been read,
    /// so leave it off, as it is at first, if the input is still being written.
    #[must_use]
    pub fn read_ahead(self, read_ahead: bool) -> Self {
        Reader { reads_ahead: read_ahead, ..self }
    }

    /// Writes the rest of the text to `out` and returns its length, or `u64::MAX` if it is longer.
    /// This is faster than [`io::copy`], as it writes while it works.
    ///
    /// # Errors
    /// [`NotAnArchive`](crate::ErrorKind::NotAnArchive), [`Truncated`](crate::ErrorKind::Truncated),
    /// [`Damaged`](crate::ErrorKind::Damaged) or [`TooNew`](crate::ErrorKind::TooNew) for a bad
    /// archive; [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a frame that is too large for
    /// the limit; [`Io`](crate::ErrorKind::Io) if either side fails.
    pub fn copy_to(&mut self, mut out: impl Write) -> Result<u64> {
        self.guarded(|reader| reader.drain(Some(&mut out)))
    }

    /// Checks the rest of the archive as [`Reader::copy_to`] would, and returns the same length. A
    /// frame with no checksum of its text is validated, but not expanded.
    ///
    /// # Errors
    /// As for [`Reader::copy_to`].
    pub fn verify(&mut self) -> Result<u64> {
        self.guarded(|reader| reader.drain(None))
    }

    /// What has been noticed so far: zeros after the archive, once its end is reached. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.records.warning.iter().cloned()
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.duplicate()),
            None => work(self).inspect_err(|error| self.failure = Some(error.duplicate())),
        }
    }

    fn drain(&mut self, mut out: Option<&mut dyn Write>) -> Result<u64> {
        let buffered = &std::mem::take(&mut self.buffer)[std::mem::take(&mut self.consumed)..];
        out.iter_mut().try_for_each(|out| out.write_all(buffered))?;
        let mut len = buffered.len() as u64;
        while let Some(mut expansion) = self.take_expansion()? {
            let Expansion { content, offset, check } = &mut expansion;
            len = len.saturating_add(content.text_len() - *offset);
            if out.is_some() || check.is_some() {
                content.prepare_for_bulk(self.budget);
                self.beside_next_frame(content, |workers| {
                    content.stream(*offset, workers, |text| {
                        check.iter_mut().for_each(|(_, hasher)| hasher.write(text));
                        Ok(out.iter_mut().try_for_each(|out| out.write_all(text))?)
                    })
                })?;
            }
            expansion.finish()?;
        }
        Ok(len)
    }

    /// Does `work` on the `present` frame, and meanwhile decodes the next if it may.
    /// A fault of that frame waits until its own turn comes.
    fn beside_next_frame<T>(&mut self, present: &Content, work: impl FnOnce(&Workers) -> T) -> T {
        let Reader { input, records, workers, budget, ahead, .. } = self;
        let workers = &workers.for_text(present.text_len());
        if !(self.reads_ahead && workers.can_overlap()) {
            return work(workers);
        }
        let room = budget.spend(present.memory_bytes()).ok();
        match records.next_frame(input) {
            Ok(Some(frame)) if room.and_then(|room| frame.budget_beside(room)).is_some() => {
                let payload = read_payload(input, &frame);
                let decode = || {
                    let content = payload.and_then(|payload| Content::decode(&frame, payload));
                    *ahead = Some(content.map(|content| Some((frame, Some(content)))));
                };
                workers.run_beside(decode, || work(workers))
            }
            header => {
                *ahead = Some(header.map(|frame| frame.map(|frame| (frame, None))));
                work(workers)
            }
        }
    }

    /// The unfinished frame, or else the next one.
    fn take_expansion(&mut self) -> Result<Option<Expansion>> {
        if self.expansion.is_some() {
            return Ok(self.expansion.take());
        }
        let upcoming = match self.ahead.take() {
            Some(upcoming) => upcoming?,
            None => self.records.next_frame(&mut self.input)?.map(|frame| (frame, None)),
        };
        let Some((frame, content)) = upcoming else { return Ok(None) };
        let content = match content {
            Some(content) => content,
            None => {
                self.budget.spend(frame.memory_to_decode())?;
                let payload = read_payload(&mut self.input, &frame)?;
                self.workers.for_text(frame.text_len()).run(|| Content::decode(&frame, payload))?
            }
        };
        let check = frame.fields.content_hash.map(|hash| (hash, XxHash3_64::new()));
        Ok(Some(Expansion { content, offset: 0, check }))
    }

    fn refill(&mut self) -> Result<()> {
        while self.consumed == self.buffer.len() {
            let Some(mut expansion) = self.take_expansion()? else { break };
            let Expansion { content, offset, check } = &mut expansion;
            content.prepare_for_bulk(self.budget);
            self.buffer.resize((content.text_len() - *offset).min(BATCH_BYTES as u64) as usize, 0);
            self.workers
                .for_text(content.text_len())
                .run(|| content.read_in_parallel(*offset, &mut self.buffer));
            check.iter_mut().for_each(|(_, hasher)| hasher.write(&self.buffer));
            (self.consumed, *offset) = (0, *offset + self.buffer.len() as u64);
            if *offset < content.text_len() {
                self.expansion = Some(expansion);
            } else {
                expansion.finish()?;
            }
        }
        Ok(())
    }
}

impl Expansion {
    fn finish(self) -> Result<()> {
        match self.check {
            Some((stated, hasher)) if hasher.finish().to_le_bytes() != stated => {
                Err(Error::damaged("a frame's text fails its checksum"))
            }
            _ => Ok(()),
        }
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.guarded(Reader::refill)?;
        Ok(&self.buffer[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed = self.consumed.saturating_add(len).min(self.buffer.len());
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
