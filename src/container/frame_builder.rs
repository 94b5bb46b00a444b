//! Gathers the text of one frame, and then finds the best way to hold it.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::Options;
use super::coding_choice::{code, smaller};
use super::content::Content;
use super::fasta::{self, Layout, Splitter};
use super::metadata::{Fields, LayoutSize};
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::repair::{self, Anchors, Effort, Outline, RepeatFinder};

/// No grammar's payload can beat a text this short.
const TINY_BYTES: u64 = 32;

/// A frame that is ready to be written.
pub(super) enum Packed {
    Coded(Fields, Vec<u8>),
    Incompressible(Outline),
    /// Its grammar came out no smaller than its text.
    NoSmaller(Content),
}

pub(super) struct FrameBuilder {
    finder: RepeatFinder,
    splitter: Option<Splitter>,
    hasher: XxHash3_64,
    text_len: u64,
    effort: Effort,
}

impl FrameBuilder {
    pub(super) fn new(is_fasta: bool, effort: Effort) -> Self {
        let splitter = is_fasta.then(Splitter::default);
        FrameBuilder {
            finder: RepeatFinder::new(effort),
            splitter,
            hasher: XxHash3_64::new(),
            text_len: 0,
            effort,
        }
    }

    pub(super) fn is_fasta(&self) -> bool {
        self.splitter.is_some()
    }

    pub(super) fn text_len(&self) -> u64 {
        self.text_len
    }

    /// Whether `block_len` more bytes are sure to keep the frame within `most_new_bytes`.
    pub(super) fn has_room(&self, block_len: usize, most_new_bytes: usize) -> bool {
        let layout_len = self.splitter.as_ref().map_or(0, Splitter::layout_len);
        let longest_text =
            if self.is_fasta() { fasta::LONGEST_TEXT } else { RepeatFinder::LONGEST_TEXT };
        self.finder.weight() + 2 * layout_len + block_len <= most_new_bytes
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

    /// `report` learns what share of the work is done.
    pub(super) fn pack(self, options: &Options, report: &(dyn Fn(f64) + Sync)) -> Result<Packed> {
        let FrameBuilder { finder, splitter, hasher, text_len, effort } = self;
        let outline = finder.into_outline();
        if splitter.is_none() && (text_len <= TINY_BYTES || is_incompressible(&outline)?) {
            return Ok(Packed::Incompressible(outline));
        }
        let (bare_len, trims_heap) = (outline.text_len(), options.resources.trims_heap);
        // A better search can still end in a worse place, and the last level promises not to.
        let mut by_default = None;
        if options.level == Options::LAST_LEVEL {
            let rules = repair::build(outline.clone(), Effort::DEFAULT, trims_heap, &|_| ());
            by_default = Some(code(&rules, bare_len, Options::DEFAULT_LEVEL)?);
        }
        let rules = repair::build(outline, effort, trims_heap, report);
        let own = code(&rules, bare_len, options.level)?;
        let (mut fields, mut payload) = by_default.into_iter().fold(own, smaller);
        let layout = splitter.map(Splitter::into_layout);
        if let Some(layout) = &layout {
            let packed = zstd::bulk::compress(layout, options.layout_zstd_level())?;
            fields.layout =
                Some(LayoutSize { packed: packed.len() as u64, unpacked: layout.len() as u64 });
            payload.splice(..0, packed);
        }
        if (payload.len() as u64) < text_len {
            let content_hash = Some(hasher.finish().to_le_bytes());
            return Ok(Packed::Coded(Fields { text_len, content_hash, ..fields }, payload));
        }
        let grammar = Grammar::from_rules(rules).map_err(Error::damaged)?;
        let layout = layout.map(|layout| Layout::parse(layout, &grammar)).transpose()?;
        Ok(Packed::NoSmaller(Content::coded(grammar, layout)))
    }
}

/// Whether neither long repeats nor a quick trial save one part in fifty. RePair is at its slowest
/// on noise, so it is worth asking first.
fn is_incompressible(outline: &Outline) -> Result<bool> {
    let content = outline.content();
    let mut saved = outline.text_len() - content.len() as u64;
    let mut trial = zstd::bulk::Compressor::new(1)?;
    for stretch in content.chunks(1 << 18) {
        if saved > outline.text_len() / 50 {
            return Ok(false);
        }
        saved += stretch.len().saturating_sub(trial.compress(stretch)?.len()) as u64;
    }
    // zstd's own framing hides what a short text could save.
    Ok(saved <= outline.text_len() / 50 && content.len() > 4096 && !has_scattered_repeats(content))
}

/// Finds repeats that are too short for the front end and too far apart for the trial, by the eight
/// bytes after each occurrence of one value. In noise that is one place in 256.
fn has_scattered_repeats(content: &[u8]) -> bool {
    let samples =
        memchr::memchr_iter(0xA7, content).filter_map(|at| content[at + 1..].first_chunk());
    let mut samples: Vec<u64> = samples.map(|&sample| u64::from_le_bytes(sample)).collect();
    samples.sort_unstable();
    samples.windows(2).filter(|pair| pair[0] == pair[1]).count() > samples.len() / 10
}
