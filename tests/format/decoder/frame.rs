//! From a payload to its text.

use twox_hash::XxHash3_64;

use super::cursor::Cursor;
use super::grammar::Grammar;
use super::metadata::{MODELLED, Metadata, STORED, ZSTD};
use super::modelled::Census;
use super::numbers::{self, chain::Chain};
use super::steps::{self, Step};
use super::{Result, fits, layout, modelled, must, static_coding, unpack, zstd_coding};

/// A frame's text, and how it was coded, so that tests can tell which features they reached.
#[derive(Debug)]
pub struct Frame {
    pub metadata: Metadata,
    pub metadata_bytes: Vec<u8>,
    pub payload: Vec<u8>,
    pub text: Vec<u8>,
    /// The text before any layout is applied.
    pub bare_text: Vec<u8>,
    /// Empty outside a linked frame.
    pub steps: Vec<Step>,
    /// Empty without a FASTA layout.
    pub layout: Vec<layout::Item>,
    /// All zeros outside the modelled coding.
    pub census: Census,
    /// All zeros outside the static coding.
    pub static_census: static_coding::Census,
    /// Empty outside a frame with lifted numbers.
    pub numbers: numbers::Census,
    /// The zero bytes after the grammar.
    pub padding: usize,
}

impl Frame {
    /// `t` is the bare texts of the sources, and a frame with lifted numbers joins `chain`. Gives up
    /// on a text of more than `room` bytes.
    pub(super) fn decode(
        metadata: Metadata,
        metadata_bytes: &[u8],
        payload: &[u8],
        t: Vec<u8>,
        chain: &mut Chain,
        room: u64,
    ) -> Result<Self> {
        must(XxHash3_64::oneshot(payload) == metadata.payload_hash, "payload_hash is right")?;
        let mut frame = Self {
            metadata,
            metadata_bytes: metadata_bytes.to_vec(),
            payload: payload.to_vec(),
            text: Vec::new(),
            bare_text: Vec::new(),
            steps: Vec::new(),
            layout: Vec::new(),
            census: Census::default(),
            static_census: static_coding::Census::default(),
            numbers: numbers::Census::default(),
            padding: 0,
        };
        let mut input = Cursor::over_part(payload);
        let steps = input.bytes(frame.metadata.steps_len())?;
        let packed_layout = input.bytes(frame.metadata.packed())?;
        let own = frame.decode_own_text(input, chain, room)?;
        let own_len = own.checked_text_len()?;

        // A frame with lifted numbers may have sources for its chain alone.
        let has_steps = frame.metadata.lift.is_none() || !steps.is_empty();
        if let Some(link) = frame.metadata.link.filter(|_| has_steps) {
            frame.steps = steps::read(steps, link.steps)?;
            let bare_len = steps::checked_len(&frame.steps, t.len() as u64, own_len)?;
            frame.decode_layout(packed_layout, bare_len, room)?;
            frame.bare_text = steps::apply(&frame.steps, t, &own.text());
        } else {
            if frame.metadata.layout.is_some() {
                layout::check_symbols(own.symbols())?;
            }
            frame.decode_layout(packed_layout, own_len, room)?;
            frame.bare_text = own.text();
        }
        frame.text = if frame.metadata.layout.is_some() {
            layout::check_symbols(frame.bare_text.iter().map(|&byte| byte.into()))?;
            layout::apply(&frame.layout, &frame.bare_text)
        } else {
            frame.bare_text.clone()
        };
        if let Some(hash) = frame.metadata.content_hash {
            must(XxHash3_64::oneshot(&frame.text) == hash, "content_hash is right")?;
        }
        Ok(frame)
    }

    fn decode_own_text(
        &mut self,
        mut input: Cursor,
        chain: &mut Chain,
        room: u64,
    ) -> Result<Grammar> {
        let Some(lift) = self.metadata.lift else { return self.decode_grammar(input) };
        let parts = [input.bytes(lift.template_steps_len)?, input.bytes(lift.section_len)?];
        let own = self.decode_grammar(input)?;
        let text = numbers::own_text(lift, parts, &own, chain, room, &mut self.numbers)?;
        Ok(Grammar::without_rules(&text))
    }

    /// Stored bytes count as a grammar without rules.
    fn decode_grammar(&mut self, mut input: Cursor) -> Result<Grammar> {
        let Metadata { kind, rules, symbols, .. } = self.metadata;
        let grammar = match kind {
            STORED => return Ok(Grammar::without_rules(input.rest)),
            ZSTD => zstd_coding::decode(&mut input, rules, symbols)?,
            MODELLED => modelled::decode(&mut input, rules, symbols, &mut self.census)?,
            _ => static_coding::decode(&mut input, rules, symbols, &mut self.static_census)?,
        };
        must(input.holds_only_zeros(), "only zeros follow the grammar")?;
        self.padding = input.rest.len();
        Ok(grammar)
    }

    /// Holds `text_len` to the length of the bare text, before any of that is made.
    fn decode_layout(&mut self, packed: &[u8], bare_len: u64, room: u64) -> Result<()> {
        let text_len = self.metadata.text_len;
        if let Some(sizes) = self.metadata.layout {
            fits(sizes.unpacked, room)?;
            self.layout = layout::parse(&unpack(packed, sizes.unpacked)?)?;
            layout::check(&self.layout, bare_len, text_len)?;
        } else {
            must(bare_len == text_len, "the text has text_len bytes")?;
        }
        fits(text_len, room)
    }
}
