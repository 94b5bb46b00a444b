//! Keeps the places of an archive's parity sets, and works out which bytes they cover.

use std::ops::Range;

use crate::format::parity::{ParitySet, Rate};
use crate::format::records::parity_extent;

/// A parity set, and the offset in the archive at which its member starts.
#[derive(Clone, Copy)]
pub(crate) struct PlacedSet {
    pub set: ParitySet,
    pub member_at: u64,
}

impl PlacedSet {
    /// The bytes of the archive that the set can restore: those that it covers, and its own member.
    pub(crate) fn restorable(&self) -> Range<u64> {
        self.member_at - self.set.span..self.member_at + parity_extent(&self.set).end
    }
}

/// The parity `sets` that no later one covers. They must be given in order. The last comes first.
fn outermost<'a>(
    sets: impl DoubleEndedIterator<Item = &'a PlacedSet>,
) -> impl Iterator<Item = &'a PlacedSet> {
    let mut reached = u64::MAX;
    sets.rev().filter(move |placed| {
        let start = placed.restorable().start;
        let is_outermost = start < reached;
        reached = reached.min(start);
        is_outermost
    })
}

/// The offset from which a new set must cover an archive of `len` bytes that has these `sets`, for all of it to
/// be protected at `rate` or more. That is `len` if it is already.
pub(crate) fn unprotected_from(sets: &[PlacedSet], rate: Rate, len: u64) -> u64 {
    let (mut first, mut reached) = (len, len);
    for placed in outermost(sets.iter().filter(|placed| placed.set.rate >= rate)) {
        let restorable = placed.restorable();
        first = if restorable.end < reached { restorable.end } else { first };
        reached = restorable.start;
    }
    first = if reached > 0 { 0 } else { first };
    // Sets must not overlap in part, or a repair could not tell which to follow.
    let around =
        outermost(sets.iter()).map(PlacedSet::restorable).find(|bytes| bytes.contains(&first));
    around.map_or(first, |bytes| bytes.start)
}

/// How well parity protects an archive. Every method is O(1).
///
/// Parity comes in *sets*. [`protect`](crate::protect) adds one over all that had none, and each later append adds
/// one over its own bytes. A set can restore any of its bytes, but only as many as it has parity for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protection {
    rate: Rate,
    sets: u64,
    covered_bytes: u64,
    uncovered_bytes: u64,
    parity_bytes: u64,
    longest_stretch: u64,
}

impl Protection {
    /// The protection that `sets` give an archive of `len` bytes, or `None` if there are none.
    pub(crate) fn of(sets: &[PlacedSet], len: u64) -> Option<Protection> {
        let outer = || outermost(sets.iter());
        let mut reached = len;
        let covered_by = |placed: &PlacedSet| {
            let Range { start, end } = placed.restorable();
            end.min(std::mem::replace(&mut reached, start)).saturating_sub(start)
        };
        let covered_bytes: u64 = outer().map(covered_by).sum();
        Some(Protection {
            rate: sets.last()?.set.rate,
            sets: outer().count() as u64,
            covered_bytes,
            uncovered_bytes: len - covered_bytes,
            parity_bytes: sets.iter().map(|placed| parity_extent(&placed.set).end).sum(),
            longest_stretch: outer().map(|placed| placed.set.longest_stretch()).min()?,
        })
    }

    /// The size of the latest set in percent of the bytes that it covers. Appending and repacking keep this rate.
    pub fn percent(&self) -> f64 {
        self.rate.percent()
    }

    /// The number of sets, without those that a later one covers.
    pub fn set_count(&self) -> u64 {
        self.sets
    }

    /// The bytes of the archive that are protected, the parity itself included.
    pub fn covered_bytes(&self) -> u64 {
        self.covered_bytes
    }

    /// The bytes of the archive that are not protected, such as those of an archive that was joined to it.
    pub fn uncovered_bytes(&self) -> u64 {
        self.uncovered_bytes
    }

    /// The bytes of the archive that are parity.
    pub fn parity_bytes(&self) -> u64 {
        self.parity_bytes
    }

    /// The most bytes in a row whose loss can be repaired wherever they lie among the covered bytes. The smallest
    /// set decides this; a larger set survives a longer stretch of its own bytes.
    pub fn longest_stretch(&self) -> u64 {
        self.longest_stretch
    }
}
