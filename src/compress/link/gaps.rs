//! Finds short repeats of earlier text in the gaps between a frame's long excerpts, so that less text is left
//! for the frame's own grammar. A gap is usually an edit, so the search looks only where the rest of the old
//! version would be: just after the text that the previous excerpt copies, and just before the text that the
//! next excerpt copies.

use std::ops::Range;

use super::diagonal::{Diagonal, FoundExcerpt, Texts};
use super::index::Leads;
use crate::runtime::machine::{common_prefix, common_suffix};
use crate::runtime::parallel;
use crate::support::hashing::{GOLDEN, SECOND_ROUND};

/// A gap between two long excerpts is searched for short excerpts up to this many bytes from either end. The
/// middle of a longer gap is skipped.
const FARTHEST: u64 = 1 << 16;

/// The number of excerpts, each with the gap before it, that one parallel task handles.
const EXCERPTS_PER_TASK: usize = 256;

/// The most positions of the old text with the same hash that are tried for one position of a gap between
/// long excerpts, in the search for short ones.
const MOST_TRIES: usize = 24;

/// How many bytes a repeat must have to cost less as an excerpt than as the frame's own text.
#[derive(Clone, Copy)]
struct ShortestExcerpts {
    /// The fewest bytes of an excerpt on the same diagonal as the previous excerpt: one that goes on copying
    /// the same earlier text, as after a changed byte.
    resumed: usize,
    /// The fewest bytes of an excerpt that does not keep the previous excerpt's diagonal (alignment with the
    /// earlier text). This is also the length of the strings that are hashed.
    other: usize,
}

const IN_TEXT: ShortestExcerpts = ShortestExcerpts { resumed: 6, other: 12 };
/// The shortest excerpts in a large frame. They are longer because a large group does not fit in the CPU
/// cache, so each excerpt costs every reader many cache misses.
const IN_LARGE: ShortestExcerpts = ShortestExcerpts { resumed: 12, other: 48 };
/// The shortest excerpts in DNA. They are longer than in other text because a base costs two bits at most.
const IN_DNA: ShortestExcerpts = ShortestExcerpts { resumed: 10, other: 16 };

/// Returns the long `excerpts` together with the short ones found in the gaps around them, all in order.
pub(super) fn fill(
    texts: &Texts<'_>,
    excerpts: Vec<FoundExcerpt>,
    leads: &Leads,
) -> Vec<FoundExcerpt> {
    let lengths = match leads {
        Leads { is_dna: true, .. } => IN_DNA,
        Leads { is_large: true, .. } => IN_LARGE,
        _ => IN_TEXT,
    };
    let fill_task = |search: &mut GapSearch, first: usize| {
        let mut filled = Vec::new();
        for next in first..(first + EXCERPTS_PER_TASK).min(excerpts.len() + 1) {
            let (before, after) =
                (next.checked_sub(1).map(|last| &excerpts[last]), excerpts.get(next));
            let gap = before.map_or(texts.start, |before| before.range.end)
                ..after.map_or(texts.range().end, |after| after.range.start);
            let [before, after_diagonal] =
                [before, after].map(|excerpt| excerpt.map(|excerpt| excerpt.diagonal));
            let mut run = |gap, sides| search.run(texts, gap, sides, lengths, &mut filled);
            if gap.end - gap.start <= 2 * FARTHEST {
                run(gap, [before, after_diagonal]);
            } else {
                run(gap.start..gap.start + FARTHEST, [before, None]);
                run(gap.end - FARTHEST..gap.end, [None, after_diagonal]);
            }
            filled.extend(after.cloned());
        }
        filled
    };
    parallel::map_with((0..=excerpts.len()).step_by(EXCERPTS_PER_TASK), fill_task).concat()
}

/// A stretch of earlier text that a gap between long excerpts is compared with, to find short ones. It holds
/// the bytes that would stand at `places` if they were copied along `diagonal`, a neighbouring excerpt's
/// alignment with the earlier text.
struct Vicinity {
    diagonal: Diagonal,
    places: Range<u64>,
    /// Where the bytes of this stretch of earlier text lie in [`GapSearch::old`], the buffer that is searched
    /// for short excerpts.
    span: Range<usize>,
}

/// The buffers with which one thread searches the gaps between long excerpts for short ones.
#[derive(Default)]
struct GapSearch {
    /// The new frame's text between two long excerpts, in which short excerpts are being sought.
    new: Vec<u8>,
    /// The earlier text that short excerpts may be copied from: the stretches listed in `vicinities`, end to
    /// end.
    old: Vec<u8>,
    buffer: Vec<u8>,
    vicinities: Vec<Vicinity>,
    /// An index for finding short repeats in the earlier text `old`: for each hash of a short string, the
    /// last position in `old` that has it, plus 1. 0 means none.
    newest: Vec<u32>,
    /// For each position in the earlier text `old`, the previous position whose string has the same hash,
    /// plus 1; 0 means none. Following these entries gives the candidates for a match, latest first.
    older: Vec<u32>,
}

