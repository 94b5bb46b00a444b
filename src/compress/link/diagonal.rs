//! Provides the types with which the search for excerpts compares a new frame with earlier text, and says
//! which earlier bytes a stretch of the frame would copy. A *place* is a byte position in the text of the
//! sources followed by the text of the frame. The *origin* of a place is the earlier place that it is copied
//! from.

use std::ops::Range;

use crate::compress::repair::Outline;
use crate::support::dna;

/// Pairs every place in the text with its origin, the earlier place that it would be copied from, as a
/// diagonal of a dot plot does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Diagonal {
    /// The number that is constant along the diagonal: a position in the text minus the earlier position that
    /// it is copied from, or the sum of the two if the copy is turned (a reverse complement).
    pub key: u64,
    pub is_turned: bool,
}

impl Diagonal {
    pub(super) fn through(place: u64, origin: u64, is_turned: bool) -> Diagonal {
        Diagonal { key: if is_turned { place + origin } else { place - origin }, is_turned }
    }

    /// The diagonal (alignment with earlier text) of the same direction that copies position `place` from
    /// where this diagonal copies position `other` from.
    pub(super) fn moved(self, other: u64, place: u64) -> Diagonal {
        Diagonal::through(place, self.origin_of(other..other + 1).start, self.is_turned)
    }

    /// The range of earlier text that the given range of places is copied from.
    pub(super) fn origin_of(self, Range { start, end }: Range<u64>) -> Range<u64> {
        if self.is_turned {
            self.key + 1 - end..self.key + 1 - start
        } else {
            start - self.key..end - self.key
        }
    }

    /// The places that are copied from the given range of earlier text. This is the inverse of
    /// [`Diagonal::origin_of`].
    fn places_for(self, Range { start, end }: Range<u64>) -> Range<u64> {
        match self.is_turned {
            true => (self.key + 1).saturating_sub(end)..(self.key + 1).saturating_sub(start),
            false => start + self.key..end + self.key,
        }
    }
}

/// A `range` of the frame that is a copy of text before it.
#[derive(Clone)]
pub(super) struct FoundExcerpt {
    pub range: Range<u64>,
    pub diagonal: Diagonal,
}

/// The text of the earlier frames that a new frame may link to. `read(offset, out)` fills `out` with that
/// text from `offset` on.
#[derive(Clone, Copy)]
pub(crate) struct SourceText<'a> {
    pub text_len: u64,
    pub read: &'a (dyn Fn(u64, &mut [u8]) + Sync),
}

/// The text of the sources followed by the text of the new frame, read as one.
pub(super) struct Texts<'a> {
    pub sources: SourceText<'a>,
    pub outline: &'a Outline,
    /// The position at which the new frame's text starts, in bytes from the start of all text that has been
    /// indexed for finding repeats. It is more than `sources.text_len` if older frames have been indexed but
    /// are no longer sources.
    pub start: u64,
}

impl Texts<'_> {
    pub(super) fn range(&self) -> Range<u64> {
        self.start..self.start + self.outline.text_len()
    }

    /// The positions that can be copied along `diagonal` (an alignment with earlier text): the bytes that
    /// they would copy lie at or after the start of the sources, and before `limit`.
    pub(super) fn reach(&self, diagonal: Diagonal, limit: u64) -> Range<u64> {
        diagonal.places_for(self.start - self.sources.text_len..limit)
    }

    /// Replaces the contents of `out` with the text of `range`.
    pub(super) fn read(&self, range: Range<u64>, out: &mut Vec<u8>) {
        out.resize((range.end - range.start) as usize, 0);
        let (earlier, own) =
            out.split_at_mut((range.end.min(self.start).saturating_sub(range.start)) as usize);
        if !earlier.is_empty() {
            (self.sources.read)(range.start + self.sources.text_len - self.start, earlier);
        }
        if !own.is_empty() {
            self.outline.read(range.start.max(self.start) - self.start, own);
        }
    }

    /// Replaces the contents of `out` with the bytes that `range` would have if it were copied along
    /// `diagonal`, an alignment with earlier text. `range` must lie within [`Texts::reach`].
    pub(super) fn read_copy(&self, diagonal: Diagonal, range: Range<u64>, out: &mut Vec<u8>) {
        self.read(diagonal.origin_of(range), out);
        if diagonal.is_turned {
            dna::turn(out);
        }
    }
}
