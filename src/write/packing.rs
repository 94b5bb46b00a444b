//! Finds the best way to hold the text of one frame.

use super::coding_choice::{CodedGrammar, code, smaller};
use super::options::Options;
use crate::codec::steps;
use crate::compress::link::LinkPlan;
use crate::compress::repair::{self, Effort, Outline};
use crate::error::{Error, Result};
use crate::format::fasta::layout::Layout;
use crate::format::frame::Coding;
use crate::format::metadata::{Fields, LayoutSize, LinkFields};
use crate::grammar::{Grammar, Rules};
use crate::store::content::Content;

/// No grammar's payload can beat a text this short.
const TINY_BYTES: u64 = 32;

/// All the text of a frame.
pub(super) struct FrameText {
    /// That of the bare text, if there is a layout.
    pub outline: Outline,
    pub layout: Option<Vec<u8>>,
    pub text_len: u64,
    pub content_hash: [u8; 8],
}

/// A frame that is ready to be written.
pub(super) enum Packed {
    Coded(Fields, Vec<u8>),
    Incompressible(Outline),
    /// Its grammar came out no smaller than its text.
    NoSmaller(Content),
}

pub(super) struct Packer<'a> {
    pub options: &'a Options,
    pub effort: Effort,
    /// Learns what share of the work is done.
    pub report: &'a (dyn Fn(f64) + Sync),
}

impl Packer<'_> {
    pub(super) fn pack(&self, mut draft: FrameText) -> Result<Packed> {
        let outline = std::mem::take(&mut draft.outline);
        if draft.layout.is_none() && is_not_worth_a_grammar(&outline)? {
            return Ok(Packed::Incompressible(outline));
        }
        let (rules, coded) = self.build(outline)?;
        let (fields, payload) = self.with_layout(&draft, coded)?;
        if (payload.len() as u64) < draft.text_len {
            return Ok(Packed::Coded(fields, payload));
        }
        let grammar = Grammar::from_rules(rules).map_err(Error::damaged)?;
        Content::of_grammar(grammar, draft.layout.map(Layout::parse).transpose()?)
            .map(Packed::NoSmaller)
    }

    /// The frame that `plan` makes of `draft`, given the number of its sources and their hash.
    pub(super) fn pack_linked(
        &self,
        draft: &FrameText,
        LinkPlan { steps, own }: LinkPlan,
        (sources, sources_hash): (u64, [u8; 8]),
    ) -> Result<CodedGrammar> {
        /// Only so short a text may come out larger as a grammar after a trial said otherwise.
        const SHORT_BYTES: u64 = 1 << 16;
        let stored = |own: &Outline| {
            let mut bytes = vec![0; own.text_len() as usize];
            if !bytes.is_empty() {
                own.read(0, &mut bytes);
            }
            (Fields { kind: Coding::Stored.kind(), ..Fields::default() }, bytes)
        };
        let coded = match is_not_worth_a_grammar(&own)? {
            true => stored(&own),
            false if own.text_len() <= SHORT_BYTES => smaller(stored(&own), self.build(own)?.1),
            false => self.build(own)?.1,
        };
        let ((fields, rest), payload) = (self.with_layout(draft, coded)?, steps::encode(&steps));
        let links = LinkFields {
            sources,
            sources_hash,
            steps: steps.len() as u64,
            steps_len: payload.len() as u64,
        };
        Ok((Fields { links: Some(links), ..fields }, [payload, rest].concat()))
    }

    fn build(&self, outline: Outline) -> Result<(Rules, CodedGrammar)> {
        let (text_len, Options { level, resources, .. }) = (outline.text_len(), self.options);
        // A better search can still end in a worse place, and the last level promises not to.
        let mut by_default = None;
        if *level == Options::LAST_LEVEL {
            let rules =
                repair::build(outline.clone(), Effort::DEFAULT, resources.trims_heap, &|_| ());
            by_default = Some(code(&rules, text_len, Options::DEFAULT_LEVEL)?);
        }
        let rules = repair::build(outline, self.effort, resources.trims_heap, self.report);
        let coded = by_default.into_iter().fold(code(&rules, text_len, *level)?, smaller);
        Ok((rules, coded))
    }

    /// Puts the layout of `draft`, if any, before a grammar, and adds what is known of the text.
    fn with_layout(
        &self,
        draft: &FrameText,
        (mut fields, mut payload): CodedGrammar,
    ) -> Result<CodedGrammar> {
        if let Some(layout) = &draft.layout {
            let packed = zstd::bulk::compress(layout, self.options.layout_zstd_level())?;
            fields.layout =
                Some(LayoutSize { packed: packed.len() as u64, unpacked: layout.len() as u64 });
            payload.splice(..0, packed);
        }
        Ok((
            Fields { text_len: draft.text_len, content_hash: Some(draft.content_hash), ..fields },
            payload,
        ))
    }
}

fn is_not_worth_a_grammar(outline: &Outline) -> Result<bool> {
    Ok(outline.text_len() <= TINY_BYTES || is_incompressible(outline)?)
}

/// Whether neither long repeats nor a quick trial save enough. RePair is at its slowest
/// on noise, so it is worth asking first.
fn is_incompressible(outline: &Outline) -> Result<bool> {
    /// Saving less than this share of a text is not worth a grammar.
    const LEAST_SHARE_SAVED: u64 = 50;
    const TRIAL_BYTES: usize = 1 << 18;
    /// zstd's own framing hides what a text this short could save.
    const TOO_SHORT_TO_TRY: usize = 4096;
    let (content, enough) = (outline.content(), outline.text_len() / LEAST_SHARE_SAVED);
    let mut saved = outline.text_len() - content.len() as u64;
    let mut trial = zstd::bulk::Compressor::new(1)?;
    for stretch in content.chunks(TRIAL_BYTES) {
        if saved > enough {
            return Ok(false);
        }
        saved += stretch.len().saturating_sub(trial.compress(stretch)?.len()) as u64;
    }
    Ok(saved <= enough && content.len() > TOO_SHORT_TO_TRY && !has_scattered_repeats(content))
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
