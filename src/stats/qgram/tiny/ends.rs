//! What a text must remember for grams of two or three bytes, and what a seam between two adds.
//!
//! Such a gram overlaps itself only inside a *run*: a longest stretch in which every byte equals the
//! one two before it. A run's picks depend on its length alone, so a seam only has to know the
//! lengths of the two runs that it joins.

use std::hint::select_unpredictable;

use crate::stats::qgram::pairs::picks_in_run;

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
        _ => 2 + crate::runtime::machine::common_prefix(text, &text[2..]),
    }
}

/// The picks of the gram that starts a run of `len` bytes. `one_letter` says that its bytes are equal.
pub(super) fn picks_of_first_gram(q: usize, one_letter: bool, len: usize) -> usize {
    match (q, one_letter) {
        (2, false) => len / 2,
        (_, false) => (len + 1) / 4,
        (_, true) => picks_in_run(q, len),
    }
}

/// The ends of a text that is not empty.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(crate) struct Ends {
    /// The first and the last two bytes, big-endian.
    head: u16,
    tail: u16,
    /// The [`reduced`] lengths of the first and the last run, and of the only one.
    lead: u8,
    trail: u8,
    whole: u8,
}

/// All that a seam needs of the text before it: [`Ends::tail`] and [`Ends::trail`].
#[derive(Clone, Copy)]
pub(super) struct Tail {
    bytes: u32,
    trail: u32,
}

impl Ends {
    #[inline(always)]
    pub(super) fn tail(&self) -> Tail {
        Tail { bytes: self.tail.into(), trail: self.trail.into() }
    }

    /// Whether text at one end could change the run at the other.
    pub(super) fn is_one_run(&self) -> bool {
        self.whole != NOT_ONE_RUN
    }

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
        let picks = |len: usize| picks_of_first_gram(Q, one_letter, len);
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

    /// The seam between a text that ends with `left` and one that has the ends `right`.
    #[inline(always)]
    pub(super) fn cross(&self, left: Tail, right: &Ends) -> Crossing {
        let bytes = left.bytes << 16 | u32::from(right.head);
        let differences = left.bytes ^ u32::from(right.head);
        let (trail, lead) = (left.trail, u32::from(right.lead));
        let before = select_unpredictable(differences < 256, trail, trail.min(1));
        let after = select_unpredictable(differences as u8 == 0, lead, lead.min(1));
        let one_letter = u32::from(left.bytes as u8 == (right.head >> 8) as u8);
        let effect = &self.0[(one_letter << 8 | before << 4 | after) as usize % 512];
        let tail = Tail {
            bytes: select_unpredictable(right.lead == LONE, bytes >> 8 & 0xFFFF, right.tail.into()),
            trail: select_unpredictable(after == right.whole.into(), effect.run, right.trail)
                .into(),
        };
        Crossing {
            bytes,
            picks: effect.picks,
            tail,
            before: before as u8,
            after: after as u8,
            run: effect.run,
        }
    }

    /// The ends of two texts joined, and the seam between them.
    #[inline(always)]
    pub(super) fn join(&self, left: Ends, right: &Ends) -> (Ends, Crossing) {
        let crossing = self.cross(left.tail(), right);
        let Crossing { bytes, tail, before, after, run, .. } = crossing;
        let (fills_left, fills_right) = (before == left.whole, after == right.whole);
        let joined = Ends {
            head: select_unpredictable(left.trail == LONE, (bytes >> 8) as u16, left.head),
            tail: tail.bytes as u16,
            lead: select_unpredictable(fills_left, run, left.lead),
            trail: tail.trail as u8,
            whole: select_unpredictable(fills_left & fills_right, run, NOT_ONE_RUN),
        };
        (joined, crossing)
    }
}

/// What is found at a seam.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// The two bytes on either side, big-endian.
    pub bytes: u32,
    /// All ones for each gram across the seam that adds a pick.
    pub picks: [i8; 2],
    /// That of both texts together.
    pub tail: Tail,
    /// The lengths of the run through the seam: before it, after it, and in all.
    before: u8,
    after: u8,
    run: u8,
}
