//! Sorts rules into a few lists by how often they are used, so that frequent rules get short codes. The
//! static coding writes a use of a rule as the number of its list and its position there, and this module
//! works out both for the encoder.

use std::hint::select_unpredictable;

use super::derivation::Derivation;
use super::token::{DEFINITION, Kind, LISTS, REFERENCE, Token};
use crate::grammar::{BYTE_SYMBOLS, LOOK_AHEAD};
use crate::runtime::machine;

/// Rules are sorted into lists by how often they are referred to, and are coded by their rank there. For each
/// list from list 2 on, this is the fewest references that a rule needs to join it. List 1 holds the rules
/// with no references. Finer classes would cost more bits in definitions than they save in references.
const LEAST_REFERENCES: [u16; LISTS - 2] = [1, 4, 16, 64, 256, 1024];

pub(super) struct ListPlaces {
    /// Where each symbol stands in the lists that group symbols by frequency, which is what the encoder
    /// writes to name it. The value is its index in its list (0 is the oldest) times [`LISTS`], plus the
    /// number of that list.
    places: Vec<u32>,
    /// The length of each list of symbols at the start of each block, which the encoder needs because it
    /// counts positions from a list's newest end. One more entry gives the lengths after the last block.
    pub lengths: Vec<[u32; LISTS]>,
    /// For each list of symbols, how many times the payload names a symbol by its position in that list. The
    /// encoder estimates costs in bits from these counts.
    pub references: [u32; LISTS],
}

impl ListPlaces {
    /// Assigns every symbol to a list. `is_relative` yields true for each symbol that is coded relative to a
    /// recent one (as a near token or an echo), and so does not count as a reference to a list.
    pub(super) fn new(
        derivation: &Derivation<'_>,
        is_relative: impl Iterator<Item = bool>,
    ) -> ListPlaces {
        let mut uses =
            machine::large_filled(0u32, BYTE_SYMBOLS as usize + derivation.rules.len() - 1);
        for (&symbol, is_relative) in derivation.symbols.iter().zip(is_relative) {
            uses[symbol as usize] += u32::from(!is_relative);
        }
        let (mut now, mut lengths, mut references) = ([0; LISTS], Vec::new(), [0; LISTS]);
        let (of_bytes, of_rules) = uses.split_at_mut(BYTE_SYMBOLS as usize);
        for place in of_bytes.iter_mut().rev() {
            references[0] += std::mem::replace(place, now[0] * LISTS as u32);
            now[0] += 1;
        }
        let block_ends =
            derivation.first_rules.iter().map(|&first| (first - BYTE_SYMBOLS) as usize);
        let mut done = 0;
        for end in block_ends.chain([of_rules.len()]) {
            for place in &mut of_rules[std::mem::replace(&mut done, end)..end] {
                // A rule's definition was counted as one of its uses, but is not a reference.
                let count = *place - 1;
                let list =
                    1 + LEAST_REFERENCES.iter().filter(|&&least| count >= least.into()).count();
                *place = now[list] * LISTS as u32 + list as u32;
                now[list] += 1;
                references[list] += count;
            }
            lengths.push(now);
        }
        ListPlaces { places: uses, lengths, references }
    }

    /// Fills `tokens` with the default way to write each symbol of `block`, which the encoder may later
    /// replace with a cheaper one. A new rule is written as its body's length. Any other symbol is written as
    /// its position in one of the lists that group symbols by frequency.
    pub(super) fn name_all(
        &self,
        derivation: &Derivation<'_>,
        block: usize,
        tokens: &mut Vec<Token>,
    ) {
        let (symbols, bounds) =
            (&derivation.symbols[derivation.span(block)], derivation.rules.bounds());
        let (mut lengths, mut next_rule) = (self.lengths[block], derivation.first_rules[block]);
        tokens.clear();
        tokens.extend(symbols.iter().enumerate().map(|(at, &symbol)| {
            if let Some(&soon) = symbols.get(at + LOOK_AHEAD) {
                machine::prefetch(&self.places, soon as usize);
            }
            let place = self.places[symbol as usize];
            let (index, list) = (place / LISTS as u32, place as usize % LISTS);
            let (rule, defines) = ((next_rule - BYTE_SYMBOLS) as usize, symbol == next_rule);
            next_rule += u32::from(defines);
            lengths[list] += u32::from(defines);
            select_unpredictable(
                defines,
                Token { kind: DEFINITION + list as Kind, number: bounds[rule + 1] - bounds[rule] },
                Token { kind: REFERENCE + list as Kind, number: lengths[list] - 1 - index },
            )
        }));
    }
}
