//! Recognises wrapped FASTA.

use hashbrown::HashSet;

use super::lines::{is_residue, is_sequence, lines};

/// Narrower lines of letters are more likely a list of words.
const NARROWEST: usize = 16;

/// Whether a block should have a layout. Less is asked of one that `continues` such text, so that
/// neither a borderline file nor a long gap in a genome ends the frame.
pub(crate) fn wants_layout(block: &[u8], continues: bool) -> bool {
    looks_wrapped(block, continues) && (continues || layout_pays(block))
}

/// Whether a block is mostly lines of letters that have as many as a neighbour.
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

/// Whether line breaks cost something where they stand. They do not where whole lines repeat, and
/// a layout would then only make questions read the text.
fn layout_pays(block: &[u8]) -> bool {
    /// Lines repeat if each stands more often than this, on average.
    const MOST_COPIES: usize = 8;
    const TRIAL_LINES: usize = 1000;
    let mut seen = HashSet::new();
    let distinct: Vec<&[u8]> =
        lines(block).map(|line| line.text).filter(|&line| seen.insert(line)).collect();
    let trial = &distinct[..distinct.len().min(TRIAL_LINES)];
    // UTF-16 is tried as the ASCII that it stands for, in which a quick trial sees more.
    let packed_bits = |mut text: Vec<u8>, left_out: &[u8]| {
        text.retain(|byte| !left_out.contains(byte));
        zstd::bulk::compress(&text, 1).map_or(0, |packed| 8 * packed.len())
    };
    MOST_COPIES * distinct.len() >= lines(block).count()
        && packed_bits(trial.join(&b'\n'), b"\0")
            >= packed_bits(trial.concat(), b"\0 \t") + trial.len()
}
