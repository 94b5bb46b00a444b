//! Echoes: tokens that are named by where the same symbol stood before.
//!
//! After an edit, a new version of a text carries on as the old one did. So the next long symbol
//! stands a few tokens after the definition of a recent one, or after the last echo's source.

use super::distribution::{Quick, Steady};
use super::rans::Channel;
use crate::codec::trails;

/// Origins under this are trails; the others are the definition of a recent token's rule.
pub(super) const TRAILS: usize = 3;
pub(super) const ORIGINS: usize = 16;

/// Token `at` of its block is the symbol `skip` tokens after the place that `origin` names.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Echo {
    pub at: u32,
    pub origin: u8,
    pub skip: u32,
}

/// How many tokens back the rule stands whose definition `origin` names, unless it is a trail.
#[inline(always)]
pub(super) fn tokens_back(origin: usize) -> Option<usize> {
    origin.checked_sub(TRAILS).map(|back| back + 1)
}

pub(super) type Trails = trails::Trails<TRAILS>;

/// The model of the one stream of echoes.
#[derive(Default)]
pub(super) struct Echoes {
    count: (Quick, Steady),
    gap_quick: Quick,
    /// By the size of the last gap.
    gap_steady: [Steady; 8],
    /// By the gap.
    origin_quick: [Quick; 8],
    origin_steady: [Steady; 16],
    /// By whether the origin is a trail, then the tokens since it.
    skip_quick: [Quick; 2],
    skip_steady: [[Steady; 16]; 2],
}

/// Small numbers as they are, larger ones by their logarithm, up to 7.
fn size_of(number: u32) -> usize {
    if number < 4 { number as usize } else { (number.ilog2() as usize + 2).min(7) }
}

impl Echoes {
    /// Codes a block's echoes in place. `None` means that they do not fit in its `tokens`.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        channel: &mut impl Channel,
        echoes: &mut Vec<Echo>,
        tokens: usize,
    ) -> Option<()> {
        let count = channel.number(&mut self.count.0, &mut self.count.1, echoes.len() as u32);
        echoes.resize(Some(count as usize).filter(|&count| count <= tokens)?, Echo::default());
        let (mut next, mut last_gap, mut trail_ends) = (0u32, 0, Trails::default());
        for echo in echoes {
            let steady = &mut self.gap_steady[size_of(last_gap)];
            let gap = channel.number(&mut self.gap_quick, steady, echo.at.wrapping_sub(next));
            let at = next.checked_add(gap).filter(|&at| (at as usize) < tokens)?;

            let quick = &mut self.origin_quick[size_of(gap)];
            let steady = &mut self.origin_steady[gap.min(15) as usize];
            let origin = channel.nibble(quick, steady, usize::from(echo.origin));

            let between = tokens_back(origin)
                .map_or_else(|| (at - trail_ends.0[origin]) as usize, |back| back - 1);
            let is_trail = usize::from(origin < TRAILS);
            let steady = &mut self.skip_steady[is_trail][between.min(15)];
            let skip = channel.number(&mut self.skip_quick[is_trail], steady, echo.skip);

            *echo = Echo { at, origin: origin as u8, skip };
            (next, last_gap) = (at + 1, gap);
            trail_ends.advance(origin, next);
        }
        Some(())
    }
}
