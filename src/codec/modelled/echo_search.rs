//! The encoder's search for tokens that are cheaper to code as echoes of earlier tokens than by their rank in
//! a recency list.

use std::ops::Range;

use super::DEFINES;
use super::derivation::{Derivation, SymbolFacts};
use super::echoes::{Echo, ORIGINS, TRAILS, Trails};
use crate::runtime::machine;

/// The number of tokens that are searched for the wanted symbol, from the place that an origin names.
const REACH: usize = 32;
/// A symbol with more uses than this is never coded as an echo, because its rank is cheap enough.
const MOST_USES: u8 = 128;
/// The fewest bytes of text that a rule needs to become a landmark: a rule after whose definition echoes are
/// sought. A shorter rule says too little about which earlier text is being repeated.
const SHORTEST_LANDMARK: u8 = 8;

/// The rough base cost of any echo, in quarter bits.
const ECHO_COST: u32 = 30;
/// The rough extra cost of an echo from a trail, in quarter bits for each trail that is newer.
const TRAIL_COST: u32 = 6;
/// The rough extra cost of an echo from a landmark, in quarter bits.
const LANDMARK_COST: u32 = 8;
/// The rough extra cost of each doubling of an echo's skip, in quarter bits.
const SKIP_COST: u32 = 6;

/// The places in the earlier tokens from which the search for the next token's echo starts.
#[derive(Default)]
struct Origins {
    trails: Trails,
    /// The latest references to long rules that were not coded as echoes, newest first. Each pair is the
    /// index of the reference's token, and the index of the token after the rule's definition (0 in an unused
    /// pair).
    landmarks: [(usize, u32); 4],
}

/// An earlier token that has the wanted symbol, and that an echo could repeat. The derived order compares
/// `cost` (in quarter bits) first, so the least candidate is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    cost: u32,
    origin: usize,
    skip: usize,
    at: usize,
}

impl Origins {
    #[inline(always)]
    fn cheapest_candidate(&self, symbol: u32, earlier: &[u32]) -> Option<Candidate> {
        let mut best: Option<Candidate> = None;
        for nth in 0..TRAILS + self.landmarks.len() {
            let (origin, place, cost) = match nth.checked_sub(TRAILS).map(|nth| self.landmarks[nth])
            {
                None => (nth, self.trails.0[nth], TRAIL_COST * nth as u32),
                Some((stood_at, place))
                    if place != 0 && earlier.len() - stood_at <= ORIGINS - TRAILS =>
                {
                    let between = earlier.len() - stood_at - 1;
                    (TRAILS + between, place, LANDMARK_COST + between as u32)
                }
                Some(_) => break,
            };
            if let Some(skip) = skip_to(symbol, earlier, place as usize) {
                let cost = ECHO_COST + cost + SKIP_COST * (skip + 1).ilog2();
                let candidate = Candidate { cost, origin, skip, at: place as usize + skip };
                best = Some(best.map_or(candidate, |best| best.min(candidate)));
            }
        }
        best
    }
}

/// Chooses which of the tokens in the range `block` to code as echoes, and returns those echoes in order.
#[inline(always)]
pub(super) fn find_echoes(derivation: &Derivation, block: Range<usize>) -> Vec<Echo> {
    let Derivation { tokens, facts, definition_ends } = derivation;
    let (mut echoes, mut origins) = (Vec::new(), Origins::default());
    for at in block.clone() {
        if let Some(&[soon, .., later]) = tokens.get(at + 8..at + 17) {
            machine::prefetch(facts, (later & !DEFINES) as usize);
            machine::prefetch(definition_ends, (later & !DEFINES) as usize);
            let end = definition_ends[(soon & !DEFINES) as usize] as usize;
            machine::prefetch(tokens, end);
            machine::prefetch(tokens, end + 16);
        }
        let symbol = tokens[at];
        if symbol & DEFINES != 0 {
            continue;
        }
        let (SymbolFacts { uses, len, .. }, definition_end) =
            (facts[symbol as usize], definition_ends[symbol as usize]);
        let candidate = if uses <= MOST_USES && len > 1 {
            origins.cheapest_candidate(symbol, &tokens[..at])
        } else {
            None
        };
        let beats_rank = |candidate: &Candidate| {
            let likely_rank = (at / usize::from(uses - 1).max(1)).min(4 * (at - candidate.at));
            candidate.cost < 4 * (likely_rank | 1).ilog2()
        };
        if let Some(Candidate { origin, skip, at: candidate, .. }) = candidate.filter(beats_rank) {
            echoes.push(Echo {
                at: (at - block.start) as u32,
                origin: origin as u8,
                skip: skip as u32,
            });
            origins.trails.advance(
                origin,
                if tokens[candidate] == symbol { candidate as u32 + 1 } else { definition_end },
            );
        } else if len >= SHORTEST_LANDMARK {
            let [newest, second, third, _] = origins.landmarks;
            origins.landmarks = [(at, definition_end), newest, second, third];
        }
    }
    echoes
}

/// The number of tokens from index `place` of `earlier` to the next token with `symbol`. Returns `None` if
/// none of the [`REACH`] tokens from `place` on has that symbol.
#[inline(always)]
fn skip_to(symbol: u32, earlier: &[u32], place: usize) -> Option<usize> {
    let is_symbol = |&token: &u32| token & !DEFINES == symbol;
    let after = earlier.get(place..)?;
    match after.first_chunk::<REACH>() {
        Some(window) if !window.iter().fold(false, |any, token| any | is_symbol(token)) => None,
        _ => after.iter().position(is_symbol),
    }
}
