//! Encodes and decodes *echoes*: symbols that are written as a pointer to an earlier occurrence, which is
//! cheap where the text repeats. A *token* is one occurrence of a symbol in the coded sequence.
//!
//! After an edit, a new version of a text carries on as the old one did. The next long symbol is therefore
//! often found a few tokens after one of two kinds of *origin*: the end of the definition of a recently used
//! rule, or the token that a recent echo repeated. An origin of the second kind is a *trail*.

use super::distribution::{Quick, Steady};
use super::rans::Channel;
use crate::codec::trails;

/// The number of trails: places just after the symbols that recent echoes (copies of earlier symbols)
/// repeated. An echo's origin says where to start looking for its symbol. An origin under this number is the
/// index of a trail. Any other origin names the end of the definition of a recent token's rule.
pub(super) const TRAILS: usize = 3;
pub(super) const ORIGINS: usize = 16;

/// A token (coded symbol) that repeats an earlier one. The token at index `at` of its block has the same
/// symbol as the token that lies `skip` tokens after the place that `origin` names: just after the token that
/// a recent echo repeated, or the end of a recently used rule's definition.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Echo {
    pub at: u32,
    pub origin: u8,
    pub skip: u32,
}

/// An echo (a copy of an earlier symbol) is located from an `origin`. If that is the definition of a recently
/// used rule, returns how many symbols before the echo the rule was used (1 or more). Returns `None` if
/// `origin` is a trail, which is where a recent echo left off.
#[inline(always)]
pub(super) fn tokens_back(origin: usize) -> Option<usize> {
    origin.checked_sub(TRAILS).map(|back| back + 1)
}

pub(super) type Trails = trails::Trails<TRAILS>;

/// The adaptive model of the one stream of echoes, which are symbols coded as copies of earlier ones.
#[derive(Default)]
pub(super) struct Echoes {
    count: (Quick, Steady),
    gap_quick: Quick,
    /// Predicts the gap, which is the number of symbols between an echo (a copy of an earlier symbol) and the
    /// one before. Indexed by `size_of` the previous gap.
    gap_steady: [Steady; 8],
    /// Predicts the origin of an echo (a copy of an earlier symbol): the place from which that symbol is
    /// located. Indexed by `size_of` the gap, which is the number of tokens since the previous echo.
    /// `origin_steady` is indexed by the gap itself, capped at 15.
    origin_quick: [Quick; 8],
    origin_steady: [Steady; 16],
    /// Predicts an echo's skip: how many tokens (coded symbols) after its starting place, the origin, the
    /// copied token lies. The index is 1 if the origin is a trail (where a recent echo left off), and
    /// otherwise 0. `skip_steady` has a second index: the number of tokens since the trail's last echo or the
    /// origin's token, capped at 15.
    skip_quick: [Quick; 2],
    skip_steady: [[Steady; 16]; 2],
}

/// Reduces `number` to a context from 0 to 7. A number under 4 stays as it is, and a larger one becomes its
/// base-2 logarithm plus 2, capped at 7.
fn size_of(number: u32) -> usize {
    if number < 4 { number as usize } else { (number.ilog2() as usize + 2).min(7) }
}

impl Echoes {
    /// Encodes a block's `echoes` (symbols coded as copies of earlier ones), or replaces them with decoded
    /// ones. Returns `None` if their count or their positions do not fit in a block with this number of
    /// `tokens`.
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
