//! Turns a grammar into a payload in the static coding. It picks a cheap way to write each symbol, and then
//! writes the symbols in blocks.

use super::block;
use super::choose::{Prices, Relative, choose};
use super::derivation::Derivation;
use super::lists::ListPlaces;
use super::token::{BLOCK_TOKENS, Token};
use crate::codec::wire::put_number;
use crate::grammar::Rules;
use crate::runtime::machine::{self, with_vectors};
use crate::runtime::parallel;

/// The number of times that the encoder chooses how to code every symbol. These choices, the lists that rules
/// join by their number of references, and the estimated costs in bits all depend on one another, but hardly
/// change after this many rounds.
const ROUNDS: usize = 2;

pub(crate) fn encode(rules: &Rules) -> Vec<u8> {
    let derivation = Derivation::of(rules);
    let (relatives, lists) = plan(&derivation);
    let blocks = relatives.chunks(BLOCK_TOKENS).enumerate();
    let blocks = parallel::map_with(blocks, |tokens, (block, relatives)| {
        lists.name_all(&derivation, block, tokens);
        tokens.iter_mut().zip(relatives).for_each(|(token, relative)| *token = relative.or(*token));
        block::write(tokens)
    });
    drop((derivation, relatives, lists));
    let mut payload = Vec::new();
    put_number(&mut payload, rules.span(rules.len() - 1).len() as u64);
    blocks.into_iter().for_each(|block| payload.extend(block));
    payload
}

/// Decides how every symbol of a grammar is to be coded: relative to a recent symbol, or else through the
/// lists of symbols.
fn plan(derivation: &Derivation<'_>) -> (Vec<Relative>, ListPlaces) {
    let mut relatives = machine::large_filled(Relative::NONE, derivation.symbols.len());
    let mut lists = ListPlaces::new(derivation, std::iter::repeat(false));
    let guess = Prices::guess(&lists, relatives.len().max(1));
    for round in 0..ROUNDS {
        let blocks = relatives.chunks_mut(BLOCK_TOKENS).enumerate();
        parallel::map_with(blocks, |[listed, chosen]: &mut [Vec<Token>; 2], (block, relatives)| {
            lists.name_all(derivation, block, listed);
            let prices = if round == 0 {
                guess.clone()
            } else {
                chosen.clear();
                chosen.extend(relatives.iter().zip(&*listed).map(|(one, &token)| one.or(token)));
                Prices::of(chosen)
            };
            let symbols = &derivation.symbols[derivation.span(block)];
            with_vectors!(|_| choose(symbols, listed, &prices, relatives));
        });
        lists = ListPlaces::new(derivation, relatives.iter().map(|&one| one != Relative::NONE));
    }
    (relatives, lists)
}
