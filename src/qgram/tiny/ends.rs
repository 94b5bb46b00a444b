//! What a text must remember for grams of two or three bytes, and what a seam between two adds.
//!
//! Such a gram overlaps itself only inside a *run*: a longest stretch in which every byte equals the
//! one two before it. A run's picks depend on its length alone, so a seam only has to know the
//! lengths of the two runs that it joins.

use std::hint::select_unpredictable;

/// Every 12 more bytes of a run give each of its grams the same number of picks more.
const PERIOD: usize = 12;
/// The length that a lone byte has in place of 1, as it starts or ends no gram.
const LONE: u8 = 0;
const NOT_ONE_RUN: u8 = u8::MAX;

/// A run's length of 2 or more, less whole periods.
fn reduced(len: usize) -> u8 {
    ((len - 2) % PERIOD + 2) as u8
}

/// The length of the run that `text`, of two bytes or more, starts with.
#[inline(always)]
pub(super) fn run_len(text: &[u8]) -> usize {
    // Most runs end within a word, where no branch need depend on their length.
    let word = |from: usize| text[from..].first_chunk().map(|&word| u64::from_le_bytes(word));
    match word(0).zip(word(2)).map(|(first, later)| first ^ later) {
        Some(differences @ 1..) => 2 + differences.trailing_zeros() as usize / 8,
        _ => 2 + crate::machine::common_prefix(text, &text[2..]),
    }
}

/// The picks of the gram that starts a run of `len` bytes. `one_letter` says that its bytes are equal.
pub(super) fn picks_in_run(q: usize, one_letter: bool, len: usize) -> usize {
    match (q, one_letter) {
        (2, false) => len / 2,
        (_, false) => (len + 1) / 4,
        (_, true) => len / q,
    }
}

/// The ends of a text that is not empty.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(in crate::qgram) struct Ends {
    /// The first and the last two bytes, big-endian.
    head: u16,
    tail: u16,
    /// The [`reduced`] lengths of the first and the last run, and of the only one.
    lead: u8,
    trail: u8,
    whole: u8,
}

impl Ends {
    pub(super) fn of(text: &[u8]) -> Option<Ends> {
        let (&first, &last) = text.first().zip(text.last())?;
        let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) else {
            let both = u16::from_be_bytes([first, last]);
            return Some(Ends { head: both, tail: both, lead: LONE, trail: LONE, whole: LONE });
        };
        let lead = run_len(text);
        let trail = 2 + text.windows(3).rev().take_while(|gram| gram[0] == gram[2]).count();
        Some(Ends {
            head: u16::from_be_bytes(head),
            tail: u16::from_be_bytes(tail),
            lead: reduced(lead),
            trail: reduced(trail),
            whole: if lead == text.len() { reduced(lead) } else { NOT_ONE_RUN },
        })
    }
}

/// What a seam does, given the lengths of the run on either side of it.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Effect {
    /// All ones where a gram that crosses the seam adds a pick.
    picks: [i8; 2],
    run: u8,
}

/// A gram as all its bytes but the last, and that one.
pub(super) type Gram = (u16, u8);

/// The effects of all seams, by whether the bytes beside them are equal, and the two lengths.
pub(super) struct Seams<const Q: usize>([Effect; 512]);

impl<const Q: usize> Seams<Q> {
    pub(super) fn new(overlapping: bool) -> Self {
        Seams(std::array::from_fn(|index| {
            let (one_letter, left, right) = (index >= 256, index / 16 % 16, index % 16);
            let exists = if Q == 2 { [true, false] } else { [left > 0, right > 0] };
            let (left, right) = (left.max(1), right.max(1));
            let picked = if overlapping { [true; 2] } else { Self::gains(one_letter, left, right) };
            Effect {
                picks: [0, 1].map(|nth| -i8::from(exists[nth] && picked[nth])),
                run: reduced(left + right),
            }
        }))
    }

    /// Whether the grams that cross a seam add a pick each. Where the run has only one byte on a
    /// side, the gram that has two there lies in no run.
    fn gains(one_letter: bool, left: usize, right: usize) -> [bool; 2] {
        let picks = |len: usize| picks_in_run(Q, one_letter, len);
        if one_letter {
            let gains = picks(left + right) > picks(left) + picks(right);
            return match (Q, left, right) {
                (2, ..) => [gains, false],
                (_, 1, _) => [true, gains || right == 1],
                _ => [gains, right == 1],
            };
        }
        // The gram links two chains, and adds a pick unless one of them is of odd length.
        let links = |before: usize, after: usize| (before | after).is_multiple_of(2);
        [
            Q == 2 || left == 1 || links((left - 2) / 2, (right - 1) / 2),
            right == 1 || links((left - 1) / 2, (right - 2) / 2),
        ]
    }

    /// The ends of two texts joined. `add` gets each gram across the seam, and a mask that is all
    /// ones if it counts.
    #[inline(always)]
    pub(super) fn join(&self, left: Ends, right: Ends, mut add: impl FnMut(Gram, u64)) -> Ends {
        let middle = left.tail << 8 | right.head >> 8;
        let differences = left.tail ^ right.head;
        let before = select_unpredictable(differences < 256, left.trail, left.trail.min(1));
        let after = select_unpredictable(differences as u8 == 0, right.lead, right.lead.min(1));
        let one_letter = usize::from(middle >> 8 == middle & 255);
        let Effect { picks, run } =
            self.0[(one_letter << 8 | usize::from(before << 4 | after)) % 512];
        if Q == 2 {
            add((middle >> 8, middle as u8), picks[0] as u64);
        } else {
            add((left.tail, middle as u8), picks[0] as u64);
            add((middle, right.head as u8), picks[1] as u64);
        }
        let (fills_left, fills_right) = (before == left.whole, after == right.whole);
        Ends {
            head: select_unpredictable(left.trail == LONE, middle, left.head),
            tail: select_unpredictable(right.lead == LONE, middle, right.tail),
            lead: select_unpredictable(fills_left, run, left.lead),
            trail: select_unpredictable(fills_right, run, right.trail),
            whole: select_unpredictable(fills_left & fills_right, run, NOT_ONE_RUN),
        }
    }
}
