//! Makes payloads smaller where the text repeats an earlier passage. It finds the symbols that cost fewer
//! bits as a pointer to an earlier occurrence (an *echo*) than as a position in a list of recently used
//! rules.

use std::ops::Range;

use super::DEFINES;
use super::derivation::{Derivation, SymbolFacts};
use super::echoes::{Echo, ORIGINS, TRAILS, Trails};
use crate::runtime::machine;

/// The encoder can code a symbol as a copy of an earlier occurrence (an echo). This is how many already coded
/// symbols it looks through for one, starting from each place where it guesses that the text repeats.
const REACH: usize = 32;
/// A symbol with more uses than this is never coded as an echo (a copy of an earlier occurrence), because its
/// rank among the recently used rules is cheap enough.
const MOST_USES: u8 = 128;
/// The fewest bytes of text that a rule needs to become a landmark: a rule after whose definition the encoder
/// looks for the next symbols, to code them as copies (echoes). A shorter rule says too little about which
/// earlier text is being repeated.
const SHORTEST_LANDMARK: u8 = 8;

/// The rough base cost of any echo (a symbol coded as a copy of an earlier occurrence), in quarter bits.
const ECHO_COST: u32 = 30;
/// The rough extra cost of an echo (a copy of an earlier symbol) that continues a trail (a run of such
/// copies), in quarter bits for each trail that is newer.
const TRAIL_COST: u32 = 6;
/// The rough extra cost, in quarter bits, of an echo (a copy of an earlier symbol) that is located from a
/// landmark: the place just after the definition of a long rule that was recently used. Each token between
/// that use and the echo adds 1.
const LANDMARK_COST: u32 = 8;
/// The rough extra cost of each doubling of an echo's skip, in quarter bits. An echo is a copy of an earlier
/// symbol, and its skip is how many symbols lie between the place where the search started and that one.
const SKIP_COST: u32 = 6;

/// The places among the already coded symbols where the text is likely to be repeating. The search for an
/// earlier occurrence of the next symbol starts from each.
#[derive(Default)]
struct Origins {
    trails: Trails,
    /// The latest references to long rules that were not coded as echoes (copies of earlier symbols), newest
    /// first. The text may go on as it did after their definitions. Each pair is the index of the reference's
    /// token, and the index of the token after the rule's definition (0 in an unused pair).
    landmarks: [(usize, u32); 4],
}

/// An earlier occurrence of the wanted symbol, which could be coded as a copy of it (an echo). The derived
/// order compares `cost` (in quarter bits) first, so the least candidate is the best.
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

/// Chooses which of the tokens (symbols in text order) in the range `block` to code as echoes (copies of
/// earlier tokens), and returns those echoes in order.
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
            let at = (at - block.start) as u32;
            echoes.push(Echo { at, origin: origin as u8, skip: skip as u32 });
            let is_use = tokens[candidate] == symbol;
            let end = if is_use { candidate as u32 + 1 } else { definition_end };
            origins.trails.advance(origin, end);
        } else if len >= SHORTEST_LANDMARK {
            let [newest, second, third, _] = origins.landmarks;
            origins.landmarks = [(at, definition_end), newest, second, third];
        }
    }
    echoes
}

/// The number of tokens (already coded symbols) from index `place` of `earlier` to the next token with
/// `symbol`. Returns `None` if none of the [`REACH`] tokens from `place` on has that symbol.
#[inline(always)]
fn skip_to(symbol: u32, earlier: &[u32], place: usize) -> Option<usize> {
    let is_symbol = |&token: &u32| token & !DEFINES == symbol;
    let after = earlier.get(place..)?;
    match after.first_chunk::<REACH>() {
        Some(window) if !window.iter().fold(false, |any, token| any | is_symbol(token)) => None,
        _ => after.iter().position(is_symbol),
    }
}
