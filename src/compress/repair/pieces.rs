//! Turns a text whose long repeats have been found (an [`Outline`]) into the first rule bodies of its
//! grammar. RePair then works on these bodies, and need not read every copy of a long repeat.
//!
//! An outline holds a text as its new content and a list of excerpts (ranges) of that content. The content is
//! cut wherever an excerpt starts or ends. The text is then a short sequence of these pieces, and RePair on
//! that sequence finds the structure of the long repeats.

use std::ops::Range;

use super::counts::BOUNDARY;
use super::outline::Outline;
use super::primer::NarrowBodies;
use super::rounds::{Rounds, Sequence};
use super::{Effort, Pairing};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;

/// The fewest bytes that a repeat must have to become a rule here. A shorter repeat is written out at each
/// use, because RePair then finds better boundaries for it.
const SHORTEST_RULE: u64 = 64;

/// The bodies of a grammar for the outline's text. The last one is the start sequence.
pub(super) fn bodies_of(outline: Outline, effort: Effort) -> NarrowBodies {
    let (cuts, rules) = in_pieces(&outline, effort);
    let piece_count = cuts.len() as u32 - 1;
    let bytes_of =
        |piece: usize| &outline.content()[cuts[piece] as usize..cuts[piece + 1] as usize];

    let uses = rules.uses(piece_count);
    let mut lengths: Vec<u64> = cuts.windows(2).map(|cut| u64::from(cut[1] - cut[0])).collect();
    for body in rules.bodies() {
        lengths.push(body.iter().map(|&symbol| lengths[symbol as usize]).sum());
    }
    let start = uses.len() - 1;

    // The bodies are gathered as bytes, and all threads widen them to symbols later. A symbol that is not a
    // byte gets a placeholder in `bytes`, and is listed with its index in `others`.
    let most_bytes = outline.content().len() + rules.symbols().len() + uses.len();
    let (mut bytes, mut others) = (machine::large_with_capacity(most_bytes), Vec::new());
    let mut push_other = |bytes: &mut Vec<u8>, symbol: SymbolId| {
        others.push((bytes.len() as u32, symbol));
        bytes.push(0);
    };
    let mut names: Vec<Option<SymbolId>> = Vec::with_capacity(uses.len());
    let mut next_name = BYTE_SYMBOLS;
    let mut pending = Vec::new();
    for symbol in 0..uses.len() {
        if symbol != start && (uses[symbol] < 2 || lengths[symbol] < SHORTEST_RULE) {
            names.push(None);
            continue;
        }
        pending.push(symbol);
        while let Some(part) = pending.pop() {
            match (names.get(part), part.checked_sub(piece_count as usize)) {
                (Some(&Some(name)), _) => push_other(&mut bytes, name),
                (_, None) => bytes.extend_from_slice(bytes_of(part)),
                (_, Some(rule)) => {
                    pending.extend(rules.body(rule).iter().rev().map(|&s| s as usize))
                }
            }
        }
        push_other(&mut bytes, BOUNDARY);
        names.push(Some(next_name));
        next_name += 1;
    }
    drop(outline);
    NarrowBodies { bytes, others }
}

/// Cuts the outline's content into pieces, wherever an excerpt starts or ends. Returns the byte offsets of
/// the cuts, and a grammar of the text in which symbol `i` is the piece from `cuts[i]` to `cuts[i + 1]`.
fn in_pieces(outline: &Outline, effort: Effort) -> (Vec<u32>, Rules) {
    let mut is_cut = vec![0u64; outline.content().len() / 64 + 1];
    for cut in outline.excerpts().flat_map(|range| [range.start, range.end]).chain([0]) {
        is_cut[cut / 64] |= 1 << (cut % 64);
    }
    let (mut cuts, mut cuts_before) = (Vec::new(), Vec::with_capacity(is_cut.len()));
    for (mut word, first) in is_cut.iter().copied().zip((0u32..).step_by(64)) {
        cuts_before.push(cuts.len() as u32);
        while word != 0 {
            cuts.push(first + word.trailing_zeros());
            word &= word - 1;
        }
    }
    let piece_at = |cut: usize| {
        cuts_before[cut / 64] + (is_cut[cut / 64] & ((1 << (cut % 64)) - 1)).count_ones()
    };
    let spans: Vec<Range<u32>> =
        outline.excerpts().map(|range| piece_at(range.start)..piece_at(range.end)).collect();
    let piece_count = cuts.len() as u32 - 1;

    // Many excerpts over one finely cut region would make the sequence as long as the text. If it would
    // have more symbols than this allowance, excerpts are spelled with `Blocks` instead of single pieces.
    let allowance = outline.content().len() / 4 + 4 * spans.len() + (1 << 20);
    let too_long = spans.iter().map(Range::len).sum::<usize>() > allowance;
    let mut sequence = Sequence::default();
    let blocks = too_long.then(|| Blocks::over(piece_count, &mut sequence));
    let mut covering = Vec::new();
    for span in spans {
        covering.clear();
        match &blocks {
            Some(blocks) => blocks.cover(span, &mut covering),
            None => covering.extend(span),
        }
        sequence.extend(&covering);
    }
    let (start, percent) = (sequence.close_body(), effort.round_percent / 3);
    let rules = super::replace_pairs(
        Rounds::new(sequence, piece_count),
        Pairing::Frequent,
        percent,
        &|_| (),
    );
    (cuts, rules.tidy(piece_count, start, |_| true))
}

/// Rules for the aligned blocks of 2, 4, 8, … pieces (the ranges that the text's new content is cut into), so
/// that any span of pieces can be spelled with a few symbols.
struct Blocks {
    /// For each level, the symbol of the first block of `2^level` pieces.
    first_of_level: Vec<SymbolId>,
}

impl Blocks {
    /// Writes a rule for each aligned block of two or more pieces, as the first bodies of `sequence`.
    fn over(piece_count: u32, sequence: &mut Sequence) -> Blocks {
        let mut first_of_level = vec![0];
        let mut halves = 0..piece_count;
        while halves.len() >= 2 {
            first_of_level.push(halves.end);
            for left in (halves.start..halves.end - 1).step_by(2) {
                sequence.extend(&[left, left + 1]);
                sequence.close_body();
            }
            halves = halves.end..halves.end + halves.len() as u32 / 2;
        }
        Blocks { first_of_level }
    }

    /// Appends to `covering` the symbols of the blocks that together spell the pieces in `span`.
    fn cover(&self, mut span: Range<u32>, covering: &mut Vec<SymbolId>) {
        while !span.is_empty() {
            let top_level = self.first_of_level.len() as u32 - 1;
            let level = top_level.min(span.start.trailing_zeros()).min(span.len().ilog2());
            covering.push(self.first_of_level[level as usize] + (span.start >> level));
            span.start += 1 << level;
        }
    }
}
