//! What the levels mean for the builder.

use super::Outline;
use super::reparse::Search;

const HASTY_PERCENT: u32 = 18;

/// How hard the builder works.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The shortest repeat that the front end takes from a text that has few.
    pub(super) shortest_repeat: usize,
    /// A round takes the pairs whose frequency is at least this share of the highest.
    pub(super) round_percent: u32,
    /// How often the bodies are spelled anew, and whether RePair runs again after each time.
    pub(super) reparses: u32,
    pub(super) pairs_again: bool,
    pub(super) search: Search,
}

impl Effort {
    pub(super) const DEFAULT: Effort = Effort {
        shortest_repeat: 512,
        round_percent: 25,
        reparses: 1,
        pairs_again: false,
        search: Search { depth: 1, span: 5 },
    };

    /// A text that is nearly all long repeats has a tiny archive either way, so below the thorough
    /// levels it gets fewer rounds.
    pub(super) fn suited_to(self, outline: &Outline) -> Effort {
        let is_hasty = !self.pairs_again && outline.repetitiveness() >= 16;
        Effort { round_percent: if is_hasty { HASTY_PERCENT } else { self.round_percent }, ..self }
    }

    pub(crate) fn of_level(level: u32) -> Option<Effort> {
        let thorough = |reparses| Effort {
            round_percent: 50,
            reparses,
            pairs_again: true,
            search: Search { depth: 2, span: 10 },
            ..Effort::DEFAULT
        };
        Some(match level {
            1..=3 => Effort {
                shortest_repeat: 128,
                round_percent: HASTY_PERCENT,
                reparses: 0,
                ..Effort::DEFAULT
            },
            4 | 5 => Effort::DEFAULT,
            6..=8 => thorough(level - 5),
            9 => thorough(5),
            _ => return None,
        })
    }
}
