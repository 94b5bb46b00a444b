//! Recognises wrapped FASTA, and parts it into bare sequence and a layout.

use hashbrown::HashSet;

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

/// Whether a block should have a layout. Less is asked of one that `continues` such text, so that
/// neither a borderline file nor a long gap in a genome ends the frame.
pub(crate) fn wants_layout(block: &[u8], continues: bool) -> bool {
    looks_wrapped(block, continues) && (continues || layout_pays(block))
}

/// Whether line breaks cost something where they stand. They do not where whole lines repeat, and
/// a layout would then only make questions read the text.
fn layout_pays(block: &[u8]) -> bool {
    /// Lines repeat if each stands more often than this, on average.
    const MOST_COPIES: usize = 8;
    const TRIAL_LINES: usize = 1000;
    let mut seen = HashSet::new();
    let distinct: Vec<&[u8]> =
        lines(block).map(|line| line.0).filter(|&line| seen.insert(line)).collect();
    let trial = &distinct[..distinct.len().min(TRIAL_LINES)];
    let packed_bits =
        |text: Vec<u8>| zstd::bulk::compress(&text, 1).map_or(0, |packed| 8 * packed.len());
    MOST_COPIES * distinct.len() >= lines(block).count()
        && packed_bits(trial.join(&b'\n')) >= packed_bits(trial.concat()) + trial.len()
}

/// Whether a block is mostly lines of letters that are as wide as a neighbour.
fn looks_wrapped(block: &[u8], continues: bool) -> bool {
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
