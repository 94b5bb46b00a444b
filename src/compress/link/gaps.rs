//! Finds short excerpts in the gaps between the long ones. A gap is usually an edit, and what is left
//! of the old text there lies just after the source of the excerpt before, or just before the next.

use std::ops::Range;

use super::diagonal::{Diagonal, FoundExcerpt, Texts};
use super::index::Leads;
use crate::runtime::machine::common_prefix;
use crate::runtime::parallel;
use crate::support::hashing::{GOLDEN, SECOND_ROUND};

/// A longer gap is searched only so far from either end.
const FARTHEST: u64 = 1 << 16;

/// So many excerpts, and the gaps after them, are one task.
const EXCERPTS_PER_TASK: usize = 256;

/// So many earlier places with the same hash are tried.
const MOST_TRIES: usize = 24;

/// How long a repeat must be to cost less as an excerpt.
#[derive(Clone, Copy)]
struct ShortestExcerpts {
    /// On the diagonal of the excerpt before.
    resumed: usize,
    /// On another; so many bytes are hashed, too.
    other: usize,
}

const IN_TEXT: ShortestExcerpts = ShortestExcerpts { resumed: 6, other: 12 };
/// A large group does not fit in the cache, so each excerpt costs every reader many misses.
const IN_LARGE: ShortestExcerpts = ShortestExcerpts { resumed: 12, other: 48 };
/// A base costs two bits at most.
const IN_DNA: ShortestExcerpts = ShortestExcerpts { resumed: 10, other: 16 };

/// The `excerpts` with more between them.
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
            if gap.end - gap.start <= 2 * FARTHEST {
                search.run(texts, gap, [before, after_diagonal], lengths, &mut filled);
            } else {
                search.run(
                    texts,
                    gap.start..gap.start + FARTHEST,
                    [before, None],
                    lengths,
                    &mut filled,
                );
                search.run(
                    texts,
                    gap.end - FARTHEST..gap.end,
                    [None, after_diagonal],
                    lengths,
                    &mut filled,
                );
            }
            filled.extend(after.cloned());
        }
        filled
    };
    parallel::map_with((0..=excerpts.len()).step_by(EXCERPTS_PER_TASK), fill_task).concat()
}

/// Some of the old text, as it would stand at `places` if it were copied along `diagonal`.
struct Vicinity {
    diagonal: Diagonal,
    places: Range<u64>,
    /// Where it lies in [`GapSearch::old`].
    span: Range<usize>,
}

#[derive(Default)]
struct GapSearch {
    new: Vec<u8>,
    old: Vec<u8>,
    buffer: Vec<u8>,
    vicinities: Vec<Vicinity>,
    /// By hash, the last place in `old`; and by place, the one before with its hash. Each is 1 more.
    newest: Vec<u32>,
    older: Vec<u32>,
}

impl GapSearch {
    /// Appends the excerpts of `gap`, which lies between excerpts on these diagonals.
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
        // The place in `old` that the latest diagonal pairs with `at`, less `at`.
        let first = self.vicinities.first().filter(|first| first.places.contains(&gap.start));
        let mut course = first.map_or(0, |first| (gap.start - first.places.start) as usize);
        let (mut at, mut done) = (0, 0);
        while at + lengths.resumed <= self.new.len() {
            let resumes = |skip: usize| self.agreement(course.wrapping_add(at + skip), at + skip);
            let (resumed, other) =
                (resumes(0), self.longest(at, course.wrapping_add(at), lengths.other));
            // A new diagonal must also beat going on after one changed byte.
            let from = match other {
                Some((from, len))
                    if len >= resumed.max(resumes(1)) + lengths.other - lengths.resumed =>
                {
                    from
                }
                _ if resumed >= lengths.resumed => course.wrapping_add(at),
                _ => {
                    at += 1;
                    continue;
                }
            };
            let Some(vicinity) = self.vicinity_of(from) else { break };
            let behind = self.old[vicinity.span.start..from]
                .iter()
                .rev()
                .zip(self.new[done..at].iter().rev());
            let start = at - behind.take_while(|(a, b)| a == b).count();
            let diagonal = vicinity.diagonal.moved(
                vicinity.places.start + (from - vicinity.span.start) as u64,
                gap.start + at as u64,
            );
            (course, done) = (from.wrapping_sub(at), at + self.agreement(from, at));
            out.push(FoundExcerpt {
                range: gap.start + start as u64..gap.start + done as u64,
                diagonal,
            });
            at = done;
        }
    }

    /// Reads the gap, and the old text around where each neighbour's diagonal would put it.
    fn load(&mut self, texts: &Texts<'_>, gap: &Range<u64>, neighbours: [Option<Diagonal>; 2]) {
        /// An edit may have deleted a few times as much as it added, or moved it a little.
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
        let link = |(bytes, place): (&[u8], u32)| {
            std::mem::replace(&mut self.newest[slot_of(bytes, slots)], place)
        };
        self.older.extend(self.old.windows(hashed_len).zip(1..).map(link));
    }

    fn vicinity_of(&self, from: usize) -> Option<&Vicinity> {
        self.vicinities.iter().find(|vicinity| vicinity.span.contains(&from))
    }

    /// How much of the gap from `at` on agrees with one vicinity from `from` on.
    fn agreement(&self, from: usize, at: usize) -> usize {
        self.vicinity_of(from).map_or(0, |vicinity| {
            common_prefix(&self.old[from..vicinity.span.end], &self.new[at..])
        })
    }

    /// Where the longest repeat of the gap from `at` on starts, and its length of at least `shortest`.
    /// Of equal ones, it is the nearest to `expected`.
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

/// It reads the first and the last 8 of `bytes`, which must have so many; `slots` must be a power of two over 1.
#[inline(always)]
fn slot_of(bytes: &[u8], slots: usize) -> usize {
    let [first, last] = [bytes.first_chunk(), bytes.last_chunk()]
        .map(|word| word.map_or(0, |&word| u64::from_le_bytes(word)));
    let mixed = (first.wrapping_mul(GOLDEN) ^ last).wrapping_mul(SECOND_ROUND);
    (mixed >> (64 - slots.ilog2())) as usize
}
