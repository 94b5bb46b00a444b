//! Finds the long excerpts that a linked frame can copy from earlier text. The index of hashes only suggests
//! probable repeats (*leads*), so this module compares the bytes to confirm each repeat and to find its ends.

use std::cmp::Reverse;
use std::ops::Range;

use super::diagonal::{Diagonal, FoundExcerpt, Texts};
use super::index::{Lead, Leads};
use crate::runtime::machine::{common_prefix, common_suffix};

/// The number of leads (probable repeats of earlier text) that are compared at one position. Those that reach
/// farthest are chosen, and the newest of the others is tried as well.
const MOST_RIVALS: usize = 4;

/// The most excerpts that [`LeadFollower::may_copy`] examines in the earlier text that a lead (probable
/// repeat) points to. The limit bounds the time spent on each lead.
const MOST_JUDGED: usize = 64;

/// After a mismatch, the next comparison starts this many bytes further on. A repeat that is found there is
/// then grown backwards.
const STRIDE: u64 = 16;

/// The fewest bytes of an excerpt that lies on the same diagonal as the previous excerpt: it goes on copying
/// the same earlier text, as after a changed byte. Such an excerpt costs little to code, so it may be short.
const SHORTEST_RESUMED: u64 = 16;

/// Texts are compared in pieces that start at `FIRST_PIECE` bytes and double up to `LARGEST_PIECE` bytes.
const FIRST_PIECE: u64 = 64;
const LARGEST_PIECE: u64 = 1 << 16;

struct LeadFollower<'a> {
    texts: &'a Texts<'a>,
    excerpts: Vec<FoundExcerpt>,
    buffers: [Vec<u8>; 2],
}

/// Compares the texts along the `leads` (probable repeats of earlier text), and returns the long excerpts
/// that this finds, in the order of the frame's text and without overlaps.
pub(super) fn follow(texts: &Texts<'_>, leads: &Leads) -> Vec<FoundExcerpt> {
    let mut follower = LeadFollower { texts, excerpts: Vec::new(), buffers: Default::default() };
    let mut waiting = leads.all.iter().peekable();
    let (mut rivals, mut place) = (Vec::<&Lead>::new(), texts.start);
    loop {
        while let Some(lead) = waiting.next_if(|lead| lead.range.start <= place) {
            if lead.range.end > place
                && (leads.copies_itself || follower.may_copy(lead, leads.is_large))
            {
                rivals.push(lead);
            }
        }
        rivals.retain(|lead| lead.range.end > place);
        rivals.sort_by_key(|lead| Reverse(lead.range.end));
        let next_lead = waiting.peek().map(|lead| lead.range.start);
        if rivals.is_empty() {
            let Some(next_lead) = next_lead else { return follower.excerpts };
            place = next_lead;
            continue;
        }
        // The lead (probable repeat) that starts last is tried too, since it is known to agree at its start.
        let newest = rivals.iter().skip(MOST_RIVALS).max_by_key(|lead| lead.range.start);
        let diagonals = rivals.iter().take(MOST_RIVALS).chain(newest).map(|lead| lead.diagonal);
        let found = follower.longest_at(place, diagonals.collect());
        let last = follower.excerpts.last().map(|last| last.diagonal);
        let shortest = |found: &FoundExcerpt| {
            if last == Some(found.diagonal) { SHORTEST_RESUMED } else { leads.shortest }
        };
        place = match found {
            Some(found) if found.range.end - found.range.start >= shortest(&found) => {
                follower.excerpts.push(found);
                follower.done() + 1
            }
            found => (found.map_or(place, |found| found.range.end) + STRIDE)
                .min(next_lead.unwrap_or(u64::MAX)),
        };
    }
}

