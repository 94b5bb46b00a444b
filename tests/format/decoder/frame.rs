//! From a payload to its text.

use twox_hash::XxHash3_64;

use super::cursor::Cursor;
use super::metadata::{MODELLED, Metadata, STORED, ZSTD};
use super::modelled::Census;
use super::{Failure, Result, layout, modelled, must, static_coding, unpack, zstd_coding};

/// A frame's text, and how it was coded, so that tests can tell which features they reached.
#[derive(Debug)]
pub struct Frame {
    pub metadata: Metadata,
    pub payload: Vec<u8>,
    pub text: Vec<u8>,
    /// Empty without a FASTA layout.
    pub layout: Vec<layout::Item>,
    /// All zeros outside the modelled coding.
    pub census: Census,
    /// All zeros outside the static coding.
    pub static_census: static_coding::Census,
    /// The zero bytes after the grammar.
    pub padding: usize,
}

impl Frame {
    /// Gives up on a text of more than `room` bytes.
    pub(super) fn decode(metadata: Metadata, payload: &[u8], room: u64) -> Result<Self> {
        must(XxHash3_64::oneshot(payload) == metadata.payload_hash, "payload_hash is right")?;
        let mut frame = Self {
            metadata,
            payload: payload.to_vec(),
            text: Vec::new(),
            layout: Vec::new(),
            census: Census::default(),
            static_census: static_coding::Census::default(),
            padding: 0,
        };
        if frame.metadata.kind == STORED {
            fits(frame.metadata.text_len, room)?;
            frame.text = payload.to_vec();
        } else {
            frame.decode_grammar(room)?;
        }
        if let Some(hash) = frame.metadata.content_hash {
            must(XxHash3_64::oneshot(&frame.text) == hash, "content_hash is right")?;
        }
        Ok(frame)
    }

    fn decode_grammar(&mut self, room: u64) -> Result<()> {
        let Metadata { kind, text_len, rules, symbols, .. } = self.metadata;
        let mut input = Cursor::over_part(&self.payload);
        let packed_layout = input.bytes(self.metadata.packed())?;
        let grammar = match kind {
            ZSTD => zstd_coding::decode(&mut input, rules, symbols)?,
            MODELLED => modelled::decode(&mut input, rules, symbols, &mut self.census)?,
            _ => static_coding::decode(&mut input, rules, symbols, &mut self.static_census)?,
        };
        must(input.rest.iter().all(|&byte| byte == 0), "only zeros follow the grammar")?;
        self.padding = input.rest.len();

        let grammar_len = grammar.checked_text_len()?;
        if let Some(sizes) = self.metadata.layout {
            fits(sizes.unpacked, room)?;
            self.layout = layout::parse(&unpack(packed_layout, sizes.unpacked)?)?;
            layout::check(&self.layout, &grammar, grammar_len, text_len)?;
            fits(text_len, room)?;
            self.text = layout::apply(&self.layout, &grammar.text());
        } else {
            must(grammar_len == text_len, "the text has text_len bytes")?;
            fits(text_len, room)?;
            self.text = grammar.text();
        }
        Ok(())
    }
}

fn fits(len: u64, room: u64) -> Result<()> {
    if len <= room { Ok(()) } else { Err(Failure::TooLongForThisDecoder) }
}
