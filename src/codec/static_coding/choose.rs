//! Makes payloads in the static coding smaller where the text repeats. It finds the symbols that cost fewer
//! bits as a copy of a recent symbol ([`NEAR`]), or as a small difference from one ([`ECHO`]), than as a
//! position in a list of all known symbols.

use std::hint::select_unpredictable;

use super::lists::ListPlaces;
use super::token::{DEFINITION, ECHO, KINDS, Kind, LISTS, NEAR, ORIGINS, TRAILS, Token, Trails};
use crate::grammar::{BYTE_SYMBOLS, SymbolId};
use crate::support::cost::{BIT, Cost, log};

/// A symbol that is coded as a copy of a recent one ([`NEAR`]) or a small difference from one ([`ECHO`]),
/// packed into two bytes, or [`Relative::NONE`] for a symbol that is coded as a reference or a definition.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Relative(u16);

impl Relative {
    pub(super) const NONE: Relative = Relative(0);
    /// The packed number (a distance back, or a difference between symbols) must be under this limit. A
    /// larger one is hardly ever cheaper than coding the symbol as its rank in a list.
    const NUMBERS: u32 = 1 << 11;

    #[inline(always)]
    fn new(Token { kind, number }: Token) -> Relative {
        Relative((u32::from(kind - NEAR + 1) * Relative::NUMBERS + number) as u16)
    }

    /// Returns the form in which the symbol is to be written: relative to a recent symbol, as packed in
    /// `self`, or the default form `listed` if `self` is [`Relative::NONE`].
    #[inline(always)]
    pub(super) fn or(self, listed: Token) -> Token {
        let (kind, number) =
            (u32::from(self.0) / Relative::NUMBERS, u32::from(self.0) % Relative::NUMBERS);
        let relative = Token { kind: kind as Kind + NEAR - 1, number };
        select_unpredictable(self == Relative::NONE, listed, relative)
    }
}

/// A symbol can be coded as its difference from a recent symbol (an echo). This is the largest difference for
/// which the encoder considers that.
const ECHO_REACH: u32 = 256;
/// The number of slots in the hash table of where each symbol last stood. There are four for each position
/// that a near token (a copy of a recent symbol) can reach back to.
const RECENT_SLOTS: usize = 4 * Relative::NUMBERS as usize;

/// The estimated cost of a token (coded symbol) in sixteenths of a bit, indexed by its kind and then by the
/// number of bits in its number.
#[derive(Clone)]
pub(super) struct Prices([[u16; 32]; KINDS]);

#[inline(always)]
fn bit_len(number: u32) -> usize {
    (u32::BITS - number.leading_zeros()) as usize % 32
}

impl Prices {
    /// The estimated costs for the encoder's first round of choosing how to code each symbol, in a grammar
    /// with this number of `tokens` (symbols). All ranks of a list are taken to be equally likely.
    pub(super) fn guess(lists: &ListPlaces, tokens: usize) -> Prices {
        // The guessed bits of a near token (a copy of a recent symbol) and of an echo (a difference from
        // one), apart from those of its number. Both guesses are high on purpose: a rule whose references are
        // replaced in an early round seldom gets them back.
        const NEAR_BITS: usize = 7;
        const ECHO_BITS: usize = 12;
        let lengths = lists.lengths[lists.lengths.len() - 1];
        Prices(std::array::from_fn(|kind| {
            std::array::from_fn(|bits| match kind {
                0..LISTS => {
                    log(tokens as u32) - log(lists.references[kind].max(1))
                        + log(lengths[kind].max(1))
                }
                _ if kind == usize::from(NEAR) => (NEAR_BITS + bits) as Cost * BIT,
                _ => (ECHO_BITS + bits) as Cost * BIT,
            } as u16)
        }))
    }

