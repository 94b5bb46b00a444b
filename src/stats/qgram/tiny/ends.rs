//! Works out the picks that are gained when two texts are joined at a seam, for grams of two or three bytes.
//! A few bytes of data about the ends of each text are enough, so a grammar can be counted without expanding
//! its rules.
//!
//! Such a gram overlaps itself only inside a *run*: a longest stretch in which every byte equals the byte two
//! before it. A run's picks depend on its length alone, so a seam only has to know the lengths of the two
//! runs that it joins.

use std::hint::select_unpredictable;

use crate::stats::qgram::pairs::picks_in_run;

/// A run is text in which every byte equals the byte two before it. Lengthening a run by this many bytes adds
/// a fixed number of picks to each of its grams, whatever its length was. So the lengths of runs are only
/// kept modulo this period.
const PERIOD: usize = 12;
/// The length that [`Ends`] stores for the first and the last run (text that repeats every two bytes) of a
/// text of one byte. It differs from 1 because no gram can take two bytes from such a text.
const LONE: u8 = 0;
/// The value of [`EndFields::whole`] for a text that is not a single run, that is, does not repeat every two bytes
/// throughout.
const NOT_ONE_RUN: u8 = u8::MAX;

/// Reduces the length, 2 bytes or more, of a run (text that repeats every two bytes) by a multiple of
/// [`PERIOD`], to a value from 2 to 13. That is enough to tell which picks a seam adds.
fn reduced(len: usize) -> u8 {
    ((len - 2) % PERIOD + 2) as u8
}

/// The length of the longest prefix of `text` in which every byte equals the byte two before it (a run).
/// `text` must have two bytes or more.
#[inline(always)]
pub(super) fn run_len(text: &[u8]) -> usize {
    // Most runs end within 8 bytes. Comparing two machine words finds their length without a branch that
    // depends on it.
    let word = |from: usize| text[from..].first_chunk().map(|&word| u64::from_le_bytes(word));
    match word(0).zip(word(2)).map(|(first, later)| first ^ later) {
        Some(differences @ 1..) => 2 + differences.trailing_zeros() as usize / 8,
        _ => 2 + crate::runtime::machine::common_prefix(text, &text[2..]),
    }
}

/// The number of picks, within a run (text that repeats every two bytes) of `len` bytes, of the gram that the
/// run starts with. `one_letter` is true if all the bytes of the run are equal.
pub(super) fn picks_of_first_gram(q: usize, one_letter: bool, len: usize) -> usize {
    match (q, one_letter) {
        (2, false) => len / 2,
        (_, false) => (len + 1) / 4,
        (_, true) => picks_in_run(q, len),
    }
}

/// What must be known about the two ends of a text, which is not empty, to count the picks across a seam
/// between it and another text.
///
/// The fields are packed in two words, so that a loop over many texts can use vector instructions.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(crate) struct Ends {
    pub(super) head: Head,
    pub(super) tail: Tail,
}

/// The fields of [`Ends`].
#[derive(Clone, Copy)]
struct EndFields {
    /// The first two bytes of a symbol's text, big-endian, from which the grams across the seam before it are
    /// formed. `tail` holds its last two in the same way.
    head: u16,
    tail: u16,
    /// The [`reduced`] length of the text's first run (text that repeats every two bytes). `trail` is the
    /// same for its last run. `whole` is the same for the whole text if that is a single run, and otherwise
    /// [`NOT_ONE_RUN`].
    lead: u8,
    trail: u8,
    whole: u8,
}

impl EndFields {
    #[inline(always)]
    fn packed(self) -> Ends {
        let head = u32::from(self.head) | u32::from(self.lead) << 16 | u32::from(self.whole) << 24;
        Ends { head: Head(head), tail: Tail::of(self.tail.into(), self.trail) }
    }
}

/// What a seam needs to know of the text after it: [`EndFields::head`], and above it [`EndFields::lead`] and
/// [`EndFields::whole`].
#[derive(Clone, Copy)]
pub(super) struct Head(u32);

