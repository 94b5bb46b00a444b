//! Defines [`Store`], through which one piece of work reads an archive, and decodes frames into its cache. The
//! files beside this one build the reading of ranges and units on it.

use std::sync::Arc;

use super::bytes::{ArchiveBytes, WindowedBytes};
use super::cache::{Decoded, Key, Loan, UnitCache};
use super::content::{Content, Offsets};
use super::damaged_join::{self, Verified};
use super::decode::Group;
use super::directory::LastOpenings;
use super::index::{FrameEntry, FrameIndex};
use super::losses::Fault;
use super::request::Request;
use crate::error::{Error, Result};
use crate::format::payload::Payload;
use crate::grammar::Grammar;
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

    /// Lends the frame `last`, joined with any sources, which is decoded unless it is in the cache. Damage is no
    /// error here, but shows in the unit's losses.
    pub(super) fn lend_frames(&mut self, last: usize) -> Result<Loan<'a>> {
        let Store { index, cache, budget, .. } = *self;
        let FrameEntry { frame, group_end, .. } = &index.entries[last];
        let (need, limit) = (index.needs_of(last).to_decode, budget.bytes() as u64);
        // A linked frame's memory can only be estimated. So empty the cache, and let the decoder fail if the
        // budget runs out.
        let reserved = if frame.is_linked() { limit } else { budget.spend(need).map(|_| need)? };
        let loan = cache.fill(Key::Frames(last), [reserved, limit], || {
            let decoded =
                match (!index.entries[last].meets_breach).then(|| self.decode_frames(last)) {
                    Some(Err(error)) if error.is_damage() => self.decode_around(last, error)?,
                    Some(sound) => sound?.into(),
                    None => self.join_damaged(last, Verified::InDoubt)?.0,
                };
            decoded.lost.0.iter().take(1).for_each(|loss| self.note_damage(&loss.fault));
            if frame.source_count() > 0 {
                cache.with_group(*group_end, |group| group.joined_to = Some(last));
            }
            Ok(decoded)
        });
        loan.map_err(|error| error.needing_at_least(|| budget.limit_for(need)))
    }

    /// Decodes the frame `last` with any sources, and fails at any damage.
    fn decode_frames(&mut self, last: usize) -> Result<Content> {
        let Store { index, workers, budget, .. } = *self;
        let (frame, frames) = (&index.entries[last].frame, index.frames_of(last));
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
        Ok(group.into_parts().0)
    }

    /// Decodes what is left of the frame `last` and any sources, whose decoding has met `damage`.
    fn decode_around(&mut self, last: usize, damage: Error) -> Result<Decoded> {
        let entry = &self.index.entries[last];
        let (fault, len) =
            (Arc::new(Fault::of(damage, entry.payload_bytes())?), entry.frame.text_len());
        let decoded = match entry.frame.source_count() {
            0 => {
                let mut decoded =
                    Decoded::from(Content::of_grammar(Grammar::of_zeros(len)?, None)?);
                decoded.lost.push(0..len, &fault);
                Some(decoded)
            }
            _ => match self.join_damaged(last, Verified::InDoubt) {
                Err(error) if error.as_io().is_some() => return Err(error),
                joined => joined.ok().map(|(decoded, _)| decoded),
            },
        };
        // Damage that loses no text, as in a frame without any, would go unreported.
        let loses_text =
            |decoded: &Decoded| decoded.lost.0.iter().any(|loss| !loss.text.is_empty());
        decoded.filter(loses_text).ok_or_else(|| fault.error())
    }

    /// See [`damaged_join::join`].
    pub(super) fn join_damaged(
        &mut self,
        last: usize,
        verified: Verified,
    ) -> Result<(Decoded, Vec<Fault>)> {
        let entries = &self.index.entries[self.index.frames_of(last)];
        damaged_join::join(entries, verified, &mut self.bytes, self.workers, self.budget)
    }

    /// Remembers that a reader has gone around `fault`, so that the archive can warn of it.
    pub(crate) fn note_damage(&self, fault: &Fault) {
        _ = self.cache.first_damage.set(fault.bytes().start);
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
        let range_of =
            |request: &Request<'_>| request.start..request.start + request.out.len() as u64;
        loan.read(|unit| {
            requests.iter().try_for_each(|request| unit.lost.check(&range_of(request)))
        })??;
        if let Some((tables, most_bytes)) = loan.read(|unit| unit.content.note_reads(requests))? {
            loan.change(most_bytes, |content, others| {
                self.budget.spend(others).into_iter().for_each(|left| content.build(tables, left))
            })?;
        }
        loan.read(|unit| {
            unit.content.serve(requests, offsets, self.workers);
            unit.content.check()
        })?
    }
}
