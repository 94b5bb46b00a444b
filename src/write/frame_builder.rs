//! Gathers the text of one frame as it arrives, and tells the writer when the frame is full. Long repeats are
//! held only once, so a repetitive frame can be far longer than the memory that it takes.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::fasta::split::Splitter;
use super::packing::FrameText;
use crate::compress::repair::{Anchors, Effort, RepeatFinder};
use crate::format::fasta;

/// Gathers the text of one frame, block by block. It finds the long repeats and the checksum as it goes, and
/// splits off the layout if the text is FASTA.
pub(super) struct FrameBuilder {
    finder: RepeatFinder,
    splitter: Option<Splitter>,
    hasher: XxHash3_64,
    text_len: u64,
    most_new_bytes: usize,
}

impl FrameBuilder {
    pub(super) fn new(is_fasta: bool, effort: Effort, most_new_bytes: usize) -> Self {
        let splitter = is_fasta.then(Splitter::default);
        FrameBuilder {
            finder: RepeatFinder::new(effort),
            splitter,
            hasher: XxHash3_64::new(),
            text_len: 0,
            most_new_bytes,
        }
    }

    pub(super) fn is_fasta(&self) -> bool {
        self.splitter.is_some()
    }

    /// Whether the frame can take `block_len` more bytes, even if all are new, without exceeding
    /// `most_new_bytes` or the limit on the length of its text.
    pub(super) fn has_room(&self, block_len: usize) -> bool {
        let layout_len = self.splitter.as_ref().map_or(0, Splitter::layout_len);
        let longest_text =
            if self.is_fasta() { fasta::LONGEST_TEXT } else { RepeatFinder::LONGEST_TEXT };
        self.finder.weight() + 2 * layout_len + block_len <= self.most_new_bytes
            && self.text_len + block_len as u64 <= longest_text
    }

    pub(super) fn push(&mut self, block: &[u8], anchors: &Anchors) {
        self.hasher.write(block);
        self.text_len += block.len() as u64;
        match self.splitter.as_mut().map(|splitter| splitter.split(block)) {
            Some(bare) => self.finder.push(&bare, &Anchors::of(&bare)),
            None => self.finder.push(block, anchors),
        }
    }

    pub(super) fn finish(self) -> FrameText {
        let FrameBuilder { finder, splitter, hasher, text_len, .. } = self;
        FrameText {
            outline: finder.into_outline(),
            layout: splitter.map(Splitter::into_layout),
            text_len,
            content_hash: hasher.finish().to_le_bytes(),
        }
    }
}