    /// The estimated cost of each way to code a symbol, from how often `tokens` have each kind with each
    /// number of bits.
    pub(super) fn of(tokens: &[Token]) -> Prices {
        let mut counts = [[0; 32]; KINDS];
        tokens.iter().for_each(|token| counts[usize::from(token.kind)][bit_len(token.number)] += 1);
        // Counts are multiplied by 4, so that a kind and size that never occurs can count as a quarter of a
        // token.
        let all = log(4 * tokens.len() as u32);
        let price = |count: u32, bits: usize| {
            all - log((4 * count).max(1)) + bits.saturating_sub(1) as Cost * BIT
        };
        Prices(counts.map(|counts| std::array::from_fn(|bits| price(counts[bits], bits) as u16)))
    }

    #[inline(always)]
    pub(super) fn cost(&self, token: Token) -> Cost {
        self.0[usize::from(token.kind)][bit_len(token.number)].into()
    }
}

/// Looks for a cheaper way to write each of a block's `symbols` than its default form in `listed`. The entry
/// of `relatives` becomes the cheapest copy of a recent symbol or difference from one, or [`Relative::NONE`]
/// if the default is no dearer.
#[inline(always)]
pub(super) fn choose(
    symbols: &[SymbolId],
    listed: &[Token],
    prices: &Prices,
    relatives: &mut [Relative],
) {
    let mut last_places = [0u16; RECENT_SLOTS];
    let (mut distance, mut trails) = (1, Trails::default());
    for (at, ((&symbol, &listed), relative)) in
        symbols.iter().zip(listed).zip(relatives).enumerate()
    {
        let slot = &mut last_places
            [(symbol.wrapping_mul(0x9E37_79B1) >> (32 - RECENT_SLOTS.ilog2())) as usize];
        let last_place = usize::from(std::mem::replace(slot, at as u16));
        // A definition must not be replaced, so it gets a cost of 0, which no other token can beat.
        let mut cheapest = select_unpredictable(listed.kind < DEFINITION, prices.cost(listed), 0);
        *relative = Relative::NONE;
        let mut offer = |is_possible: bool, token: Token| {
            let is_cheaper = is_possible & (prices.cost(token) < cheapest);
            cheapest = select_unpredictable(is_cheaper, prices.cost(token), cheapest);
            *relative = select_unpredictable(is_cheaper, Relative::new(token), *relative);
        };
        let back = (at - last_place) as u32;
        let is_near = (symbols[last_place] == symbol) & (1..Relative::NUMBERS).contains(&back);
        offer(is_near, Token { kind: NEAR, number: back });
        let is_as_far = symbols.get(at.wrapping_sub(distance)) == Some(&symbol);
        offer(is_as_far, Token { kind: NEAR, number: 0 });

        if let Some(&[fourth, third, second, first]) =
            symbols[..at].last_chunk::<{ ORIGINS - TRAILS }>()
        {
            let [a, b, c, d] = trails.0;
            let origins = [a, b, c, d, first, second, third, fourth];
            let in_reach = |from: SymbolId| {
                (symbol.wrapping_sub(from).wrapping_add(ECHO_REACH) <= 2 * ECHO_REACH)
                    & (from != symbol)
            };
            let mut found = (0..ORIGINS)
                .fold(0u32, |found, origin| found | u32::from(in_reach(origins[origin])) << origin);
            found &=
                u32::from((symbol >= BYTE_SYMBOLS) & (listed.kind < DEFINITION)).wrapping_neg();
            while found != 0 {
                let origin = found.trailing_zeros() as usize % ORIGINS;
                let kind = ECHO + 2 * origin as Kind + Kind::from(symbol < origins[origin]);
                offer(true, Token { kind, number: symbol.abs_diff(origins[origin]) - 1 });
                found &= found - 1;
            }
        }
        let Token { kind, number } = relative.or(listed);
        distance = select_unpredictable((kind == NEAR) & (number > 0), number as usize, distance);
        if kind >= ECHO {
            trails.advance(usize::from(kind - ECHO) / 2, symbol);
        }
    }
}
