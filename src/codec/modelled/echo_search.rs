//! The encoder's search for tokens that are cheaper as echoes.

use std::ops::Range;

use super::DEFINES;
use super::derivation::{Derivation, SymbolFacts};
use super::echoes::{Echo, ORIGINS, TRAILS, Trails};
use crate::runtime::machine;

/// How many tokens after an origin are searched.
const REACH: usize = 32;
/// A symbol that is used more often is cheap enough by its rank.
const MOST_USES: u8 = 128;
/// A shorter rule says too little about where the text has been before.
const SHORTEST_LANDMARK: u8 = 8;

/// Rough costs in quarter bits: of any echo, of each older trail, of a landmark, and of each
/// doubling of the skip.
const ECHO_COST: u32 = 30;
const TRAIL_COST: u32 = 6;
const LANDMARK_COST: u32 = 8;
const SKIP_COST: u32 = 6;

/// The origins from which the next token could be an echo.
#[derive(Default)]
struct Origins {
    trails: Trails,
    /// The latest long rules that were not echoes: where each stood, and where its definition ends.
    landmarks: [(usize, u32); 4],
}

/// An earlier token of the wanted symbol. The fields stand in the order of preference.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Source {
    cost: u32,
    origin: usize,
    skip: usize,
    at: usize,
}

impl Origins {
    #[inline(always)]
    fn cheapest_source(&self, symbol: u32, earlier: &[u32]) -> Option<Source> {
        let mut best: Option<Source> = None;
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
                let source = Source { cost, origin, skip, at: place as usize + skip };
                best = Some(best.map_or(source, |best| best.min(source)));
            }
        }
        best
    }
}

/// The echoes of the tokens in `block`.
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
        let source = if uses <= MOST_USES && len > 1 {
            origins.cheapest_source(symbol, &tokens[..at])
        } else {
            None
        };
        let beats_rank = |source: &Source| {
            let likely_rank = (at / usize::from(uses - 1).max(1)).min(4 * (at - source.at));
            source.cost < 4 * (likely_rank | 1).ilog2()
        };
        if let Some(Source { origin, skip, at: source, .. }) = source.filter(beats_rank) {
            echoes.push(Echo {
                at: (at - block.start) as u32,
                origin: origin as u8,
                skip: skip as u32,
            });
            origins.trails.advance(
                origin,
                if tokens[source] == symbol { source as u32 + 1 } else { definition_end },
            );
        } else if len >= SHORTEST_LANDMARK {
            let [newest, second, third, _] = origins.landmarks;
            origins.landmarks = [(at, definition_end), newest, second, third];
        }
    }
    echoes
}

/// How far after `place` the `earlier` tokens have `symbol`, if within reach.
#[inline(always)]
fn skip_to(symbol: u32, earlier: &[u32], place: usize) -> Option<usize> {
    let is_symbol = |&token: &u32| token & !DEFINES == symbol;
    let after = earlier.get(place..)?;
    match after.first_chunk::<REACH>() {
        Some(window) if !window.iter().fold(false, |any, token| any | is_symbol(token)) => None,
        _ => after.iter().position(is_symbol),
    }
}
