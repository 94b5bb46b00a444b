//! Makes the outline of a text that comes in pieces of any size.

use super::{Anchors, BLOCK_BYTES, Effort, Outline, RepeatFinder};

pub(crate) struct OutlineWriter {
    finder: RepeatFinder,
    /// The text that does not fill a block yet.
    pending: Vec<u8>,
}

impl OutlineWriter {
    pub(crate) fn new(effort: Effort) -> OutlineWriter {
        OutlineWriter { finder: RepeatFinder::new(effort), pending: Vec::new() }
    }

    pub(crate) fn write(&mut self, mut text: &[u8]) {
        while let Some(front) = text.split_off(..BLOCK_BYTES - self.pending.len()) {
            self.pending.extend_from_slice(front);
            self.finder.push(&self.pending, &Anchors::of(&self.pending));
            self.pending.clear();
        }
        self.pending.extend_from_slice(text);
    }

    pub(crate) fn finish(mut self) -> Outline {
        self.finder.push(&self.pending, &Anchors::of(&self.pending));
        self.finder.into_outline()
    }
}
