//! Decompresses an archive from front to back in bounded memory. It never seeks, so the input can be a pipe.

use std::fmt;
use std::hash::Hasher;
use std::io::{self, BufRead, Read, Write};
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::content::{BATCH_BYTES, Content};
use super::decode::{Group, Joining, decode_beside};
use super::frame_stream::FrameStream;
use super::history::History;
use crate::error::{Error, Result};
use crate::format::frame::Frame;
use crate::format::payload::Payload;
use crate::runtime::{Budget, Resources, Workers};
use crate::warning::Warning;

/// A decoded frame whose text a [`Reader`] is giving out, with how far it has got, so that the next read can
/// carry on.
struct Expansion {
    content: Content,
    offset: u64,
    /// The frame, and a hasher that has seen the text given out so far, which is checked at the frame's end.
    /// `None` if the frame states no hash of its text.
    check: Option<(Frame, XxHash3_64)>,
    /// Whether a checksum covers the frame's text, which for a stored frame is that of its payload.
    has_checksum: bool,
    /// If `content` is a group whose last frame is the one being expanded: the group's number of frames, and
    /// the state that is needed to join more frames to it. `None` for a frame without sources.
    group: Option<(usize, Joining)>,
}

/// The next frame: its header, its payload if that has been read, and its content if that has been decoded.
type Upcoming = (Frame, Option<Payload>, Option<Content>);

/// The frames that are kept as possible sources may weigh up to the budget divided by this number. A frame's
/// weight is the memory that it would take if it were joined into a group.
const HISTORY_SHARE: u64 = 2;
/// The claims of a directory that wait for their text may take the budget divided by this number.
const CLAIMS_SHARE: u64 = 8;

