//! Defines [`Store`], through which one piece of work reads an archive, and decodes frames into its cache. The
//! files beside this one build the reading of ranges and units on it.

use super::bytes::{ArchiveBytes, WindowedBytes};
use super::cache::{Key, Loan, UnitCache};
use super::content::{Content, Offsets, Request};
use super::decode::Group;
use super::directory::LastOpenings;
use super::index::{FrameEntry, FrameIndex};
use crate::error::Result;
use crate::format::payload::Payload;
use crate::runtime::{Budget, Workers};

/// Access to the frames of one archive, for one piece of work. The work changes nothing but the cache.
pub(crate) struct Store<'a> {
    pub bytes: WindowedBytes<'a>,
    pub index: &'a FrameIndex,
    pub cache: &'a UnitCache,
    pub workers: &'a Workers,
    /// The memory for decoding and for the cache.
    pub budget: Budget,
    pub last_openings: LastOpenings,
}

impl<'a> Store<'a> {
    /// The same store, with another `budget`.
    pub(crate) fn within(&mut self, budget: Budget) -> Store<'_> {
        Store { bytes: self.bytes.reborrowed(), budget, last_openings: None, ..*self }
    }

    /// Lends the frame `last`, joined with any sources, which is decoded unless it is in the cache.
    pub(super) fn lend_frames(&mut self, last: usize) -> Result<Loan<'a>> {
        let Store { index, cache, workers, budget, .. } = *self;
        let (FrameEntry { frame, group_end, .. }, frames) =
            (&index.entries[last], index.frames_of(last));
        let (need, limit) = (index.needs_of(last).to_decode, budget.bytes() as u64);
        // A linked frame's memory can only be estimated. So empty the cache, and let the decoder fail if the
        // budget runs out.
        let reserved = if frame.is_linked() { limit } else { budget.spend(need).map(|_| need)? };
        let decode = || {
            if frame.source_count() == 0 {
                budget.spend(frame.memory_to_unpack())?;
                let payload = self.payload_of(last)?;
                return workers
                    .for_text(frame.text_len())
                    .run(|| Content::decode(frame, payload, budget));
            }
            let mut group = Group::new();
            group.reserve(index.entries[frames.clone()].iter().map(|entry| &entry.frame), budget);
            let fetch =
                |number: usize| Ok((index.entries[number].frame.clone(), self.payload_of(number)?));
            group.extend(frames.map(fetch), workers, budget)?;
            cache.with_group(*group_end, |group| group.joined_to = Some(last));
            Ok(group.into_parts().0)
        };
        let loan = cache.fill(Key::Frames(last), [reserved, limit], || decode().map(Into::into));
        loan.map_err(|error| error.needing_at_least(|| budget.limit_for(need)))
    }

    /// The verified payload of the frame with this `number`.
    pub(crate) fn payload_of(&mut self, number: usize) -> Result<Payload> {
        let FrameEntry { frame, payload_at, .. } = &self.index.entries[number];
        self.bytes.read_checked(*payload_at, frame.checks(), "a frame").map(Payload::new)
    }

    /// Serves `requests` from the unit on `loan`, after building any tables that its reads have come to justify.
    pub(super) fn serve(
        &self,
        loan: &Loan<'_>,
        requests: &mut [Request<'_>],
        offsets: Offsets,
    ) -> Result<()> {
        if let Some((tables, most_bytes)) = loan.read(|unit| unit.content.note_reads(requests))? {
            loan.change(most_bytes, |content, others| {
                self.budget.spend(others).into_iter().for_each(|left| content.build(tables, left))
            })?;
        }
        loan.read(|unit| unit.content.serve(requests, offsets, self.workers))
    }
}