/// What a seam needs to know of the text before it: [`EndFields::tail`], and [`EndFields::trail`] above it.
#[derive(Clone, Copy)]
pub(super) struct Tail(u32);

impl Tail {
    #[inline(always)]
    fn of(bytes: u32, trail: u8) -> Tail {
        Tail(bytes & 0xFFFF | u32::from(trail) << 16)
    }

    #[inline(always)]
    fn bytes(self) -> u32 {
        self.0 & 0xFFFF
    }

    #[inline(always)]
    fn trail(self) -> u32 {
        self.0 >> 16
    }

    /// The tail of this text after the text `left`, unless it `stands_alone`. Right only if no gram across the seam
    /// between them lies in a run.
    #[inline(always)]
    pub(super) fn after(self, left: Tail, stands_alone: bool) -> Tail {
        let with_one_more = Tail::of(left.0 << 8 | self.0 & 255, reduced(2));
        select_unpredictable((self.trail() == LONE.into()) & !stands_alone, with_one_more, self)
    }

    /// The four bytes around the seam between this text and `right`, whether each of the two grams across it exists, and
    /// whether either of them lies in a run.
    #[inline(always)]
    pub(super) fn ordinary_seam<const Q: usize>(self, right: Head) -> (u32, [bool; 2], bool) {
        let (head, lead) = (right.0 & 0xFFFF, right.0 >> 16 & 255);
        let differences = self.bytes() ^ head;
        let exist = [Q == 2 || self.trail() != LONE.into(), lead != LONE.into()];
        (self.bytes() << 16 | head, exist, (differences < 256) | (differences & 255 == 0))
    }
}

impl Ends {
    #[inline(always)]
    fn fields(self) -> EndFields {
        let Ends { head: Head(head), tail } = self;
        let (lead, whole) = ((head >> 16) as u8, (head >> 24) as u8);
        EndFields {
            head: head as u16,
            tail: tail.bytes() as u16,
            lead,
            trail: tail.trail() as u8,
            whole,
        }
    }

    /// Whether the whole text is a single run (repeats every two bytes), so that text added at one end could
    /// lengthen the run at the other.
    pub(super) fn is_one_run(&self) -> bool {
        self.fields().whole != NOT_ONE_RUN
    }

    pub(super) fn of(text: &[u8]) -> Option<Ends> {
        let (&first, &last) = text.first().zip(text.last())?;
        let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) else {
            let both = u16::from_be_bytes([first, last]);
            return Some(
                EndFields { head: both, tail: both, lead: LONE, trail: LONE, whole: LONE }.packed(),
            );
        };
        let lead = run_len(text);
        let trail = 2 + text.windows(3).rev().take_while(|gram| gram[0] == gram[2]).count();
        let fields = EndFields {
            head: u16::from_be_bytes(head),
            tail: u16::from_be_bytes(tail),
            lead: reduced(lead),
            trail: reduced(trail),
            whole: if lead == text.len() { reduced(lead) } else { NOT_ONE_RUN },
        };
        Some(fields.packed())
    }
}

/// A precomputed result of joining two texts, which saves working it out at every seam: the picks that the
/// seam adds, and the [`reduced`] length of the run (text that repeats every two bytes) through it. There is
/// one for each pair of lengths of that run on either side.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Effect {
    /// For each of the up to two grams that cross the seam, −1 (all bits set) if it adds a pick, and
    /// otherwise 0.
    picks: [i8; 2],
    run: u8,
}

/// A table of the picks that every kind of seam adds. They depend on the run (text that repeats every two
/// bytes) through the seam. Bit 8 of an index says whether the two bytes beside the seam are equal. Bits 4 to
/// 7 are the length of the run before the seam, and bits 0 to 3 its length after.
pub(super) struct Seams<const Q: usize> {
    effects: [Effect; 512],
    /// Whether every occurrence is a pick, even if it overlaps another.
    pub counts_overlaps: bool,
}

