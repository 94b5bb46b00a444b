//! Writes and reads a grammar in the static coding, which is nearly as small as the modelled coding and much
//! quicker to read. Each symbol is written as one *token*, and a new rule's token follows those of its body.
//! Each block of tokens has one prefix code.
//!
//! Unlike in the modelled coding, no probabilities adapt and no list is reordered. A rule joins one of a few
//! lists, chosen by how often it will be referred to, and keeps its place there. A token is a kind and a
//! number, which one table look-up decodes. A block needs nothing from earlier blocks but those lists, so
//! blocks are decoded in parallel.

mod block;
mod choose;
mod code;
mod decode;
mod derivation;
mod encode;
mod fit;
mod lists;
mod stack;
mod token;

pub(super) use decode::{decode, working_memory};
pub(super) use encode::encode;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::Shape;
    use crate::codec::wire::Input;
    use crate::grammar::{BYTE_SYMBOLS, Rules};

    /// A random grammar that is coded as this number of `tokens`, one for each symbol. Its rules are numbered
    /// in post-order, and about a third of them have an empty body.
    fn with_extra_terminals(rng: &mut fastrand::Rng, tokens: usize) -> Rules {
        let (mut rules, mut stack) = (Rules::default(), Vec::new());
        for _ in 0..tokens {
            let next_rule = BYTE_SYMBOLS + rules.len() as u32;
            let arity = [0, 2, rng.usize(2..12)][rng.usize(..3)];
            if rng.u8(..8) == 0 && arity <= stack.len() {
                rules.push(&stack.split_off(stack.len() - arity));
                stack.push(next_rule);
            } else {
                let newest = rng.u32(1..=next_rule);
                stack.push(next_rule - rng.u32(1..=newest));
            }
        }
        rules.push(&stack);
        rules
    }

    #[test]
    fn rules_without_a_body_come_back_like_any_other() {
        let mut rng = fastrand::Rng::with_seed(1);
        for tokens in (0..200).chain([32_767, 32_768, 32_769, 900_000]) {
            let rules = with_extra_terminals(&mut rng, tokens);
            let decoded = decode(&mut Input::new(&encode(&rules)), Shape::of(&rules));
            assert!(decoded.unwrap() == rules, "{tokens} tokens");
        }
    }
}
