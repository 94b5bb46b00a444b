//! Makes the archive smaller by dropping the rules that take more bits to code than they save. Each use of a
//! dropped rule is replaced by the rule's body.

use super::pricing::{DEFINITION_COST, Pricing, Tariff};
use crate::grammar::{BYTE_SYMBOLS, Rules};
use crate::runtime::machine;
use crate::support::cost::BIT;

/// Drops the rules that are used once or not at all, and those whose references and definition cost more than
/// their bodies would in the same places. `start` is the index of the start sequence. The result is in the
/// form that [`Rules::tidy`] gives.
pub(super) fn pruned(rules: Rules, start: usize, tariff: Tariff) -> Rules {
    let pricing = Pricing::new(&rules, start, tariff);
    // For each symbol, the cost of one use: that of a reference to it, or that of its body once the rule is
    // dropped.
    let mut costs = machine::large_with_capacity(pricing.uses.len());
    costs.extend(
        (pricing.uses.iter().enumerate())
            .map(|(symbol, &uses)| pricing.token_cost(symbol, uses) as u16),
    );
    let mut is_kept = vec![false; rules.len()];
    for (symbol, body) in (BYTE_SYMBOLS as usize..).zip(rules.bodies()) {
        let Some(references) = pricing.uses[symbol].checked_sub(1) else { continue };
        let parts = body.iter().map(|&part| u64::from(costs[part as usize]));
        let seams =
            body.array_windows().map(|&[left, right]| u64::from(pricing.seam_cost(left, right)));
        // Each symbol of a body is charged at least one bit. If symbols could cost nothing, a rule of any
        // length would be dropped and written out.
        let least = u64::from(BIT) * body.len() as u64;
        let as_body = least.max(parts.sum::<u64>() + seams.sum::<u64>());
        let saved = as_body.saturating_sub(pricing.token_cost(symbol, references).into());
        if saved.saturating_mul(references.into()) > u64::from(DEFINITION_COST) {
            is_kept[symbol - BYTE_SYMBOLS as usize] = true;
        } else {
            costs[symbol] = u16::try_from(as_body).unwrap_or(u16::MAX);
        }
    }
    drop((pricing, costs));
    rules.tidy(BYTE_SYMBOLS, start, |rule| is_kept[rule])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_a_byte_that_costs_nothing_is_not_written_out() {
        for tariff in [Tariff::Static, Tariff::Modelled] {
            let (mut rules, letter) = (Rules::default(), u32::from(b'a'));
            let run =
                (0..24).fold(letter, |half, _| BYTE_SYMBOLS + rules.push(&[half, half]) as u32);
            let start = rules.push(&[vec![letter; 100_000], vec![run; 2]].concat());
            assert!(pruned(rules, start, tariff).symbols().len() < 101_000, "{tariff:?}");
        }
    }
}