impl LeadFollower<'_> {
    /// The position at which the last excerpt ends, or the start of the frame if there is no excerpt yet.
    fn done(&self) -> u64 {
        self.excerpts.last().map_or(self.texts.start, |last| last.range.end)
    }

    /// Whether `lead`, a probable repeat, may become an excerpt. A lead into an earlier frame always may. A
    /// repeat within the frame is better left to the frame's own grammar, but that grammar cannot see text
    /// that excerpts supply. So such a lead may be copied only if excerpts cover some of the earlier text
    /// that it repeats, or over half if the frame `is_large`.
    fn may_copy(&self, lead: &Lead, is_large: bool) -> bool {
        let origin = lead.diagonal.origin_of(lead.range.clone());
        let first = self.excerpts.partition_point(|excerpt| excerpt.range.end <= origin.start);
        let inside =
            self.excerpts[first..].iter().take_while(|excerpt| excerpt.range.start < origin.end);
        let (mut copied, mut judged_end) = (0, origin.end);
        for (FoundExcerpt { range, .. }, nth) in inside.zip(1..=MOST_JUDGED) {
            copied += range.end.min(origin.end) - range.start.max(origin.start);
            judged_end = if nth == MOST_JUDGED { range.end.min(origin.end) } else { judged_end };
        }
        let least = if is_large { (judged_end - origin.start) / 2 } else { 0 };
        origin.start < self.texts.start || copied > least
    }

    /// The repeat through `place` that reaches farthest forwards on any of the `diagonals` (alignments with
    /// earlier text), grown backwards to its start. Returns `None` if no diagonal matches the byte at
    /// `place`.
    fn longest_at(&mut self, place: u64, diagonals: Vec<Diagonal>) -> Option<FoundExcerpt> {
        let (texts, mut piece) = (self.texts, FIRST_PIECE);
        let at_hand = |diagonal: Diagonal| {
            Some((diagonal, texts.reach(diagonal, place)))
                .filter(|(_, reach)| reach.contains(&place))
        };
        let mut rivals = Vec::from_iter(diagonals.into_iter().filter_map(at_hand));
        let (mut best, mut from) = (None::<FoundExcerpt>, place);
        // All diagonals (alignments with earlier text) are compared one piece at a time, so that none is read
        // much further than the best.
        while !rivals.is_empty() && from < texts.range().end {
            let (to, [text, copy]) = (texts.range().end.min(from + piece), &mut self.buffers);
            texts.read(from..to, text);
            rivals.retain(|(diagonal, reach)| {
                texts.read_copy(*diagonal, from..to.min(reach.end), copy);
                let end = from + common_prefix(text, copy) as u64;
                if end > best.as_ref().map_or(place, |best| best.range.end) {
                    best = Some(FoundExcerpt { range: place..end, diagonal: *diagonal });
                }
                end == to
            });
            if piece == LARGEST_PIECE {
                rivals.truncate(1);
            }
            (from, piece) = (to, LARGEST_PIECE.min(2 * piece));
        }
        best.map(|best| self.grown_back(best))
    }

    /// Extends an excerpt backwards while the texts agree, but not into the previous excerpt.
    fn grown_back(&mut self, FoundExcerpt { range, diagonal }: FoundExcerpt) -> FoundExcerpt {
        let Range { mut start, end } = range;
        // The text that is copied must end before the excerpt starts. If the copy is a reverse complement,
        // the copied text ends later as the excerpt starts earlier.
        let origin_end =
            if diagonal.is_turned { self.texts.start } else { diagonal.origin_of(start..end).end };
        let least = self.done().max(self.texts.reach(diagonal, origin_end).start).max(origin_end);
        let mut piece = FIRST_PIECE;
        while start > least {
            let (from, [text, copy]) = (least.max(start.saturating_sub(piece)), &mut self.buffers);
            self.texts.read(from..start, text);
            self.texts.read_copy(diagonal, from..start, copy);
            start -= common_suffix(text, copy) as u64;
            if start > from {
                break;
            }
            piece = LARGEST_PIECE.min(2 * piece);
        }
        FoundExcerpt { range: start..end, diagonal }
    }
}
