//! Splits FASTA into bare text, in which line breaks do not interrupt the repeats, and a layout, from which a
//! reader puts the headers and line breaks back.

use super::lines::{TextAndGap, is_sequence, lines, words};
use crate::codec::wire::{put_number, put_sized};
use crate::format::fasta::{LINE_ENDS, VERBATIM_TAG};

/// If fewer bytes of sequence than this precede white space that is not a usual line end, they go into the
/// layout verbatim with that white space. This bounds the layout at twice the size of the text.
const SHORTEST_BEFORE_GAP: usize = 3;

/// Splits a text, block by block, into bare text and a layout. It accepts any bytes and loses none, but only
/// FASTA gives a small layout.
#[derive(Default)]
pub(crate) struct Splitter {
    layout: Vec<u8>,
    /// The width in bytes of the latest lines of FASTA sequence, and the index of their line end in
    /// [`LINE_ENDS`]. A run of lines that agree in both is written to the layout as one entry.
    shape: (usize, usize),
    /// The number of FASTA lines in the current run of equal width and line end (`shape`), which has not yet
    /// been written to `layout`.
    count: u64,
}

impl Splitter {
    /// Returns the bare text of `block`, and adds its headers and line breaks to the layout.
    pub(crate) fn split(&mut self, block: &[u8]) -> Vec<u8> {
        let (mut bare, mut rest) = (Vec::with_capacity(block.len()), block);
        for line in lines(block) {
            let whole;
            (whole, rest) = rest.split_at(line.text.len() + line.gap.len());
            match memchr::memchr3(b'>', b' ', b'\t', line.text) {
                None => self.push(line, &mut bare),
                Some(_) if line.text.contains(&b'>') => self.push_verbatim(whole),
                Some(_) if is_sequence(line.text) => {
                    words(whole).for_each(|word| self.push(word, &mut bare))
                }
                Some(_) => self.push(line, &mut bare),
            }
        }
        bare
    }

    fn push(&mut self, TextAndGap { text, gap }: TextAndGap<'_>, bare: &mut Vec<u8>) {
        let line_end = LINE_ENDS.iter().position(|&end| end == gap);
        if line_end.is_none() && text.len() < SHORTEST_BEFORE_GAP {
            return self.push_verbatim(&[text, gap].concat());
        }
        let shape = (text.len(), line_end.unwrap_or(0));
        if self.shape != shape {
            self.end_lines();
            self.shape = shape;
        }
        self.count += 1;
        bare.extend_from_slice(text);
        if line_end.is_none() {
            self.push_verbatim(gap);
        }
    }

    fn push_verbatim(&mut self, bytes: &[u8]) {
        self.end_lines();
        self.layout.push(VERBATIM_TAG);
        put_sized(&mut self.layout, bytes);
    }

    fn end_lines(&mut self) {
        if self.count > 0 {
            self.layout.push(self.shape.1 as u8 + 1);
            put_number(&mut self.layout, self.shape.0 as u64);
            put_number(&mut self.layout, std::mem::take(&mut self.count));
        }
    }

    pub(crate) fn layout_len(&self) -> usize {
        self.layout.len()
    }

    pub(crate) fn into_layout(mut self) -> Vec<u8> {
        self.end_lines();
        self.layout
    }
}
