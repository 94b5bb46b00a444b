//! Estimates how many bits each symbol of a grammar will cost in the archive, so that the compressor can tell
//! which rules are worth keeping and which spelling of a body is cheapest. A *token* is one use of a symbol
//! in the coded grammar.

use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;
use crate::support::cost::{BIT, Cost, log};

/// A [`Cost`] that is reduced to fit in one byte. It counts quarters of a bit.
pub(super) type Price = u8;

/// What a rule's definition costs beside its body, in sixteenths of a bit: the code that opens the
/// definition, the body's length, and the choice of the coder's list of symbols that the rule joins.
pub(super) const DEFINITION_COST: Cost = 6 * BIT;

fn price_of(cost: Cost) -> Price {
    Price::try_from(cost / (BIT / 4)).unwrap_or(Price::MAX)
}

/// The coding that a grammar is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tariff {
    /// For the static coding: a symbol's cost follows from its share of all tokens (coded uses of symbols).
    Static,
    /// For the modelled coding: a symbol costs the bits to name its first byte, given the byte before, plus
    /// the bits that follow from its share of the tokens (coded uses of symbols) that start with that byte.
    Modelled,
}

/// The costs that follow from how often each symbol is used.
pub(super) struct Pricing {
    /// For each symbol, how often it stands in the bodies that the start sequence reaches.
    pub uses: Vec<u32>,
    log_tokens: Cost,
    contexts: Option<Contexts>,
}

/// The statistics on bytes that only [`Tariff::Modelled`] needs.
struct Contexts {
    /// For each symbol, the first and the last byte of its string. In the modelled coding, these bytes decide
    /// what it costs for one symbol to follow another.
    ends: Vec<[u8; 2]>,
    /// For each byte, log₂ of the number of tokens (coded uses of symbols) that start with it. Symbols that
    /// are used only once are not counted.
    log_tokens: [Cost; 256],
    /// `seams[before][after]` is the estimated cost, in quarters of a bit, of coding that a symbol starts
    /// with the byte `after` when the previous symbol ends with the byte `before`.
    seams: Vec<[Price; 256]>,
}

impl Pricing {
    /// Prices the symbols of `rules`, which may stand in any order. `start` is the index of the start
    /// sequence.
    pub(super) fn new(rules: &Rules, start: usize, tariff: Tariff) -> Pricing {
        let uses = live_uses(rules, start);
        let contexts = (tariff == Tariff::Modelled).then(|| Contexts::new(rules, start, &uses));
        Pricing { uses, log_tokens: log(rules.symbols().len() as u32 + 1), contexts }
    }

    /// The cost of one token (coded use) of `symbol`, if the symbol has `tokens` tokens in all. The cost of
    /// the seam before the token is not included.
    #[inline(always)]
    pub(super) fn token_cost(&self, symbol: usize, tokens: u32) -> Cost {
        let among =
            |contexts: &Contexts| contexts.log_tokens[usize::from(contexts.ends[symbol][0])];
        self.contexts.as_ref().map_or(self.log_tokens, among).saturating_sub(log(tokens.max(1)))
    }

    /// The price of the seam between the symbols `left` and `right`: naming the first byte of `right` after
    /// the last byte of `left`. It is 0 under [`Tariff::Static`].
    #[inline(always)]
    pub(super) fn seam_price(&self, left: SymbolId, right: SymbolId) -> Price {
        self.contexts.as_ref().map_or(0, |Contexts { ends, seams, .. }| {
            seams[usize::from(ends[left as usize][1])][usize::from(ends[right as usize][0])]
        })
    }

    pub(super) fn seam_cost(&self, left: SymbolId, right: SymbolId) -> Cost {
        Cost::from(self.seam_price(left, right)) * (BIT / 4)
    }

    /// For each symbol, the estimated price of one more reference to it.
    pub(super) fn prices(&self) -> Vec<Price> {
        // `discount` is about what the static coding saves on a coded symbol, by its short codes for copies
        // of recent symbols and by each block's own prefix code. These also make a rarely used rule cheaper
        // than its whole definition would suggest, so only a quarter of the definition's cost is `shared`
        // among the references.
        let (discount, shared) = match self.contexts {
            None => (2 * BIT, DEFINITION_COST / 4),
            Some(_) => (0, DEFINITION_COST),
        };
        let price = |(symbol, &uses): (usize, &u32)| {
            // The first use is the definition, and the others share what that costs.
            let references = uses.max(2) - 1;
            let cost = self.token_cost(symbol, references) + shared / references;
            price_of(cost.saturating_sub(discount))
        };
        self.uses.iter().enumerate().map(price).collect()
    }
}

impl Contexts {
    fn new(rules: &Rules, start: usize, uses: &[u32]) -> Contexts {
        let firsts = end_bytes(rules, <[SymbolId]>::first);
        let ends: Vec<[u8; 2]> =
            firsts.into_iter().zip(end_bytes(rules, <[SymbolId]>::last)).map(Into::into).collect();
        let (mut tokens, mut seams) = ([1; 256], vec![[0u32; 256]; 256]);
        for (&uses, &[first, _]) in uses.iter().zip(&ends).filter(|&(&uses, _)| uses >= 2) {
            tokens[usize::from(first)] += uses;
        }
        let is_live =
            |&(rule, _): &(usize, _)| uses[BYTE_SYMBOLS as usize + rule] > 0 || rule == start;
        for (_, body) in rules.bodies().enumerate().filter(is_live) {
            for &[left, right] in body.array_windows() {
                seams[usize::from(ends[left as usize][1])][usize::from(ends[right as usize][0])] +=
                    1;
            }
        }
        let prices_after = |counts: [u32; 256]| {
            // A quarter is added to the count of every byte, so that an unseen byte has a finite price.
            let all = log(counts.iter().sum::<u32>() + 256 / 4) + 2 * BIT;
            counts.map(|count| price_of(all.saturating_sub(log(count.saturating_mul(4) | 1))))
        };
        let seams = seams.into_iter().map(prices_after).collect();
        Contexts { ends, log_tokens: tokens.map(log), seams }
    }
}

/// For each symbol, the first or the last byte of its string. `end` selects the first or the last symbol of a
/// body.
fn end_bytes(rules: &Rules, end: impl Fn(&[SymbolId]) -> Option<&SymbolId>) -> Vec<u8> {
    let mut ends = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
    ends.extend(
        (0..BYTE_SYMBOLS).chain(rules.bodies().map(|body| end(body).copied().unwrap_or(0))),
    );
    // Pointer jumping: each iteration at least doubles the number of levels of rules that an entry skips.
    while ends.iter().any(|&end| end >= BYTE_SYMBOLS) {
        (0..ends.len()).for_each(|symbol| ends[symbol] = ends[ends[symbol] as usize]);
    }
    ends.into_iter().map(|byte| byte as u8).collect()
}

/// How often each symbol stands in the bodies that the rule with index `start` reaches.
fn live_uses(rules: &Rules, start: usize) -> Vec<u32> {
    let mut uses = rules.uses(BYTE_SYMBOLS);
    let is_unused = |&rule: &usize| uses[BYTE_SYMBOLS as usize + rule] == 0 && rule != start;
    let mut unused: Vec<usize> = (0..rules.len()).filter(is_unused).collect();
    while let Some(rule) = unused.pop() {
        for &part in rules.body(rule) {
            uses[part as usize] -= 1;
            if uses[part as usize] == 0 && part >= BYTE_SYMBOLS {
                unused.push((part - BYTE_SYMBOLS) as usize);
            }
        }
    }
    uses
}
