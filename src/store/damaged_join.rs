//! Joins a group in which some frames are damaged, so that the text which does not depend on them can be read.
//!
//! A damaged frame is joined as zeros. Its loss is then followed through the steps of every later frame, since an
//! excerpt of lost text is lost too.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::Arc;

use twox_hash::XxHash3_64;

use super::bytes::ArchiveBytes;
use super::cache::Decoded;
use super::content::Content;
use super::decode::{Group, Unpacked, layout_of};
use super::index::FrameEntry;
use super::losses::{Breach, Fault, Losses};
use crate::error::{Error, Result};
use crate::format::frame::Frame;
use crate::format::payload::Payload;
use crate::grammar::Step;
use crate::runtime::{Budget, Workers};

/// Lost bare text whose true length is unknown. An excerpt counts backwards from its own place, so one that
/// reaches across this text cannot be placed with certainty.
struct Barrier {
    /// The offset in the group's bare text at which the zeros that stand for the lost text end.
    end: u64,
    /// By how many bytes those zeros are likely to exceed the lost text.
    excess: u64,
    fault: Arc<Fault>,
}

/// Which frames have the checksum of their text verified.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verified {
    /// Only those that it may prove right in spite of a barrier or an unconfirmed record.
    InDoubt,
    All,
}

struct DamagedJoin<'a> {
    bytes: &'a mut dyn ArchiveBytes,
    workers: &'a Workers,
    budget: Budget,
    verified: Verified,
    barriers: Vec<Barrier>,
    in_bare_text: Losses,
    in_text: Losses,
    faults: Vec<Fault>,
}

/// Joins the frames of `entries`, which must be a whole unit. Returns them with their losses, and their faults.
pub(super) fn join(
    entries: &[FrameEntry],
    verified: Verified,
    bytes: &mut dyn ArchiveBytes,
    workers: &Workers,
    budget: Budget,
) -> Result<(Decoded, Vec<Fault>)> {
    let (barriers, in_bare_text, in_text, faults) = Default::default();
    let mut join =
        DamagedJoin { bytes, workers, budget, verified, barriers, in_bare_text, in_text, faults };
    let mut group = Group::new();
    for entry in entries {
        workers.poll();
        group = join.append(group, entry).map_err(|error| error.at(entry.payload_bytes()))?;
    }
    Ok((Decoded { lost: join.in_text, ..group.into_parts().0.into() }, join.faults))
}

