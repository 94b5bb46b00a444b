//! The encoder's search for tokens that are cheaper as echoes.

use std::ops::Range;

use super::DEFINES;
use super::echoes::{Echo, ORIGINS, TRAILS, Trails};
use super::encode::{Derivation, SymbolFacts};
use crate::{machine, tune};

/// How many tokens after an origin are searched.
const REACH: usize = 32;

/// The echoes of the tokens in `block`.
#[inline(always)]
pub(super) fn find_echoes(derivation: &Derivation, block: Range<usize>) -> Vec<Echo> {
    let Derivation { tokens, facts, definition_ends } = derivation;
    let (long, rare, bias) =
        (tune("LONG", 8) as u8, tune("RARE", 64) as u8, tune("BIAS", 12) as i32);
    let (gapw, skipw, orw) =
        (tune("GAPW", 4) as i32, tune("SKIPW", 6) as i32, tune("ORW", 8) as i32);
    let mut echoes = Vec::new();
    let mut trails = Trails::default();
    // The latest long rules that were not echoes: where each stood, and where its definition ends.
    let mut landmarks = [(0usize, 0u32); 4];
    let mut next_after_echo = block.start;
    for at in block.clone() {
        if let Some(&soon) = tokens.get(at + 16) {
            machine::prefetch(facts, (soon & !DEFINES) as usize);
            machine::prefetch(definition_ends, (soon & !DEFINES) as usize);
        }
        if let Some(&soon) = tokens.get(at + 8) {
            let end = definition_ends[(soon & !DEFINES) as usize] as usize;
            machine::prefetch(tokens, end);
            machine::prefetch(tokens, end + 16);
        }
        let symbol = tokens[at];
        if symbol & DEFINES != 0 {
            continue;
        }
        let SymbolFacts { uses, len, .. } = facts[symbol as usize];
        if uses <= rare && len > 1 {
            // Costs are rough, in quarter bits.
            let mut best = (i32::MAX, 0, 0);
            let mut consider = |origin: usize, place: u32, cost: i32| {
                if let Some(skip) = skip_to(symbol, &tokens[..at], place as usize) {
                    let cost = cost + skipw * (skip + 1).ilog2() as i32;
                    best = best.min((cost, origin, place as usize + skip));
                }
            };
            for (origin, &place) in trails.0.iter().enumerate() {
                consider(origin, place, 6 * origin as i32);
            }
            for &(stood_at, place) in &landmarks {
                let origin = TRAILS + (at - stood_at).wrapping_sub(1).min(ORIGINS);
                if origin < ORIGINS && place != 0 {
                    consider(origin, place, orw + (origin - TRAILS) as i32);
                }
            }
            let (cost, origin, source) = best;
            if cost != i32::MAX {
                let gap_cost = gapw * (at - next_after_echo + 1).ilog2() as i32;
                let by_rank = (at / usize::from(uses - 1).max(1)).min((at - source) << 2);
                if cost + gap_cost + bias < 4 * (by_rank | 1).ilog2() as i32 {
                    let place = if origin < TRAILS {
                        trails.0[origin]
                    } else {
                        definition_ends[(tokens[at + TRAILS - 1 - origin] & !DEFINES) as usize]
                    };
                    let skip = source as u32 - place;
                    echoes.push(Echo { at: (at - block.start) as u32, origin: origin as u8, skip });
                    let defined_there = tokens[source] & DEFINES != 0;
                    let end = if defined_there {
                        definition_ends[symbol as usize]
                    } else {
                        source as u32 + 1
                    };
                    trails.advance(origin, end);
                    next_after_echo = at + 1;
                    continue;
                }
            }
        }
        if len >= long {
            landmarks =
                [(at, definition_ends[symbol as usize]), landmarks[0], landmarks[1], landmarks[2]];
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
