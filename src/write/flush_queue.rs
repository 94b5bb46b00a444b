//! Provides [`FlushQueue`], which decides when a live stream is flushed and how much of it.

use std::fmt;
use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::runtime::locks::lock;

/// The fewest and the most bytes that may wait for a flush. Between these, the queue takes as many as can be
/// flushed in time.
const LEAST_ROOM: usize = 128 << 10;
const MOST_ROOM: usize = 8 << 20;

/// How often [`FlushQueue::next_batch`] asks whether to stop.
const POLLING_PERIOD: Duration = Duration::from_millis(50);
/// Once it is asked to stop, the queue still takes text until none has come for a [`POLLING_PERIOD`], but for no
/// longer than this. A program that got the same signal may be writing its last lines.
const LONGEST_FAREWELL: Duration = Duration::from_millis(500);

struct Waiting {
    text: Vec<u8>,
    /// When the first byte of `text` came, when the first byte of its last line did, and when its last byte did.
    since: Instant,
    last_line_since: Instant,
    latest: Instant,
    room: usize,
    is_closed: bool,
    failure: Option<io::Error>,
    /// When the last batch was given out, and its length in bytes. The next call tells how long its flush took.
    flushing: Option<(Instant, usize)>,
    /// The time that a flush is likely to take at most.
    flush_time: Duration,
}

/// Holds the text of a live stream until it is due to be flushed. Clones share one queue, so that one thread can
/// fill it while another flushes.
///
/// A batch is given out early enough for its flush to end within the timeout, judging by the time that earlier
/// flushes took. It ends at a line's end, unless the rest of the line is due as well. If text comes faster than it
/// can be flushed, filling waits. At most 8 MiB are held.
///
/// ```
/// use std::io::Write;
///
/// let queue = slpz::FlushQueue::new(std::time::Duration::from_secs(5));
/// queue.fill_from(&b"one\ntwo\n"[..])?;
/// let mut writer = slpz::Writer::new(Vec::new())?;
/// while let Some(text) = queue.next_batch(|| false)? {
///     writer.write_all(&text)?;
///     writer.checkpoint()?;
/// }
/// assert_eq!(slpz::decompress(&writer.finish()?)?, b"one\ntwo\n");
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone)]
pub struct FlushQueue {
    timeout: Duration,
    shared: Arc<(Mutex<Waiting>, Condvar)>,
}

impl FlushQueue {
    /// An empty queue, whose text is to be flushed within `timeout` of its coming. O(1).
    pub fn new(timeout: Duration) -> FlushQueue {
        let now = Instant::now();
        let waiting = Waiting {
            text: Vec::new(),
            since: now,
            last_line_since: now,
            latest: now,
            room: 2 * LEAST_ROOM,
            is_closed: false,
            failure: None,
            flushing: None,
            flush_time: Duration::from_millis(50),
        };
        FlushQueue { timeout, shared: Arc::new((Mutex::new(waiting), Condvar::new())) }
    }

    /// Adds `text`, and waits while the queue is full. Returns false if the queue is closed before it has taken all.
    #[must_use]
    pub fn push(&self, text: &[u8]) -> bool {
        text.chunks(LEAST_ROOM / 2)
            .all(|piece| self.with_room().map(|waiting| self.add(waiting, piece)).is_some())
    }

    /// Starts a thread that adds all of `input` as it comes, and then closes the queue. If the queue is closed
    /// first, the thread ends after its next read.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the system refuses the thread.
    pub fn fill_from(&self, mut input: impl Read + Send + 'static) -> Result<()> {
        let (queue, mut piece) = (self.clone(), vec![0; LEAST_ROOM / 2]);
        let fill = move || {
            // Nothing is read until there is room, so that no text waits outside the queue.
            while queue.with_room().is_some() {
                match input.read(&mut piece) {
                    Ok(0) => break,
                    Ok(len) => queue.add(lock(&queue.shared.0), &piece[..len]),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => {
                        lock(&queue.shared.0).failure = Some(error);
                        break;
                    }
                }
            }
            queue.close();
        };
        std::thread::Builder::new().spawn(fill)?;
        Ok(())
    }

    /// Ends the stream. The text that waits is due at once. O(1).
    pub fn close(&self) {
        lock(&self.shared.0).is_closed = true;
        self.shared.1.notify_all();
    }

