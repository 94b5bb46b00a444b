//! Decides whether a block of text is FASTA with wrapped lines, and whether it would compress better with its
//! headers and line breaks kept beside the grammar, as a layout.

use hashbrown::HashSet;

use super::lines::{is_residue, is_sequence, lines};

/// The fewest residues (letters of DNA or protein) that a line of wrapped sequence must have. Narrower lines
/// of letters are more likely a list of words.
const NARROWEST: usize = 16;

/// Whether a block of text is wrapped FASTA that should have a layout. `continues` says that the frame so far
/// has a layout. The test is then more lenient, so that neither a borderline file nor a long gap in a genome
/// ends the frame.
pub(crate) fn wants_layout(block: &[u8], continues: bool) -> bool {
    looks_wrapped(block, continues) && (continues || layout_pays(block))
}

/// Whether enough of a sample of `block` is lines of sequence that are as wide as the line before: over 1/3
/// of the bytes, or over 1/8 if the block `continues` a frame with a layout.
fn looks_wrapped(block: &[u8], continues: bool) -> bool {
    const SAMPLE_BYTES: usize = 4096;
    const SAMPLES: usize = 16;
    let (mut sampled, mut wrapped) = (0, 0);
    for stretch in block.chunks((block.len() / SAMPLES).max(SAMPLE_BYTES)) {
        let sample = &stretch[..stretch.len().min(SAMPLE_BYTES)];
        let mut last_width = 0;
        for line in lines(sample).map(|line| line.text) {
            let width =
                if is_sequence(line) { line.iter().copied().filter(is_residue).count() } else { 0 };
            wrapped += if width == last_width && width >= NARROWEST { line.len() } else { 0 };
            last_width = width;
        }
        sampled += sample.len();
    }
    wrapped * if continues { 8 } else { 3 } > sampled
}

/// Whether taking the line breaks out of `block` would make it compress better. It would not where whole
/// lines repeat, and a layout would then only force questions to read the text.
fn layout_pays(block: &[u8]) -> bool {
    /// A block counts as made of repeated lines if its distinct lines occur more than this many times on
    /// average.
    const MOST_COPIES: usize = 8;
    const TRIAL_LINES: usize = 1000;
    let mut seen = HashSet::new();
    let distinct: Vec<&[u8]> =
        lines(block).map(|line| line.text).filter(|&line| seen.insert(line)).collect();
    let trial = &distinct[..distinct.len().min(TRIAL_LINES)];
    // NULs are left out of both trials, so that UTF-16 is tried as the ASCII that it stands for. A quick run
    // of zstd finds more repeats in that form.
    let packed_bits = |mut text: Vec<u8>, left_out: &[u8]| {
        text.retain(|byte| !left_out.contains(byte));
        zstd::bulk::compress(&text, 1).map_or(0, |packed| 8 * packed.len())
    };
    MOST_COPIES * distinct.len() >= lines(block).count()
        && packed_bits(trial.join(&b'\n'), b"\0")
            >= packed_bits(trial.concat(), b"\0 \t") + trial.len()
}
