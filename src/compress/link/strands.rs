//! Turns stretches of DNA to the strand on which their repeats were first seen, so that RePair finds those
//! repeats like any others. To *turn* a stretch is to replace it by its reverse complement.
//!
//! For a sample of the k-mers, a table remembers the strand on which the grammar will hold each. Every later
//! occurrence of such a k-mer is a vote for turning the text there or for leaving it, and the strand changes
//! where enough votes say so.

use crate::compress::repair::{BLOCK_BYTES, Outline};
use crate::grammar::Step;
use crate::runtime::machine;
use crate::support::hashing::{GOLDEN, SECOND_ROUND};

/// The length of a k-mer in bases. It is long enough not to recur by chance in a frame, and short enough to
/// be unchanged between strains.
const K: u32 = 22;
/// About one k-mer in this many is sampled, chosen by its hash.
const SAMPLING: u64 = 16;
/// Each sampled k-mer that was seen before votes for holding the DNA as it is or as its reverse complement.
/// The strand changes once the other strand leads by this many votes. A change cuts a repeat and adds a step
/// to the frame, so a smaller lead would not pay for it.
const VOTES_TO_CHANGE: u32 = 5;
/// If this many bytes go by without another vote for changing strands (a known k-mer that would match only on
/// the other strand), the votes so far are dropped as strays.
const PATIENCE: u64 = 2048;

/// A flag in [`Turner::held`]. It is set if, of a k-mer and its reverse complement, the grammar will hold the
/// one that sorts last.
const HOLDS_GREATER: u32 = 1;
/// Flags in [`Turner::held`], indexed by [`Sample::is_greater`]. They say which of a k-mer and its reverse
/// complement have occurred in the original text.
const HAS_HAD: [u32; 2] = [2, 4];
const FLAGS: u32 = 7;

/// Turning DNA, or holding stretches of it as their reverse complement, is worth the time that it costs
/// readers if the repeats that it reveals amount to at least 1/`LEAST_SHARE_FOUND` of the new sequence.
const LEAST_SHARE_FOUND: u64 = 12;

/// Maps each base, in upper or lower case, to a code of two bits, and every other byte to 4. Flipping both
/// bits of a code gives the complementary base.
static CODES: [u8; 256] = {
    let (mut codes, mut code) = ([4; 256], 0);
    while code < 4 {
        (codes[b"ACGT"[code] as usize], codes[b"acgt"[code] as usize]) = (code as u8, code as u8);
        code += 1;
    }
    codes
};

/// Whether the outline's new content looks like DNA: over a quarter of the samples taken from it are at least
/// 7/8 bases.
pub(crate) fn is_dna(outline: &Outline) -> bool {
    const SAMPLES: usize = 64;
    const SAMPLE_BYTES: usize = 64;
    let content = outline.content();
    let samples =
        content.chunks_exact(SAMPLE_BYTES).step_by((content.len() / SAMPLE_BYTES / SAMPLES).max(1));
    let is_bases = |sample: &&[u8]| {
        8 * sample.iter().filter(|&&byte| CODES[usize::from(byte)] < 4).count() >= 7 * SAMPLE_BYTES
    };
    4 * samples.clone().filter(is_bases).count() > samples.count()
}

/// One of the k-mers that are sampled from DNA to tell on which strand the text around them was seen before.
#[derive(Clone, Copy)]
struct Sample {
    /// A hash that is the same for a k-mer and for its reverse complement, so that a repeat is recognised on
    /// either strand of the DNA.
    hash: u64,
    /// Whether the k-mer, as it stands in the text, sorts after its reverse complement.
    is_greater: bool,
    start: u64,
}

/// Decides which stretches of a frame's own DNA to hold as their reverse complement.
#[derive(Default)]
struct Turner {
    /// A table that remembers on which strand the grammar will hold each sampled k-mer, so that later copies
    /// can be put on the same strand. It is indexed by the high bits of the k-mer's hash. An entry holds
    /// other bits of the hash (see [`tag_of`]) above the [`FLAGS`]. 0 marks a vacant slot.
    held: Vec<u32>,
    is_turned: bool,
    /// The number of votes by which the other strand leads the present one. Each sampled k-mer that was seen
    /// before votes for the strand on which it would be a repeat.
    margin: u32,
    /// The text positions of the first and the last k-mer that voted for the other strand, by being a repeat
    /// only there, since that strand took the lead.
    first_vote: u64,
    last_vote: u64,
    /// New k-mers that are not yet in `held`, because it is still open whether the text around them is
    /// reverse-complemented.
    undecided: Vec<Sample>,
    /// The text positions at which the DNA switches between being held as it is and as its reverse
    /// complement, in rising order. The frame's steps are cut there.
    changes: Vec<u64>,
    /// The number of sampled k-mers that had not been seen on either strand. It measures the new DNA, against
    /// which the gain from reverse-complementing is judged.
    new: u64,
    /// The number of sampled k-mers that are repeats only thanks to turning (reverse-complementing) the text,
    /// and would otherwise have been new.
    found: u64,
}

