//! The frames of a seekable input: each is decoded when it is needed, and kept while memory allows.

use std::collections::VecDeque;
use std::io::{Read, Seek, SeekFrom};

use super::content::Content;
use super::frame::Frame;
use super::records::read_payload;
use crate::error::Result;
use crate::resources::Budget;
use crate::warning::Warning;
use crate::workers::Workers;

pub(super) struct Entry {
    pub frame: Frame,
    payload_at: u64,
    pub text_start: u64,
    decoded: Option<Content>,
    pub bytes_served: u64,
}

impl Entry {
    pub(super) fn new(frame: Frame, payload_at: u64, text_start: u64) -> Entry {
        Entry { frame, payload_at, text_start, decoded: None, bytes_served: 0 }
    }
}

pub(super) struct FrameStore<R> {
    input: R,
    pub workers: Workers,
    pub entries: Vec<Entry>,
    /// What the latest question noticed.
    pub text_warning: Option<Warning>,
    /// The decoded frames, oldest first, and their memory.
    decoded: VecDeque<usize>,
    decoded_bytes: u64,
}

impl<R: Read + Seek> FrameStore<R> {
    pub(super) fn new(input: R, workers: Workers, entries: Vec<Entry>) -> Self {
        FrameStore {
            input,
            workers,
            entries,
            text_warning: None,
            decoded: VecDeque::new(),
            decoded_bytes: 0,
        }
    }

    pub(super) fn frames(&self) -> impl ExactSizeIterator<Item = &Frame> {
        self.entries.iter().map(|entry| &entry.frame)
    }

    /// Lends a decoded frame, and the part of `budget` that other frames do not hold.
    pub(super) fn with_frame<T>(
        &mut self,
        index: usize,
        budget: Budget,
        work: impl FnOnce(&mut Content, &Workers, Budget) -> Result<T>,
    ) -> Result<T> {
        let mut content = match self.entries[index].decoded.take() {
            Some(content) => {
                self.decoded_bytes -= content.memory_bytes();
                content
            }
            None => self.decode(index, budget)?,
        };
        let workers = self.workers.for_text(content.text_len());
        let result =
            budget.spend(self.decoded_bytes).and_then(|left| work(&mut content, &workers, left));
        self.decoded_bytes += content.memory_bytes();
        self.entries[index].decoded = Some(content);
        result
    }

    fn decode(&mut self, index: usize, budget: Budget) -> Result<Content> {
        let room = budget.spend(self.entries[index].frame.memory_to_decode())?.bytes() as u64;
        while self.decoded_bytes > room
            && let Some(oldest) = self.decoded.pop_front()
        {
            self.forget(oldest);
        }
        let (payload, frame) = (self.payload_of(index)?, &self.entries[index].frame);
        let content =
            self.workers.for_text(frame.text_len()).run(|| Content::decode(frame, payload))?;
        self.decoded.push_back(index);
        Ok(content)
    }

    fn payload_of(&mut self, index: usize) -> Result<Vec<u8>> {
        let Entry { frame, payload_at, .. } = &self.entries[index];
        self.input.seek(SeekFrom::Start(*payload_at))?;
        read_payload(&mut self.input, frame)
    }

    fn forget(&mut self, index: usize) {
        self.decoded_bytes -=
            self.entries[index].decoded.take().map_or(0, |content| content.memory_bytes());
    }

    pub(super) fn forget_all_but(&mut self, kept: Option<usize>) {
        for index in std::mem::take(&mut self.decoded) {
            if Some(index) == kept { self.decoded.push_back(index) } else { self.forget(index) }
        }
    }

    /// Lends each frame in turn, with all of `budget`.
    pub(super) fn for_each_frame(
        &mut self,
        budget: Budget,
        mut work: impl FnMut(&mut Content, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        (0..self.entries.len()).try_for_each(|index| {
            self.forget_all_but(Some(index));
            self.with_frame(index, budget, &mut work)
        })
    }

    /// [`FrameStore::for_each_frame`], but decodes each frame during the work on the one before if
    /// that leaves most of `budget`. Sets `lent_less` once it has.
    pub(super) fn for_each_frame_decoding_ahead(
        &mut self,
        budget: Budget,
        lent_less: &mut bool,
        mut work: impl FnMut(&mut Content, &Workers, Budget) -> Result<()>,
    ) -> Result<()> {
        for index in 0..self.entries.len() {
            self.forget_all_but(Some(index));
            let workers = self.workers.for_text(self.entries[index].frame.text_len());
            let next = self.entries.get(index + 1).filter(|_| workers.can_overlap());
            let Some((next, left)) =
                next.and_then(|next| Some((next.frame.clone(), next.frame.budget_beside(budget)?)))
            else {
                self.with_frame(index, budget, &mut work)?;
                continue;
            };
            *lent_less = true;
            // A fault of the next frame is reported when its own turn comes.
            let (payload, mut ahead) = (self.payload_of(index + 1).ok(), None);
            let decode =
                || ahead = payload.and_then(|payload| Content::decode(&next, payload).ok());
            self.with_frame(index, left, |content, workers, budget| {
                workers.run_beside(decode, || work(content, workers, budget))
            })?;
            if let Some(content) = ahead {
                self.decoded_bytes += content.memory_bytes();
                self.decoded.push_back(index + 1);
                self.entries[index + 1].decoded = Some(content);
            }
        }
        Ok(())
    }
}