impl GapSearch {
    /// Appends to `out` the excerpts found in `gap`. `neighbours` has the diagonals (alignments with earlier
    /// text) of the excerpts before and after the gap, with `None` on a side that has no excerpt next to it.
    fn run(
        &mut self,
        texts: &Texts<'_>,
        gap: Range<u64>,
        neighbours: [Option<Diagonal>; 2],
        lengths: ShortestExcerpts,
        out: &mut Vec<FoundExcerpt>,
    ) {
        if gap.end - gap.start < lengths.resumed as u64 || neighbours == [None; 2] {
            return;
        }
        self.load(texts, &gap, neighbours);
        self.index(lengths.other);
        // In the alignment of the latest excerpt, byte `at` of the gap lines up with byte `at + old_offset`
        // of `old`. The sum may wrap.
        let first = self.vicinities.first().filter(|first| first.places.contains(&gap.start));
        let mut old_offset = first.map_or(0, |first| (gap.start - first.places.start) as usize);
        let (mut at, mut done) = (0, 0);
        while at + lengths.resumed <= self.new.len() {
            let resumes =
                |skip: usize| self.agreement(old_offset.wrapping_add(at + skip), at + skip);
            let (resumed, other) =
                (resumes(0), self.longest(at, old_offset.wrapping_add(at), lengths.other));
            // A match in a new alignment must beat the present alignment, even if that resumes after one
            // changed byte.
            let least = || resumed.max(resumes(1)) + lengths.other - lengths.resumed;
            let from = match other {
                Some((from, len)) if len >= least() => from,
                _ if resumed >= lengths.resumed => old_offset.wrapping_add(at),
                _ => {
                    at += 1;
                    continue;
                }
            };
            let Some(vicinity) = self.vicinity_of(from) else { break };
            let behind = common_suffix(&self.old[vicinity.span.start..from], &self.new[done..at]);
            let place = gap.start + at as u64;
            let old_place = vicinity.places.start + (from - vicinity.span.start) as u64;
            let diagonal = vicinity.diagonal.moved(old_place, place);
            (old_offset, done) = (from.wrapping_sub(at), at + self.agreement(from, at));
            let range = place - behind as u64..gap.start + done as u64;
            out.push(FoundExcerpt { range, diagonal });
            at = done;
        }
    }

    /// Reads the gap, and the old text around where the gap would be copied from if each neighbouring excerpt
    /// ran on through it.
    fn load(&mut self, texts: &Texts<'_>, gap: &Range<u64>, neighbours: [Option<Diagonal>; 2]) {
        /// The bytes of old text that are read on either side, for each byte of the gap. An edit may have
        /// deleted a few times as much as it added, or moved text a little.
        const SLACK_PER_BYTE: u64 = 8;
        const MOST_SLACK: u64 = 1 << 15;
        let slack = (SLACK_PER_BYTE * (gap.end - gap.start)).min(MOST_SLACK);
        texts.read(gap.clone(), &mut self.new);
        self.old.clear();
        self.vicinities.clear();
        let distinct = if neighbours[0] == neighbours[1] { &neighbours[..1] } else { &neighbours };
        for &diagonal in distinct.iter().flatten() {
            let reach = texts.reach(diagonal, gap.start);
            let places =
                gap.start.saturating_sub(slack).max(reach.start)..(gap.end + slack).min(reach.end);
            if !places.is_empty() {
                texts.read_copy(diagonal, places.clone(), &mut self.buffer);
                let span = self.old.len()..self.old.len() + self.buffer.len();
                self.old.extend(&self.buffer);
                self.vicinities.push(Vicinity { diagonal, places, span });
            }
        }
    }

    fn index(&mut self, hashed_len: usize) {
        self.newest.clear();
        self.newest.resize(self.old.len().next_power_of_two().max(2), 0);
        self.older.clear();
        let slots = self.newest.len();
        let add_to_chain = |(bytes, place): (&[u8], u32)| {
            std::mem::replace(&mut self.newest[slot_of(bytes, slots)], place)
        };
        self.older.extend(self.old.windows(hashed_len).zip(1..).map(add_to_chain));
    }

    fn vicinity_of(&self, from: usize) -> Option<&Vicinity> {
        self.vicinities.iter().find(|vicinity| vicinity.span.contains(&from))
    }

    /// The number of bytes in which the gap from `at` on agrees with `old` from `from` on, within one of the
    /// stretches of earlier text that make up `old`.
    fn agreement(&self, from: usize, at: usize) -> usize {
        self.vicinity_of(from).map_or(0, |vicinity| {
            common_prefix(&self.old[from..vicinity.span.end], &self.new[at..])
        })
    }

    /// Finds the longest match in `old` for the gap from `at` on, and returns its start in `old` and its
    /// length in bytes. Returns `None` if no match has `shortest` bytes. Of equally long matches, the one
    /// that starts nearest to `expected` wins.
    fn longest(&self, at: usize, expected: usize, shortest: usize) -> Option<(usize, usize)> {
        let newest = self.newest[slot_of(self.new.get(at..at + shortest)?, self.newest.len())];
        let before = |place: u32| (place as usize).checked_sub(1);
        let places = std::iter::successors(before(newest), |&place| before(self.older[place]));
        let repeats = places.take(MOST_TRIES).map(|from| (from, self.agreement(from, at)));
        repeats
            .filter(|&(_, len)| len >= shortest)
            .max_by_key(|&(from, len)| (len, usize::MAX - from.abs_diff(expected)))
    }
}

/// Hashes the first 8 and the last 8 of `bytes` to an index below `slots`. `bytes` must have at least 8
/// bytes, and `slots` must be a power of two over 1.
#[inline(always)]
fn slot_of(bytes: &[u8], slots: usize) -> usize {
    let [first, last] = [bytes.first_chunk(), bytes.last_chunk()]
        .map(|word| word.map_or(0, |&word| u64::from_le_bytes(word)));
    let mixed = (first.wrapping_mul(GOLDEN) ^ last).wrapping_mul(SECOND_ROUND);
    (mixed >> (64 - slots.ilog2())) as usize
}