impl DamagedJoin<'_> {
    fn append(&mut self, mut group: Group, entry: &FrameEntry) -> Result<Group> {
        let (frame, bare_start, text_start) =
            (&entry.frame, group.coded.grammar.text_len(), group.coded.text_len());
        let (text, held) = (
            text_start..text_start + frame.text_len(),
            self.in_bare_text.memory_bytes() + self.in_text.memory_bytes(),
        );
        let budget = self.budget.spend_growing(held)?.spend(frame.memory_to_unpack())?;
        if budget.spend(group.memory_bytes() + 2 * frame.memory_when_joined()).is_err() {
            group.coded.drop_shortcuts();
        }
        budget.spend(group.memory_bytes())?;
        let is_in_doubt = frame.fields.numbers.is_some_and(|numbers| numbers.continues)
            && !self.faults.is_empty();
        let templates = group.template_count();
        let mut unpacked = match self.unpack(entry, &mut group, budget) {
            Ok(unpacked) => unpacked,
            Err(error) => {
                if let Some(numbers) =
                    frame.fields.numbers.filter(|_| group.template_count() == templates)
                {
                    group.stand_in_for_template(numbers, budget)?;
                }
                group.append(Unpacked::zeros(frame.text_len())?, budget)?;
                let (end, fault) = (
                    group.coded.grammar.text_len(),
                    self.lose(error, entry, bare_start..bare_start + frame.text_len(), text)?,
                );
                let excess = self.excess_of(entry);
                self.barriers.extend(excess.map(|excess| Barrier { end, excess, fault }));
                return Ok(group);
            }
        };
        let crosses = self.follow_losses(
            unpacked.steps.as_deref_mut().unwrap_or_default(),
            bare_start,
            budget,
        )?;
        for loss in self.in_bare_text.overlapping(&(bare_start..u64::MAX)) {
            let bare = loss.text.start.saturating_sub(bare_start)..loss.text.end - bare_start;
            let inside =
                unpacked.layout.as_ref().map_or(bare.clone(), |layout| layout.text_range_of(bare));
            self.in_text.push(text_start + inside.start..text_start + inside.end, &loss.fault);
        }
        let is_whole = self.in_text.overlapping(&text).is_empty();
        unpacked.has_lost_text = !is_whole;
        group.append(unpacked, budget)?;
        let is_to_verify = is_in_doubt
            || crosses
            || (is_whole && (self.verified == Verified::All || entry.is_unconfirmed));
        if frame.fields.content_hash.is_none() || !is_to_verify {
            return Ok(group);
        }
        let (bare, checked);
        (bare, (group, checked)) =
            (bare_start..group.coded.grammar.text_len(), self.check_last(group, frame, budget));
        match checked {
            Ok(()) => {
                self.in_bare_text.cut_at(bare_start);
                self.in_text.cut_at(text_start);
            }
            // A template may have excerpts of a lost one anywhere, so only the checksum can vouch for its frame.
            Err(error) if is_in_doubt => {
                self.in_bare_text.cut_at(bare_start);
                self.in_text.cut_at(text_start);
                self.lose(error, entry, bare, text)?;
            }
            Err(error) if is_whole => _ = self.lose(error, entry, bare, text)?,
            Err(_) => {}
        }
        Ok(group)
    }

    /// Decodes a frame that is to be the next of `group`, and checks its steps and its numbers.
    fn unpack(
        &mut self,
        entry: &FrameEntry,
        group: &mut Group,
        budget: Budget,
    ) -> Result<Unpacked> {
        entry.breach.as_ref().map_or(Ok(()), |breach| Err(breach.fault.error()))?;
        let payload = Payload::new(self.bytes.read_checked(
            entry.payload_at,
            entry.frame.checks(),
            "a frame",
        )?);
        let unpacked = self
            .workers
            .for_text(entry.frame.text_len())
            .run(|| group.admit(Unpacked::of(&entry.frame, payload)?, true, budget))?;
        unpacked.check_lengths(group.coded.grammar.text_len()).map(|()| unpacked)
    }

    /// Notes that `error` loses a whole frame, which has these ranges of the `bare` text and of the `text`.
    fn lose(
        &mut self,
        error: Error,
        entry: &FrameEntry,
        bare: Range<u64>,
        text: Range<u64>,
    ) -> Result<Arc<Fault>> {
        let fault = Arc::new(Fault::of(error, entry.payload_bytes())?);
        self.in_bare_text.push(bare, &fault);
        self.in_text.push(text, &fault);
        self.faults.push(Fault::clone(&fault));
        Ok(fault)
    }

    /// By how many bytes the text of a lost frame is likely to exceed its bare text. `None` if they are the same.
    fn excess_of(
        &mut self,
        FrameEntry { frame, breach, payload_at, .. }: &FrameEntry,
    ) -> Option<u64> {
        if let Some(breach) = breach {
            return Some(Breach::TEXT_LEN.saturating_sub(breach.likely_len));
        }
        // The layout is a small part of the payload, and so has likely been spared.
        let steps_len = frame.fields.links.map_or(0, |links| links.steps_len);
        let mut start = vec![0; (steps_len + frame.fields.layout?.packed) as usize];
        let layout = self
            .bytes
            .read_exactly(*payload_at, &mut start)
            .and_then(|()| layout_of(frame, &start));
        Some(
            layout
                .ok()
                .flatten()
                .map_or(0, |layout| frame.text_len().saturating_sub(layout.bare_len())),
        )
    }

    /// Adds the losses of the `steps` of a frame that starts at the offset `at` of the bare text. An excerpt that
    /// reaches across a barrier counts as lost, and is pointed at its likely place. Returns whether there was any.
    fn follow_losses(&mut self, steps: &mut [Step], mut at: u64, budget: Budget) -> Result<bool> {
        /// A guess across more barriers than this is hardly ever right.
        const MOST_CROSSED: usize = 8;
        let (mut crosses, mut taken) = (false, Vec::new());
        for Step { len, gap, is_turned } in steps {
            let start = at;
            at += *len;
            let Some(gap) = gap else { continue };
            let origin = start - *gap - *len..start - *gap;
            let barrier = self.barriers.last().filter(|barrier| origin.start < barrier.end);
            taken.extend(barrier.map(|barrier| (0..barrier.end, Arc::clone(&barrier.fault))));
            let lost = self
                .in_bare_text
                .overlapping(&(barrier.map_or(origin.start, |barrier| barrier.end)..origin.end));
            taken.extend(lost.iter().map(|loss| (loss.text.clone(), Arc::clone(&loss.fault))));
            if *is_turned {
                taken.reverse();
            }
            for (lost, fault) in taken.drain(..) {
                let (from, to) = (
                    lost.start.max(origin.start) - origin.start,
                    lost.end.min(origin.end) - origin.start,
                );
                let inside = if *is_turned { *len - to..*len - from } else { from..to };
                self.in_bare_text.push(start + inside.start..start + inside.end, &fault);
            }
            crosses |= barrier.is_some();
            for barrier in self.barriers.iter().rev().take(MOST_CROSSED) {
                // An excerpt that ends after the barrier must stay, since its end is placed rightly and counts as sound.
                let can_move = start - *gap <= barrier.end && start - *gap - *len >= barrier.excess;
                *gap += if can_move { barrier.excess } else { 0 };
            }
            budget.spend_growing(2 * self.in_bare_text.memory_bytes())?;
        }
        Ok(crosses)
    }

    /// Verifies the text of `frame`, which is the last of `group`.
    fn check_last(&self, mut group: Group, frame: &Frame, budget: Budget) -> (Group, Result<()>) {
        group.coded.prepare_for_bulk(budget);
        let end = group.coded.text_len();
        group.with_content(|content| {
            check_text_in(content, end - frame.text_len()..end, frame, self.workers)
        })
    }
}

/// Fails if `range` of `content`, which is the text of `frame`, does not have the checksum that the frame states.
pub(super) fn check_text_in(
    content: &Content,
    range: Range<u64>,
    frame: &Frame,
    workers: &Workers,
) -> Result<()> {
    let mut hasher = XxHash3_64::new();
    if frame.fields.content_hash.is_some() {
        content.stream(range, &workers.for_text(frame.text_len()), |text| {
            hasher.write(text);
            Ok(())
        })?;
    }
    frame.check_text(&hasher)
}
