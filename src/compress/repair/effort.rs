//! What the levels mean for the builder.

use super::Outline;
use super::pricing::Tariff;
use super::reparse::Breadth;
use super::reparse::Breadth::{Narrow, Wide, Widest};

/// The [`Effort::round_percent`] of the quick levels.
const HASTY_PERCENT: u32 = 18;
/// A text is nearly all long repeats if it is so many times its new content.
const HASTY_REPETITIVENESS: u64 = 16;

/// Which pairs a run of RePair replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pairing {
    /// The most frequent first, until none occurs twice.
    Frequent,
    /// Those that save most bits first, and then as for `Frequent`.
    Saving,
}

/// One step from a grammar to a better one. Each ends by dropping the rules that do not pay.
#[derive(Clone, Copy, Debug)]
pub(super) enum Refinement {
    /// Spells the bodies anew, once with each of these searches.
    Reparse(&'static [Breadth]),
    /// Runs RePair on the bodies again.
    Pair,
}

use Refinement::{Pair, Reparse};

/// How hard the builder works.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The shortest repeat that the front end takes from a text that has few.
    pub(super) shortest_repeat: usize,
    /// A round takes the pairs whose frequency is at least this share of the highest.
    pub(super) round_percent: u32,
    pub(super) first_pairing: Pairing,
    pub(super) steps: &'static [Refinement],
    pub(super) tariff: Tariff,
}

impl Effort {
    pub(crate) const DEFAULT: Effort = Effort {
        shortest_repeat: 512,
        round_percent: 21,
        first_pairing: Pairing::Frequent,
        steps: &[Reparse(&[Narrow, Narrow])],
        tariff: Tariff::Static,
    };

    const QUICKEST: Effort = Effort {
        shortest_repeat: 128,
        round_percent: HASTY_PERCENT,
        first_pairing: Pairing::Frequent,
        steps: &[],
        tariff: Tariff::Static,
    };

    const QUICK: Effort = Effort { steps: &[Reparse(&[Narrow])], ..Effort::QUICKEST };

    /// A text that is nearly all long repeats has a tiny archive either way, so below the thorough
    /// levels it gets less work.
    pub(super) fn suited_to(self, outline: &Outline) -> Effort {
        let is_hasty =
            self.tariff == Tariff::Static && outline.repetitiveness() >= HASTY_REPETITIVENESS;
        if is_hasty && !self.steps.is_empty() { Effort::QUICK } else { self }
    }

    pub(crate) fn of_level(level: u32) -> Option<Effort> {
        const WIDE: Refinement = Reparse(&[Wide]);
        const WIDEST: Refinement = Reparse(&[Widest, Wide]);
        let thorough = |first_pairing, steps| Effort {
            round_percent: 50,
            first_pairing,
            steps,
            tariff: Tariff::Modelled,
            ..Effort::DEFAULT
        };
        Some(match level {
            1 | 2 => Effort::QUICKEST,
            3 => Effort::QUICK,
            4 => Effort { steps: Effort::QUICK.steps, ..Effort::DEFAULT },
            5 => Effort::DEFAULT,
            6 => thorough(Pairing::Frequent, &[WIDE, Pair, Reparse(&[Narrow])]),
            7 => thorough(Pairing::Frequent, &[WIDE, Pair, WIDE, Pair, WIDE]),
            8 => thorough(Pairing::Saving, &[WIDE, Pair, WIDE, Pair, WIDE]),
            9 => thorough(Pairing::Saving, &[WIDE, Pair, WIDEST, Pair, WIDE, Pair, WIDE]),
            _ => return None,
        })
    }
}