/// Returns `steps`, which make up the text of `outline`, with each step of own text cut where its strand
/// changes, and marked as turned (reverse-complemented) or not. Also returns about how many bytes of repeats
/// the turning reveals, or 0 if they fall short of the share that [`LEAST_SHARE_FOUND`] sets.
pub(super) fn turn_own_text(outline: &Outline, steps: &[Step]) -> (Vec<Step>, u64) {
    let slots = (2 * outline.content().len() / SAMPLING as usize).next_power_of_two().max(2);
    let mut turner = Turner { held: machine::large_filled(0, slots), ..Turner::default() };
    let (mut turned, mut text, mut samples, mut at) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for &step in steps {
        let (start, end) = (at, at + step.len);
        at = end;
        if step.gap.is_some() || step.len < u64::from(VOTES_TO_CHANGE) * SAMPLING {
            turned.push(step);
            continue;
        }
        let mut is_turned = turner.is_turned;
        for first in (start..end).step_by(BLOCK_BYTES) {
            text.resize((end - first).min(BLOCK_BYTES as u64) as usize, 0);
            outline.read(first, &mut text);
            sample(&text, first, &mut samples);
            turner.take_votes(&samples);
        }
        turner.settle();
        let mut from = start;
        for to in turner.changes.drain(..).chain([end]) {
            // A turned step is limited to one block, because it is later turned in one piece.
            let longest = if is_turned { BLOCK_BYTES as u64 } else { u64::MAX };
            while from < to {
                let len = longest.min(to - from);
                turned.push(Step { len, gap: None, is_turned });
                from += len;
            }
            is_turned = !is_turned;
        }
    }
    let Turner { found, new, .. } = turner;
    (turned, if found * LEAST_SHARE_FOUND >= new { found * SAMPLING } else { 0 })
}

impl Turner {
    fn slot_of(&self, sample: &Sample) -> usize {
        (sample.hash >> (64 - self.held.len().ilog2())) as usize
    }

    fn take_votes(&mut self, samples: &[Sample]) {
        const AHEAD: usize = 24;
        for (nth, &sample) in samples.iter().enumerate() {
            if let Some(soon) = samples.get(nth + AHEAD) {
                machine::prefetch(&self.held, self.slot_of(soon));
            }
            let (slot, had) = (self.slot_of(&sample), HAS_HAD[usize::from(sample.is_greater)]);
            let held = self.held[slot];
            if held & !FLAGS != tag_of(&sample) {
                self.undecided.push(sample);
            } else if (held & HOLDS_GREATER != 0) ^ sample.is_greater == self.is_turned {
                self.margin = self.margin.saturating_sub(1);
                self.found += u64::from(held & had == 0);
                self.held[slot] |= had;
            } else {
                self.first_vote = if self.margin == 0 { sample.start } else { self.first_vote };
                (self.margin, self.last_vote) = (self.margin + 1, sample.start);
            }
            if self.margin == VOTES_TO_CHANGE {
                self.changes.push(self.first_vote);
                self.is_turned = !self.is_turned;
            }
            if matches!(self.margin, 0 | VOTES_TO_CHANGE)
                || sample.start > self.last_vote + PATIENCE
            {
                self.settle();
            }
        }
    }

    /// Ends the current vote on whether to change strands, and enters the undecided k-mers in `held` as lying
    /// on the present strand.
    #[inline(always)]
    fn settle(&mut self) {
        self.margin = 0;
        while let Some(sample) = self.undecided.pop() {
            let slot = self.slot_of(&sample);
            let holds = if sample.is_greater ^ self.is_turned { HOLDS_GREATER } else { 0 };
            self.held[slot] = tag_of(&sample) | holds | HAS_HAD[usize::from(sample.is_greater)];
            self.new += 1;
        }
    }
}

/// The bits of a sample's hash that identify it in [`Turner::held`]. A tag has none of the [`FLAGS`] set, and
/// is never 0.
fn tag_of(sample: &Sample) -> u32 {
    (sample.hash >> 8) as u32 & !FLAGS | (FLAGS + 1)
}

/// Replaces the contents of `samples` with the sampled k-mers of `text`, whose first byte is at position
/// `first`. The same k-mers are sampled on both strands.
fn sample(text: &[u8], first: u64, samples: &mut Vec<Sample>) {
    const MASK: u64 = (1 << (2 * K)) - 1;
    let (mut forward, mut backward, mut bases) = (0u64, 0u64, 0);
    samples.clear();
    for (&byte, end) in text.iter().zip(first + 1..) {
        let code = u64::from(CODES[usize::from(byte)]);
        forward = (forward << 2 | code & 3) & MASK;
        backward = backward >> 2 | (!code & 3) << (2 * K - 2);
        bases = if code < 4 { bases + 1 } else { 0 };
        let mixed = (forward.min(backward) ^ 0x243F_6A88_85A3).wrapping_mul(GOLDEN);
        if mixed < u64::MAX / SAMPLING && bases >= K {
            let hash = (mixed ^ mixed >> 29).wrapping_mul(SECOND_ROUND);
            let start = end - u64::from(K);
            samples.push(Sample { hash, is_greater: forward > backward, start });
        }
    }
}