    /// Waits until some text is due, and returns it. The caller is to flush it before the next call. `None` once
    /// the queue is closed and empty. `should_stop` is called many times a second, and closes the queue by
    /// returning true, for example after a signal.
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the input of [`FlushQueue::fill_from`] has failed. All text before the
    /// failure is given out first.
    pub fn next_batch(&self, should_stop: impl Fn() -> bool) -> Result<Option<Vec<u8>>> {
        let (mut waiting, mut stopping) = (lock(&self.shared.0), None);
        waiting.note_flush(self.timeout);
        // The queue may have more room now.
        self.shared.1.notify_all();
        let longest_wait =
            self.timeout.saturating_sub((2 * waiting.flush_time).max(self.timeout / 8));
        loop {
            let is_full = waiting.text.len() >= waiting.room;
            stopping = stopping.or_else(|| should_stop().then(Instant::now));
            if let Some(since) = stopping {
                let is_quiet = waiting.latest.max(since).elapsed() >= POLLING_PERIOD;
                waiting.is_closed |= is_quiet || is_full || since.elapsed() >= LONGEST_FAREWELL;
            }
            let left = longest_wait.saturating_sub(waiting.since.elapsed());
            if waiting.text.is_empty() && waiting.is_closed {
                return waiting.failure.take().map_or(Ok(None), |failure| Err(failure.into()));
            } else if !waiting.text.is_empty() && (waiting.is_closed || is_full || left.is_zero()) {
                self.shared.1.notify_all();
                return Ok(Some(waiting.take_batch(longest_wait)));
            }
            let period =
                if waiting.text.is_empty() { POLLING_PERIOD } else { left.min(POLLING_PERIOD) };
            waiting = self
                .shared
                .1
                .wait_timeout(waiting, period)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }

    /// Waits until the queue has room, and locks it. `None` if it is closed.
    fn with_room(&self) -> Option<MutexGuard<'_, Waiting>> {
        let is_full =
            |waiting: &mut Waiting| waiting.text.len() >= waiting.room && !waiting.is_closed;
        let waiting = self.shared.1.wait_while(lock(&self.shared.0), is_full);
        Some(waiting.unwrap_or_else(PoisonError::into_inner)).filter(|waiting| !waiting.is_closed)
    }

    fn add(&self, mut waiting: MutexGuard<'_, Waiting>, text: &[u8]) {
        let (now, was_empty) = (Instant::now(), waiting.text.is_empty());
        if was_empty {
            waiting.since = now;
        }
        if waiting.text.last().is_none_or(|&last| last == b'\n')
            || memchr::memchr(b'\n', text).is_some()
        {
            waiting.last_line_since = now;
        }
        waiting.latest = now;
        waiting.text.extend(text);
        if was_empty || waiting.text.len() >= waiting.room {
            self.shared.1.notify_all();
        }
    }
}

impl Waiting {
    /// Learns from the flush that has just ended how long the next may take, and how many bytes it may have.
    fn note_flush(&mut self, timeout: Duration) {
        let Some((start, len)) = self.flushing.take() else { return };
        self.flush_time = start.elapsed().max(self.flush_time.mul_f64(0.95));
        // Text may have to wait for one flush and then for its own, and their speed varies.
        let affordable = len as f64 * (timeout / 4).div_duration_f64(start.elapsed());
        if len >= self.room / 2 {
            self.room = (affordable as usize).clamp(LEAST_ROOM, MOST_ROOM.min(2 * self.room));
        }
    }

    /// Takes the whole lines, or all the text if the unfinished line would be due before their flush has ended.
    fn take_batch(&mut self, longest_wait: Duration) -> Vec<u8> {
        let can_wait =
            !self.is_closed && self.last_line_since.elapsed() + self.flush_time < longest_wait;
        let is_flowing = !self.is_closed && self.text.len() >= self.room;
        let line_end = memchr::memrchr(b'\n', &self.text).filter(|_| can_wait || is_flowing);
        let rest = self.text.split_off(line_end.map_or(self.text.len(), |at| at + 1));
        let batch = std::mem::replace(&mut self.text, rest);
        (self.since, self.flushing) = (self.last_line_since, Some((Instant::now(), batch.len())));
        batch
    }
}

impl fmt::Debug for FlushQueue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FlushQueue").field("timeout", &self.timeout).finish_non_exhaustive()
    }
}