/// Decompresses an archive, or several joined end to end, in bounded memory.
///
/// A frame's payload is verified before any of its text is given out. The checksum of its text is verified
/// once the frame has been expanded to its end. Time is O(1) for each byte of text and for each symbol of the
/// grammar. Through [`Read`], an [`Error`] arrives inside an [`io::Error`]; `Error::from` takes it out again.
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
    frames: FrameStream<R>,
    /// The offset in the archive's text at which the latest frame that was decoded ends.
    decoded_to: u128,
    /// The bytes of the archive that the payload of that frame takes, which an error in its text names.
    latest_payload: Range<u64>,
    workers: Workers,
    budget: Budget,
    history: History,
    expansion: Option<Expansion>,
    reads_ahead: bool,
    /// The result of reading ahead past the current frame, or `None` if nothing has been read ahead.
    /// `Ok(None)` means that the archive ends there.
    ahead: Option<Result<Option<Upcoming>>>,
    buffer: Vec<u8>,
    consumed: usize,
    /// The first error, which every later call returns again. Reading on after an error could skip a frame
    /// unnoticed.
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

    /// A reader that keeps to the limits in `resources`. It reads nothing yet. O(1).
    ///
    /// # Errors
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if the memory limit is under the smallest that is allowed.
    pub fn with_resources(input: R, resources: &Resources) -> Result<Self> {
        Ok(Reader {
            frames: FrameStream::new(input),
            decoded_to: 0,
            latest_payload: 0..0,
            workers: resources.workers(),
            budget: resources.budget()?,
            history: History::default(),
            expansion: None,
            reads_ahead: false,
            ahead: None,
            buffer: Vec::new(),
            consumed: 0,
            failure: None,
        })
    }

    /// Lets [`Reader::copy_to`] and [`Reader::verify`] decode the next frame while they work on the current
    /// one, where memory allows. This is off by default. A frame's text is then held back until the next
    /// frame has been read, so leave it off if the input is still being written.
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
    /// frame with no checksum of its text is validated, but not expanded. If nothing has been read yet, this also
    /// proves that the archive's directory is true of its text.
    ///
    /// # Errors
    /// As for [`Reader::copy_to`].
    pub fn verify(&mut self) -> Result<u64> {
        self.guarded(|reader| {
            reader.frames.start_proving(reader.budget.share(CLAIMS_SHARE));
            reader.drain(None)
        })
    }

    /// The warnings about the input so far: an unfinished append, or zeros after the archive, which are
    /// noticed only once its end is reached. O(1).
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.frames.records.warnings()
    }

    /// Whether any parity has been passed so far. A reader verifies its checksum, and
    /// [`Archive::verify_parity`](crate::Archive::verify_parity) that it is true. O(1).
    pub fn has_met_parity(&self) -> bool {
        self.frames.has_met_parity
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.duplicate()),
            None => work(self)
                .map_err(|error| error.at(self.latest_payload.clone()))
                .inspect_err(|error| self.failure = Some(error.duplicate())),
        }
    }

    fn drain(&mut self, mut out: Option<&mut dyn Write>) -> Result<u64> {
        let buffered = &std::mem::take(&mut self.buffer)[std::mem::take(&mut self.consumed)..];
        out.iter_mut().try_for_each(|out| out.write_all(buffered))?;
        let mut len = buffered.len() as u64;
        while let Some(mut expansion) = self.take_expansion()? {
            let Expansion { content, offset, check, has_checksum, .. } = &mut expansion;
            len = len.saturating_add(content.text_len() - *offset);
            if out.is_some() || *has_checksum {
                let mut at = self.decoded_to - u128::from(content.text_len() - *offset);
                content.prepare_for_bulk(self.budget_left());
                self.beside_next_frame(
                    content,
                    content.text_len() - *offset,
                    |workers, frames| {
                        content.stream(*offset..content.text_len(), workers, |text| {
                            check.iter_mut().for_each(|(_, hasher)| hasher.write(text));
                            frames.prove(at, text)?;
                            at += text.len() as u128;
                            Ok(out.iter_mut().try_for_each(|out| out.write_all(text))?)
                        })
                    },
                )?;
            }
            expansion.finish(&mut self.history)?;
        }
        self.frames.finish_proving().map(|()| len)
    }

    /// Runs `work`, which handles the given number of `bytes` of the `present` content. Meanwhile decodes the
    /// next frame, if reading ahead is on and threads and memory allow. An error in the next frame is
    /// reported only when that frame's turn comes.
    fn beside_next_frame<T>(
        &mut self,
        present: &Content,
        bytes: u64,
        work: impl FnOnce(&Workers, &mut FrameStream<R>) -> T,
    ) -> T {
        let Reader { frames, workers, budget, ahead, history, .. } = self;
        let workers = &workers.for_text(bytes);
        if !(self.reads_ahead && workers.can_overlap()) {
            return work(workers, frames);
        }
        let room = budget.spend(present.memory_bytes() + history.memory_bytes()).ok();
        let header = frames.next();
        let next = header.as_ref().ok().and_then(Option::as_ref);
        let Some((frame, [_, budget])) =
            next.and_then(|frame| Some((frame, frame.budgets_for_overlap(room?)?)))
        else {
            *ahead = Some(header.map(|frame| frame.map(|frame| (frame, None, None))));
            return work(workers, frames);
        };
        let payload = frames.read_payload(frame);
        let (result, content) =
            decode_beside(frame, &payload, budget, workers, || work(workers, frames));
        *ahead = Some(payload.map(|payload| Some((frame.clone(), Some(payload), content))));
        result
    }

    /// The reader's budget, less the memory that the history (earlier frames, kept as possible sources)
    /// holds.
    fn budget_left(&self) -> Budget {
        self.budget
            .spend(self.history.memory_bytes().min(self.budget.bytes() as u64))
            .unwrap_or(self.budget)
    }

    /// Takes the frame that is partly expanded, or else reads and decodes the next one. Returns `None` at the
    /// end of the archive.
    fn take_expansion(&mut self) -> Result<Option<Expansion>> {
        if self.expansion.is_some() {
            return Ok(self.expansion.take());
        }
        let upcoming = match self.ahead.take() {
            Some(upcoming) => upcoming?,
            None => self.frames.next()?.map(|frame| (frame, None, None)),
        };
        let Some((frame, payload, content)) = upcoming else { return Ok(None) };
        self.latest_payload = self.frames.records.latest_payload(frame.payload_len());
        self.make_room_for(&frame)?;
        let payload = payload.map_or_else(|| self.frames.read_payload(&frame), Ok)?;
        self.history.push(frame.clone(), payload.clone());
        let (content, group) = match (content, frame.source_count() as usize + 1) {
            (Some(content), _) => (content, None),
            (None, 1) => {
                let (workers, budget) = (self.workers.for_text(frame.text_len()), self.budget);
                (workers.run(|| Content::decode(&frame, payload, budget))?, None)
            }
            (None, frames) => {
                let (content, joining) =
                    self.history.take_group(frames, &self.workers, self.budget)?.into_parts();
                (content, Some((frames, joining)))
            }
        };
        let check = frame.fields.content_hash.map(|_| (frame.clone(), XxHash3_64::new()));
        let (offset, has_checksum) =
            (content.text_len() - frame.text_len(), frame.has_content_checksum());
        self.decoded_to += u128::from(frame.text_len());
        Ok(Some(Expansion { offset, content, check, has_checksum, group }))
    }

    /// Forgets the oldest frames until the history (earlier frames, kept as possible sources) is within its
    /// share of the budget and leaves room to decode `frame`. The sources of `frame` are kept. If some of
    /// them were forgotten earlier, the error names the memory limit that is needed.
    fn make_room_for(&mut self, frame: &Frame) -> Result<()> {
        let (budget, sources, history) =
            (self.budget, frame.source_count() as usize, &mut self.history);
        let share = budget.share(HISTORY_SHARE);
        if sources > history.len() {
            let weight =
                history.weight_of_latest(sources).saturating_add(History::weight_of(frame));
            return Err(Error::memory(share.limit_for(
                weight.max(share.bytes() as u64).saturating_add(frame.memory_to_unpack()),
            )));
        }
        let spare = budget.spend(frame.memory_to_unpack())?.bytes() as u64;
        let spare =
            spare.saturating_sub(u64::from(frame.is_linked()) * 2 * frame.memory_when_joined());
        if sources == 0 {
            history.shrink_to(spare);
        }
        history.forget_while(|history| {
            history.len() > sources
                && (history.weight() > share.bytes() as u64 || history.memory_bytes() > spare)
        });
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        while self.consumed == self.buffer.len() {
            let Some(mut expansion) = self.take_expansion()? else { break };
            let Expansion { content, offset, check, .. } = &mut expansion;
            content.prepare_for_bulk(self.budget_left());
            self.buffer.resize((content.text_len() - *offset).min(BATCH_BYTES as u64) as usize, 0);
            self.workers
                .for_text(self.buffer.len() as u64)
                .run(|| content.read_in_parallel(*offset, &mut self.buffer));
            content.check().inspect_err(|_| self.buffer.clear())?;
            check.iter_mut().for_each(|(_, hasher)| hasher.write(&self.buffer));
            (self.consumed, *offset) = (0, *offset + self.buffer.len() as u64);
            if *offset < content.text_len() {
                self.expansion = Some(expansion);
            } else {
                expansion.finish(&mut self.history)?;
            }
        }
        Ok(())
    }
}

impl Expansion {
    fn finish(self, history: &mut History) -> Result<()> {
        if let Some((frames, joining)) = self.group
            && let Some(group) = Group::from_parts(self.content, joining)
        {
            history.keep_group(group, frames);
        }
        self.check.map_or(Ok(()), |(frame, hasher)| frame.check_text(&hasher))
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
