//! Maps each compression level to the settings with which a grammar is built. The settings trade the time
//! spent compressing against the size of the archive.

use super::Outline;
use super::pricing::Tariff;
use super::reparse::Breadth;
use super::reparse::Breadth::{Narrow, Wide, Widest};

/// The [`Effort::round_percent`] of the quick levels.
const HASTY_PERCENT: u32 = 18;
/// A text counts as nearly all long repeats if it is at least this many times as long as its new content.
const HASTY_REPETITIVENESS: u64 = 16;

/// Which pairs a run of RePair replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pairing {
    /// Replaces the most frequent pairs first, until no pair occurs twice.
    Frequent,
    /// Replaces the pairs that save the most bits first, and then goes on as `Frequent` does.
    Saving,
}

/// A way to improve a finished grammar. Each refinement ends by dropping the rules that cost more than they
/// save.
#[derive(Clone, Copy, Debug)]
pub(super) enum Refinement {
    /// Rewrites each body with the existing rules that cost the fewest bits to code. The list has one entry
    /// for each time that this is done, which says how widely to search.
    Reparse(&'static [Breadth]),
    /// Runs RePair on the bodies of the finished grammar, to make rules of the pairs that earlier
    /// improvements have left repeated.
    Pair,
}

use Refinement::{Pair, Reparse};

/// The settings that decide how much time is spent on making a frame's grammar small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The length in bytes of the shortest repeat that is copied before RePair runs, in a text with few
    /// repeats. The threshold falls as the text proves repetitive.
    pub(super) shortest_repeat: usize,
    /// A round of RePair takes the pairs whose frequency is at least this percentage of the highest
    /// frequency.
    pub(super) round_percent: u32,
    /// Whether the first rules are learned on a sample, which saves scanning the whole text for them.
    pub(super) starts_on_sample: bool,
    pub(super) first_pairing: Pairing,
    pub(super) refinements: &'static [Refinement],
    pub(super) tariff: Tariff,
}

impl Effort {
    pub(crate) const DEFAULT: Effort = Effort {
        shortest_repeat: 512,
        round_percent: 21,
        starts_on_sample: true,
        first_pairing: Pairing::Frequent,
        refinements: &[Reparse(&[Narrow, Narrow])],
        tariff: Tariff::Static,
    };

    const QUICKEST: Effort = Effort {
        shortest_repeat: 128,
        round_percent: HASTY_PERCENT,
        starts_on_sample: true,
        first_pairing: Pairing::Frequent,
        refinements: &[],
        tariff: Tariff::Static,
    };

    const QUICK: Effort = Effort { refinements: &[Reparse(&[Narrow])], ..Effort::QUICKEST };

    /// The effort to spend on the particular text that `outline` holds. A text that is nearly all long
    /// repeats has a tiny archive either way, so levels below 6 spend at most [`Effort::QUICK`] on it.
    pub(super) fn suited_to(self, outline: &Outline) -> Effort {
        let is_hasty =
            self.tariff == Tariff::Static && outline.repetitiveness() >= HASTY_REPETITIVENESS;
        if is_hasty && !self.refinements.is_empty() { Effort::QUICK } else { self }
    }

    /// The effort of a compression level, or `None` if `level` is not from 1 to 9.
    pub(crate) fn of_level(level: u32) -> Option<Effort> {
        const WIDE: Refinement = Reparse(&[Wide]);
        const WIDEST: Refinement = Reparse(&[Widest, Wide]);
        let thorough = |first_pairing, refinements| Effort {
            round_percent: 50,
            starts_on_sample: false,
            first_pairing,
            refinements,
            tariff: Tariff::Modelled,
            ..Effort::DEFAULT
        };
        Some(match level {
            1 | 2 => Effort::QUICKEST,
            3 => Effort::QUICK,
            4 => Effort { refinements: Effort::QUICK.refinements, ..Effort::DEFAULT },
            5 => Effort::DEFAULT,
            6 => thorough(Pairing::Frequent, &[WIDE, Pair, Reparse(&[Narrow])]),
            7 => thorough(Pairing::Frequent, &[WIDE, Pair, WIDE, Pair, WIDE]),
            8 => thorough(Pairing::Saving, &[WIDE, Pair, WIDE, Pair, WIDE]),
            9 => thorough(Pairing::Saving, &[WIDE, Pair, WIDEST, Pair, WIDE, Pair, WIDE]),
            _ => return None,
        })
    }
}