impl<const Q: usize> Seams<Q> {
    pub(super) fn new(overlapping: bool) -> Self {
        let effects = std::array::from_fn(|index| {
            let (one_letter, left, right) = (index >= 256, index / 16 % 16, index % 16);
            let exists = if Q == 2 { [true, false] } else { [left > 0, right > 0] };
            let (left, right) = (left.max(1), right.max(1));
            let picked = if overlapping { [true; 2] } else { Self::gains(one_letter, left, right) };
            Effect {
                picks: [0, 1].map(|nth| -i8::from(exists[nth] && picked[nth])),
                run: reduced(left + right),
            }
        });
        Seams { effects, counts_overlaps: overlapping }
    }

    /// Whether each of the grams that cross a seam adds a pick, if the run (text that repeats every two
    /// bytes) through the seam has `left` bytes before it and `right` after. Where the run has only one byte
    /// on a side, the gram that takes two bytes from that side lies in no run.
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
        // A crossing gram joins a chain of `before` overlapping occurrences to a chain of `after`. It adds a
        // pick unless one of the two chains has an odd length.
        let adds_pick = |before: usize, after: usize| (before | after).is_multiple_of(2);
        [
            Q == 2 || left == 1 || adds_pick((left - 2) / 2, (right - 1) / 2),
            right == 1 || adds_pick((left - 1) / 2, (right - 2) / 2),
        ]
    }

    /// Works out the picks that are added at the seam between a text that ends with `left` and a text that
    /// has the ends `right`.
    #[inline(always)]
    pub(super) fn cross(&self, left: Tail, right: &Ends) -> Crossing {
        let right = right.fields();
        let bytes = left.bytes() << 16 | u32::from(right.head);
        let differences = left.bytes() ^ u32::from(right.head);
        let (trail, lead) = (left.trail(), u32::from(right.lead));
        let before = select_unpredictable(differences < 256, trail, trail.min(1));
        let after = select_unpredictable(differences as u8 == 0, lead, lead.min(1));
        let one_letter = u32::from(left.bytes() as u8 == (right.head >> 8) as u8);
        let effect = &self.effects[(one_letter << 8 | before << 4 | after) as usize % 512];
        let tail = Tail::of(
            select_unpredictable(right.lead == LONE, bytes >> 8, right.tail.into()),
            select_unpredictable(after == right.whole.into(), effect.run, right.trail),
        );
        Crossing {
            bytes,
            picks: effect.picks,
            tail,
            before: before as u8,
            after: after as u8,
            run: effect.run,
        }
    }

    /// Joins two texts, given the data about their ends. Returns that data for the joined text, and the picks
    /// that the seam between them adds.
    #[inline(always)]
    pub(super) fn join(&self, left: Ends, right: &Ends) -> (Ends, Crossing) {
        let crossing = self.cross(left.tail, right);
        let Crossing { bytes, tail, before, after, run, .. } = crossing;
        let (left, right) = (left.fields(), right.fields());
        let (fills_left, fills_right) = (before == left.whole, after == right.whole);
        let joined = EndFields {
            head: select_unpredictable(left.trail == LONE, (bytes >> 8) as u16, left.head),
            tail: tail.bytes() as u16,
            lead: select_unpredictable(fills_left, run, left.lead),
            trail: tail.trail() as u8,
            whole: select_unpredictable(fills_left & fills_right, run, NOT_ONE_RUN),
        };
        (joined.packed(), crossing)
    }
}

/// The result of joining two texts at a seam.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// The two bytes before the seam and the two after it, big-endian.
    pub bytes: u32,
    /// For each of the up to two grams that cross the seam, −1 (all bits set) if it adds a pick, and
    /// otherwise 0.
    pub picks: [i8; 2],
    /// What the next seam needs to know about the end of the two texts joined together.
    pub tail: Tail,
    /// The bytes that the run (text that repeats every two bytes) through the seam has before the seam.
    /// `after` is its bytes after the seam, and `run` its whole length. Lengths of 2 or more are
    /// [`reduced`].
    before: u8,
    after: u8,
    run: u8,
}
