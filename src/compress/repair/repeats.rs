//! Finds long stretches that occurred earlier in the text. This is the first stage of compression, and saves
//! time and memory, because RePair then sees each such stretch only once.

use super::Effort;
use super::anchors::{Anchor, AnchorIndex, Anchors, MIN_DISTANCE};
use super::outline::Outline;

/// A stretch around the position being read that also occurs `distance` bytes earlier. It starts `before`
/// bytes before that position and ends `after` bytes after it.
#[derive(Clone, Copy, Default)]
struct Repeat {
    distance: u64,
    before: usize,
    after: usize,
    /// The repeat's length in bytes, less 16 for each excerpt (range of the stored content) beyond the first
    /// that a copy of it would need. This score decides whether the repeat is copied.
    worth: usize,
}

/// Turns a stream of blocks into an [`Outline`], which holds the text with its long repeats only once.
pub(crate) struct RepeatFinder {
    outline: Outline,
    index: AnchorIndex,
    /// How many bytes back the latest long repeat was copied from, kept so that the repeat can be continued.
    last_distance: u64,
    /// Whether the latest repeat may go on: it ended with the block, or with the text that there was to copy,
    /// and not at a mismatch.
    unfinished: bool,
    shortest_repeat: usize,
}

impl RepeatFinder {
    /// The most bytes of text that one finder can take, because positions in the index through which it finds
    /// repeats have 48 bits.
    pub(crate) const LONGEST_TEXT: u64 = 1 << 48;

    pub(crate) fn new(effort: Effort) -> Self {
        RepeatFinder {
            outline: Outline::default(),
            index: AnchorIndex::within(usize::MAX),
            last_distance: 0,
            unfinished: false,
            shortest_repeat: effort.shortest_repeat,
        }
    }

    /// The [`Outline::weight`] of the text so far, in bytes.
    pub(crate) fn weight(&self) -> usize {
        self.outline.weight()
    }

    pub(crate) fn into_outline(self) -> Outline {
        self.outline
    }

    /// Appends `block` to the text.
    pub(crate) fn push(&mut self, block: &[u8], Anchors(anchors): &Anchors) {
        self.index.reserve(anchors.len());
        let block_start = self.outline.text_len();
        let least_worth = self.least_worth();
        // A repeat that was refused is not measured again from each of its anchors (the sampled positions at
        // which repeats are looked up). A better one that starts inside it and runs on is still found, and
        // grown backwards.
        let (mut done, mut measured_to) = (self.resume(block), 0);
        for (nth, &Anchor { at, hash }) in anchors.iter().enumerate() {
            self.index.prefetch_after(anchors, nth);
            let (at, position) = (at as usize, block_start + u64::from(at));
            let earlier = self.index.visit(hash, position);
            let Some(earlier) = earlier.filter(|_| at >= done.max(measured_to)) else { continue };
            self.outline.push_new(&block[done..at]);
            done = at;
            let distances = [self.last_distance, position - earlier[0], position - earlier[1]];
            let (mut best, mut longest) = (Repeat::default(), 0);
            for (nth, &distance) in distances.iter().enumerate() {
                if distance >= MIN_DISTANCE && !distances[..nth].contains(&distance) {
                    let repeat = self.measure(distance, &block[at..]);
                    longest = longest.max(repeat.after);
                    best = if repeat.worth > best.worth { repeat } else { best };
                }
            }
            if best.worth >= least_worth {
                done += self.copy(best, &block[at..]);
                done += self.resume(&block[done..]);
            } else {
                measured_to = at + longest;
            }
        }
        self.outline.push_new(&block[done..]);
    }

    /// The least [`Repeat::worth`], in bytes, at which a repeat is copied. RePair codes a repeat a little
    /// better than a copy does, but far more slowly. The threshold therefore falls, to 128 at the lowest,
    /// only as the text proves to be very repetitive.
    fn least_worth(&self) -> usize {
        (4 * self.shortest_repeat / self.outline.repetitiveness().max(4) as usize).max(128)
    }

    /// Continues the latest repeat into `ahead`, if only the end of a block or of the text to copy had
    /// stopped it. Returns how many bytes of `ahead` were appended to the outline.
    fn resume(&mut self, ahead: &[u8]) -> usize {
        let mut done = 0;
        while self.unfinished && done < ahead.len() {
            let repeat = self.measure(self.last_distance, &ahead[done..]);
            self.unfinished = false;
            if repeat.worth > 0 {
                done += self.copy(repeat, &ahead[done..]);
            }
        }
        done
    }

    /// Measures the repeat that copies from `distance` bytes back: forwards into `ahead`, which is the text
    /// yet to be appended, and backwards into the bytes that were appended as new since the last copy.
    fn measure(&self, distance: u64, ahead: &[u8]) -> Repeat {
        let earlier = self.outline.text_len() - distance;
        let place = self.outline.locate(earlier);
        let after = self.outline.agreement_after(place, ahead);
        if after.len == 0 {
            return Repeat::default();
        }
        let before = self.outline.agreement_before(place, self.outline.fresh());
        let charge = 16 * (before.excerpts + after.excerpts - 1);
        let worth = (before.len + after.len).saturating_sub(charge);
        Repeat { distance, before: before.len, after: after.len, worth }
    }

    /// Adds `repeat` to the outline, and returns how many bytes of `ahead` it covers.
    fn copy(&mut self, repeat: Repeat, ahead: &[u8]) -> usize {
        let Repeat { distance, before, after, .. } = repeat;
        self.last_distance = distance;
        self.unfinished = after == ahead.len() || after as u64 == distance;
        self.outline.retract(before);
        self.outline.push_copy(self.outline.text_len() - distance, before + after);
        after
    }
}
