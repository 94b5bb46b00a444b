//! What the symbols of a grammar will cost once it is coded.

use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;
use crate::support::cost::{BIT, Cost, log};

/// A [`Cost`] in one byte: quarters of a bit.
pub(super) type Price = u8;

/// What a definition takes beside its body: the token, and the rule's arity and list.
pub(super) const DEFINITION_COST: Cost = 6 * BIT;

fn price_of(cost: Cost) -> Price {
    Price::try_from(cost / (BIT / 4)).unwrap_or(Price::MAX)
}

/// The coding that a grammar is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tariff {
    /// A symbol costs by its share of all tokens.
    Static,
    /// Its first byte costs by the byte before, and the rest by its share of the tokens that start
    /// with that byte.
    Modelled,
}

/// The costs that follow from how often each symbol is used.
pub(super) struct Pricing {
    /// By symbol: how often it stands in the bodies that the text uses.
    pub uses: Vec<u32>,
    log_tokens: Cost,
    contexts: Option<Contexts>,
}

/// What [`Tariff::Modelled`] adds.
struct Contexts {
    /// By symbol: its first and last byte.
    ends: Vec<[u8; 2]>,
    /// By byte: the logarithm of the tokens that start with it.
    log_tokens: [Cost; 256],
    /// By the bytes before and after a seam: what naming the second costs.
    seams: Vec<[Price; 256]>,
}

impl Pricing {
    /// `start` is the index of the start sequence. The rules may stand in any order.
    pub(super) fn new(rules: &Rules, start: usize, tariff: Tariff) -> Pricing {
        let uses = live_uses(rules, start);
        let contexts = (tariff == Tariff::Modelled).then(|| Contexts::new(rules, start, &uses));
        Pricing { uses, log_tokens: log(rules.symbols().len() as u32 + 1), contexts }
    }

    /// What each token of `symbol` costs if it has so many, apart from the seam before it.
    #[inline(always)]
    pub(super) fn token_cost(&self, symbol: usize, tokens: u32) -> Cost {
        let among =
            |contexts: &Contexts| contexts.log_tokens[usize::from(contexts.ends[symbol][0])];
        self.contexts.as_ref().map_or(self.log_tokens, among).saturating_sub(log(tokens.max(1)))
    }

    /// What it costs that `right` follows `left` as a token of its own.
    #[inline(always)]
    pub(super) fn seam_price(&self, left: SymbolId, right: SymbolId) -> Price {
        self.contexts.as_ref().map_or(0, |Contexts { ends, seams, .. }| {
            seams[usize::from(ends[left as usize][1])][usize::from(ends[right as usize][0])]
        })
    }

    pub(super) fn seam_cost(&self, left: SymbolId, right: SymbolId) -> Cost {
        Cost::from(self.seam_price(left, right)) * (BIT / 4)
    }

    /// By symbol: what one more reference to it is taken to cost.
    pub(super) fn prices(&self) -> Vec<Price> {
        // In the static coding, near tokens and each block's own code save about so much on a
        // token. They also make a rarely used rule cheaper than its whole definition would suggest.
        let (discount, shared) = match self.contexts {
            None => (2 * BIT, DEFINITION_COST / 4),
            Some(_) => (0, DEFINITION_COST),
        };
        let price = |(symbol, &uses): (usize, &u32)| {
            // The first use is the definition, and the others share what that costs.
            let references = uses.max(2) - 1;
            price_of(
                (self.token_cost(symbol, references) + shared / references)
                    .saturating_sub(discount),
            )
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
            // Every byte counts as a quarter more than it was seen.
            let all = log(counts.iter().sum::<u32>() + 256 / 4) + 2 * BIT;
            counts.map(|count| price_of(all.saturating_sub(log(count.saturating_mul(4) | 1))))
        };
        Contexts {
            ends,
            log_tokens: tokens.map(log),
            seams: seams.into_iter().map(prices_after).collect(),
        }
    }
}

/// By symbol: the byte that is reached by taking the `end` of its body again and again.
fn end_bytes(rules: &Rules, end: impl Fn(&[SymbolId]) -> Option<&SymbolId>) -> Vec<u8> {
    let mut ends = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
    ends.extend(
        (0..BYTE_SYMBOLS).chain(rules.bodies().map(|body| end(body).copied().unwrap_or(0))),
    );
    // Each pass at least doubles the levels that an entry skips.
    while ends.iter().any(|&end| end >= BYTE_SYMBOLS) {
        (0..ends.len()).for_each(|symbol| ends[symbol] = ends[ends[symbol] as usize]);
    }
    ends.into_iter().map(|byte| byte as u8).collect()
}

/// How often each symbol stands in the bodies that `start` reaches.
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
