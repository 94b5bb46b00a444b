//! Where a frame's text may be a copy of earlier text. All places count from one origin, so that
//! the sources come first and the frame follows them.

use std::ops::Range;

use crate::compress::repair::Outline;
use crate::support::dna;

/// Pairs every place with an earlier one, as a diagonal of a dot plot does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Diagonal {
    /// A place less its source; or their sum, if the copy is turned.
    pub key: u64,
    pub is_turned: bool,
}

impl Diagonal {
    pub(super) fn through(place: u64, source: u64, is_turned: bool) -> Diagonal {
        Diagonal { key: if is_turned { place + source } else { place - source }, is_turned }
    }

    /// The one that pairs `place` with what this one pairs `other` with.
    pub(super) fn moved(self, other: u64, place: u64) -> Diagonal {
        Diagonal::through(place, self.source_of(other..other + 1).start, self.is_turned)
    }

    pub(super) fn source_of(self, Range { start, end }: Range<u64>) -> Range<u64> {
        if self.is_turned {
            self.key + 1 - end..self.key + 1 - start
        } else {
            start - self.key..end - self.key
        }
    }

    /// The places whose sources are these.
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

/// The text of the frames before this one.
#[derive(Clone, Copy)]
pub(crate) struct SourceText<'a> {
    pub text_len: u64,
    pub read: &'a (dyn Fn(u64, &mut [u8]) + Sync),
}

pub(super) struct Texts<'a> {
    pub sources: SourceText<'a>,
    pub outline: &'a Outline,
    /// Where the sources end and the frame starts.
    pub start: u64,
}

impl Texts<'_> {
    pub(super) fn range(&self) -> Range<u64> {
        self.start..self.start + self.outline.text_len()
    }

    /// The places that `diagonal` pairs with text that is at hand, and lies before `limit`.
    pub(super) fn reach(&self, diagonal: Diagonal, limit: u64) -> Range<u64> {
        diagonal.places_for(self.start - self.sources.text_len..limit)
    }

    /// Makes `out` the text of `range`.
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

    /// Makes `out` what `range` would be as a copy along `diagonal`. It must be within reach.
    pub(super) fn read_copy(&self, diagonal: Diagonal, range: Range<u64>, out: &mut Vec<u8>) {
        self.read(diagonal.source_of(range), out);
        if diagonal.is_turned {
            dna::turn(out);
        }
    }
}
