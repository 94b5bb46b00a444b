//! Gathers the text of one frame.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::fasta::{self, Splitter};
use super::packing::Draft;
use crate::repair::{self, Anchors, Effort, RepeatFinder};

/// How much a frame may hold.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub new_bytes: usize,
    /// The memory for building it, if earlier frames take some.
    pub memory: Option<u64>,
}

pub(super) struct FrameBuilder {
    finder: RepeatFinder,
    splitter: Option<Splitter>,
    hasher: XxHash3_64,
    text_len: u64,
    room: Room,
    /// What the new content so far is likely to take to build, if the room says that this matters.
    likely_memory: u64,
}

impl FrameBuilder {
    pub(super) fn new(is_fasta: bool, effort: Effort, room: Room) -> Self {
        let splitter = is_fasta.then(Splitter::default);
        FrameBuilder {
            finder: RepeatFinder::new(effort),
            splitter,
            hasher: XxHash3_64::new(),
            text_len: 0,
            room,
            likely_memory: 0,
        }
    }

    pub(super) fn is_fasta(&self) -> bool {
        self.splitter.is_some()
    }

    /// Whether `block_len` more bytes are sure to keep the frame within its room.
    pub(super) fn has_room(&self, block_len: usize) -> bool {
        let layout_len = self.splitter.as_ref().map_or(0, Splitter::layout_len);
        let longest_text =
            if self.is_fasta() { fasta::LONGEST_TEXT } else { RepeatFinder::LONGEST_TEXT };
        self.finder.weight() + 2 * layout_len + block_len <= self.room.new_bytes
            && self.room.memory.is_none_or(|memory| self.likely_memory < memory)
            && self.text_len + block_len as u64 <= longest_text
    }

    pub(super) fn push(&mut self, block: &[u8], anchors: &Anchors) {
        let weight_before = self.finder.weight();
        self.hasher.write(block);
        self.text_len += block.len() as u64;
        match self.splitter.as_mut().map(|splitter| splitter.split(block)) {
            Some(bare) => self.finder.push(&bare, &Anchors::of(&bare)),
            None => self.finder.push(block, anchors),
        }
        if self.room.memory.is_some() {
            let new_bytes = self.finder.weight().saturating_sub(weight_before);
            self.likely_memory += (new_bytes * repair::likely_memory_per_byte(block)) as u64;
        }
    }

    pub(super) fn finish(self) -> Draft {
        let FrameBuilder { finder, splitter, hasher, text_len, .. } = self;
        Draft {
            outline: finder.into_outline(),
            layout: splitter.map(Splitter::into_layout),
            text_len,
            content_hash: hasher.finish().to_le_bytes(),
        }
    }
}
