//! A frame with lifted numbers, every field of which can be set.

use crate::forge::{number, string};
use crate::handmade::linked::Linked;
use crate::handmade::records::{Record, hash, packed, varints};
use crate::handmade::steps::{Step, section_of};

/// The bytes of metadata that [`Linked::record`] writes before the inner `kind`.
const LINK_LEN: usize = 36;

#[derive(Clone, Debug, Default)]
pub struct Lifted {
    pub count: u64,
    /// `None` states the true length.
    pub section_len: Option<u64>,
    pub template_len: u64,
    pub continues: u8,
    pub template_steps: u64,
    pub bytes_of_template_steps: Vec<u8>,
    /// `None` states the true length.
    pub template_steps_len: Option<u64>,
    pub definitions: Vec<Vec<u8>>,
    pub descriptions: Vec<Vec<u8>>,
    pub blocks: Vec<u8>,
    /// Whether the metadata has the fields of a linked frame.
    pub is_linked: bool,
    /// The other fields. Its `own` is the template's own text.
    pub inner: Linked,
    /// The text that the frame claims.
    pub text: Vec<u8>,
}

impl Lifted {
    /// With a stored template, and one block of `tokens`. Nothing is defined or described yet.
    pub fn new(template: &[u8], tokens: &[Token], text: &[u8]) -> Lifted {
        Lifted {
            count: tokens.len() as u64,
            template_len: template.len() as u64,
            blocks: Block::of(tokens).as_the_last(),
            inner: Linked { inner_kind: 1, own: template.to_vec(), ..Linked::default() },
            ..Lifted::default()
        }
        .changed(|frame| frame.claim(text))
    }

    pub fn changed(mut self, change: impl FnOnce(&mut Lifted)) -> Lifted {
        change(&mut self);
        self
    }

    /// Sets `text_len` and `content_hash` to those of `text`.
    pub fn claim(&mut self, text: &[u8]) {
        (self.inner.text_len, self.inner.content_hash) = (text.len() as u64, Some(hash(text)));
        self.text = text.to_vec();
    }

    /// Without `steps`, `steps_len` is 0.
    pub fn link(&mut self, sources: &[Record], steps: &[Step]) {
        let link = Linked::new(sources, steps, b"");
        (self.inner.sources, self.inner.sources_hash) = (link.sources, link.sources_hash);
        if !steps.is_empty() {
            (self.inner.steps, self.inner.bytes_of_steps) = (link.steps, link.bytes_of_steps);
        }
        self.is_linked = true;
    }

    /// Makes the template of these steps and the stored `own` text.
    pub fn step_template(&mut self, steps: &[Step], own: &[u8]) {
        (self.template_steps, self.bytes_of_template_steps) =
            (steps.len() as u64, section_of(steps));
        self.inner.own = own.to_vec();
    }

    /// Makes the template's own text a grammar in the zstd coding, with rules of two symbols.
    pub fn code_template(&mut self, bodies: &[[u16; 2]], start: &[u16]) {
        let codes =
            Vec::from_iter(bodies.as_flattened().iter().chain(start).map(|symbol| symbol + 1));
        let plane = |p: usize| Vec::from_iter(codes.iter().map(|code| code.to_le_bytes()[p]));
        let strings =
            [vec![0; bodies.len()], plane(0), plane(1)].map(|bytes| string(&packed(&bytes)));
        self.inner.own = [number(bodies.len() as u64), strings.concat()].concat();
        (self.inner.rules, self.inner.symbols) = (bodies.len() as u64, codes.len() as u64);
        self.inner.inner_kind = 2;
    }

    pub fn section(&self) -> Vec<u8> {
        let counted = |items: &[Vec<u8>]| [number(items.len() as u64), items.concat()].concat();
        [counted(&self.definitions), counted(&self.descriptions), self.blocks.clone()].concat()
    }

    pub fn record(&self) -> Record {
        let (steps, section) = (&self.bytes_of_template_steps, self.section());
        let own = [&steps[..], &section, &self.inner.own].concat();
        let Record { metadata, payload } = Linked { own, ..self.inner.clone() }.record();
        let metadata = [
            vec![9],
            varints(&[
                self.count,
                self.section_len.unwrap_or(section.len() as u64),
                self.template_len,
            ]),
            vec![self.continues],
            varints(&[self.template_steps, self.template_steps_len.unwrap_or(steps.len() as u64)]),
            metadata[if self.is_linked { 0 } else { LINK_LEN }..].to_vec(),
        ];
        Record { metadata: metadata.concat(), payload }
    }
}

/// The definition of a marker in a column that the chain has already. `shape` is spelled out.
pub fn marker(byte: u8, column: u8, shape: &[u8]) -> Vec<u8> {
    [&[byte, column, 19 + shape.len() as u8], shape].concat()
}

/// The definition of a marker in a new column.
pub fn new_column(byte: u8, column: u8, shape: &[u8]) -> Vec<u8> {
    [&[byte, column], &b"key!"[..], &marker(byte, column, shape)[2..]].concat()
}

/// `operands` are the other column and the power, as far as the prediction has them. The running
/// sums of `gaps` are the common residuals.
pub fn description(column: u8, prediction: u64, operands: &[u8], gaps: &[u64]) -> Vec<u8> {
    let h = number(4 * gaps.len() as u64 + prediction);
    [vec![column], h, operands.to_vec(), gaps.iter().copied().flat_map(number).collect()].concat()
}

/// Each has its marker's column first.
#[derive(Clone, Copy, Debug)]
pub enum Token {
    Common(u8, u8),
    Residual(u8, i64),
}

#[derive(Clone, Debug)]
pub struct Block {
    pub tokens: Vec<u8>,
    pub extra_bits: Vec<u8>,
}

impl Block {
    /// `tokens` are in the order of the template. They are not packed.
    pub fn of(tokens: &[Token]) -> Block {
        let (mut sorted, mut bits) = (Vec::new(), Vec::new());
        for &token in tokens {
            sorted.push(match token {
                Token::Common(column, t) => (column, t),
                Token::Residual(column, residual) => {
                    let z = ((residual << 1) ^ (residual >> 63)) as u64;
                    let n = 64 - (z / 2).leading_zeros() as u8;
                    bits.extend((1..n).map(|place| (z >> place & 1) as u8));
                    (column, 128 + 2 * n + (z % 2) as u8)
                }
            });
        }
        sorted.sort_by_key(|&(column, _)| column);
        let byte = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
        Block {
            tokens: sorted.into_iter().map(|(_, t)| t).collect(),
            extra_bits: bits.chunks(8).map(byte).collect(),
        }
    }

    pub fn packed(self) -> Block {
        Block { tokens: packed(&self.tokens), ..self }
    }

    pub fn as_the_last(&self) -> Vec<u8> {
        [string(&self.tokens), self.extra_bits.clone()].concat()
    }

    /// As a block before the last, which takes so many bytes of the template.
    pub fn taking(&self, template_len: u64) -> Vec<u8> {
        let sizes = [self.tokens.len() as u64, self.extra_bits.len() as u64, template_len];
        [sizes.map(number).concat(), self.tokens.clone(), self.extra_bits.clone()].concat()
    }
}
