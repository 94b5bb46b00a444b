//! Recognises wrapped FASTA, and parts it into bare sequence and a layout.

use super::{LINE_ENDS, STRUCTURAL_BYTES, VERBATIM_TAG};
use crate::codec::wire::{put_number, put_sized};

/// Narrower lines of letters are more likely a list of words.
const NARROWEST: usize = 16;

/// The lines of `block`, each with the index of its end in [`LINE_ENDS`].
fn lines(block: &[u8]) -> impl Iterator<Item = (&[u8], usize)> {
    let mut rest = block;
    std::iter::from_fn(move || {
        let line = rest.split_off(..memchr::memchr(b'\n', rest).map_or(rest.len(), |at| at + 1))?;
        let end = if line.ends_with(b"\r\n") { 2 } else { usize::from(line.ends_with(b"\n")) };
        (!line.is_empty()).then(|| (&line[..line.len() - end], end))
    })
}

/// Whether a block is mostly lines of letters that are as wide as a neighbour. Less is asked of a
/// block that `continues` such text, so that a borderline file does not change back and forth.
pub(crate) fn looks_wrapped(block: &[u8], continues: bool) -> bool {
    const SAMPLE_BYTES: usize = 4096;
    const SAMPLES: usize = 16;
    let is_residue = |byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(byte);
    let (mut sampled, mut wrapped) = (0, 0);
    for stretch in block.chunks((block.len() / SAMPLES).max(SAMPLE_BYTES)) {
        let sample = &stretch[..stretch.len().min(SAMPLE_BYTES)];
        let mut last_width = 0;
        for (line, _) in lines(sample) {
            let width =
                if line.len() >= NARROWEST && line.iter().all(is_residue) { line.len() } else { 0 };
            wrapped += if width == last_width { width } else { 0 };
            last_width = width;
        }
        sampled += sample.len();
    }
    wrapped * if continues { 8 } else { 3 } > sampled
}

/// Takes any bytes at all; FASTA is only what it does well on.
#[derive(Default)]
pub(crate) struct Splitter {
    layout: Vec<u8>,
    /// The width and the end of the latest lines, and how many such are not yet in `layout`.
    shape: (usize, usize),
    count: u64,
}

impl Splitter {
    /// Returns the bare sequence of `block`.
    pub(crate) fn split(&mut self, block: &[u8]) -> Vec<u8> {
        let [header, carriage_return, _] = STRUCTURAL_BYTES;
        let mut bare = Vec::with_capacity(block.len());
        for (line, end) in lines(block) {
            if memchr::memchr2(header, carriage_return, line).is_some() {
                self.end_lines();
                self.layout.push(VERBATIM_TAG);
                put_sized(&mut self.layout, &[line, LINE_ENDS[end]].concat());
                continue;
            } else if self.shape != (line.len(), end) {
                self.end_lines();
                self.shape = (line.len(), end);
            }
            self.count += 1;
            bare.extend_from_slice(line);
        }
        bare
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
