//! Compresses the text of one frame into the header fields and payload that are written to the archive, or
//! finds that the text is better stored without a grammar.

use super::coding_choice::{CodedGrammar, code, smaller};
use super::options::Options;
use crate::codec::steps;
use crate::compress::repair::{self, Effort, Outline};
use crate::error::{Error, Result};
use crate::format::fasta::layout::Layout;
use crate::format::frame::Coding;
use crate::format::metadata::{Fields, LayoutSize, LinkFields};
use crate::grammar::{Grammar, Rules, Step};
use crate::store::content::Content;

/// A text of at most this many bytes gets no grammar, because no grammar's payload would be smaller.
const TINY_BYTES: u64 = 32;

/// All the text of a frame.
#[derive(Clone)]
pub(super) struct FrameText {
    /// The frame's text, or its bare text if there is a layout, with long repeats held only once.
    pub outline: Outline,
    pub layout: Option<Vec<u8>>,
    pub text_len: u64,
    pub content_hash: [u8; 8],
}

/// The outcome of compressing a frame: a payload to write, or a text to store without a grammar.
pub(super) enum Packed {
    /// The header fields and the payload of a frame whose grammar is smaller than its text.
    Coded(Fields, Vec<u8>),
    /// No grammar was built, because the text is tiny or a quick trial found too little to save.
    Incompressible(Outline),
    /// A grammar was built, but its payload came out no smaller than the text. The text is read back from it.
    NoSmaller(Content),
}

/// The settings with which the text of one frame is turned into a payload.
pub(super) struct Packer<'a> {
    pub options: &'a Options,
    pub effort: Effort,
    /// A callback that is given the fraction of the frame's work that is done, from 0 to 1.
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

    /// Compresses a frame's `own` text, which is what its steps or its numbers leave.
    pub(super) fn pack_own(&self, own: Outline) -> Result<CodedGrammar> {
        /// An own text is tried in two forms if it has up to this many bytes: it is both stored and built as a
        /// grammar, and the smaller form is kept. Only a text this short may come out larger as a grammar after a
        /// quick trial with zstd found it compressible.
        const SHORT_BYTES: u64 = 1 << 16;
        let stored = |own: &Outline| {
            (
                Fields { kind: Coding::Stored.kind(), ..Fields::default() },
                own.text_in(0..own.text_len()),
            )
        };
        Ok(match is_not_worth_a_grammar(&own)? {
            true => stored(&own),
            false if own.text_len() <= SHORT_BYTES => smaller(stored(&own), self.build(own)?.1),
            false => self.build(own)?.1,
        })
    }

    /// Returns the header fields and payload of the frame that makes `draft` of its `own` text and any `steps`.
    /// `sources` is the number of the frame's sources, and `sources_hash` is their hash.
    pub(super) fn pack_joined(
        &self,
        draft: &FrameText,
        own: CodedGrammar,
        steps: &[Step],
        (sources, sources_hash): (u64, [u8; 8]),
    ) -> Result<CodedGrammar> {
        let (fields, rest) = self.with_layout(draft, own)?;
        let payload = if steps.is_empty() { Vec::new() } else { steps::encode(steps) };
        let links = LinkFields {
            sources,
            sources_hash,
            steps: steps.len() as u64,
            steps_len: payload.len() as u64,
        };
        let links = (sources > 0 || !steps.is_empty()).then_some(links);
        Ok((Fields { links, ..fields }, [payload, rest].concat()))
    }

    fn build(&self, outline: Outline) -> Result<(Rules, CodedGrammar)> {
        let (text_len, Options { level, resources, .. }) = (outline.text_len(), self.options);
        // A more thorough search can still end in a larger grammar, and level 9 promises never to be larger
        // than the default level. So level 9 builds the default level's grammar too, and keeps the smaller.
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

    /// Puts the compressed layout of `draft`, if it has one, at the start of a coded grammar's payload. Also
    /// sets the text's length and checksum in the header fields.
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

/// Whether the text looks like noise: its long repeats and a quick trial with zstd together save too little,
/// and a sample finds few short repeats. RePair is at its slowest on noise, so this test comes first.
fn is_incompressible(outline: &Outline) -> Result<bool> {
    /// A saving of no more than 1/`LEAST_SHARE_SAVED` of a text is not worth a grammar.
    const LEAST_SHARE_SAVED: u64 = 50;
    const TRIAL_BYTES: usize = 1 << 18;
    /// Content of at most this many bytes is never judged incompressible, because zstd's own framing hides
    /// what the trial could save on it.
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

/// Whether `content` has many repeats that are too short for the finder of long repeats and too far apart for
/// the trial with zstd. The test samples the eight bytes after each byte 0xA7, which in noise is one position
/// in 256, and asks whether over a tenth of the samples are duplicates.
fn has_scattered_repeats(content: &[u8]) -> bool {
    let samples =
        memchr::memchr_iter(0xA7, content).filter_map(|at| content[at + 1..].first_chunk());
    let mut samples: Vec<u64> = samples.map(|&sample| u64::from_le_bytes(sample)).collect();
    samples.sort_unstable();
    samples.windows(2).filter(|pair| pair[0] == pair[1]).count() > samples.len() / 10
}
