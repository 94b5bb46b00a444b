//! Text to grammar. `docs/compressor.md` explains the steps.

mod anchors;
mod counts;
mod dictionary;
mod effort;
mod outline;
mod pieces;
mod reparse;
mod repeats;
mod replace;
mod rounds;

pub(crate) use anchors::Anchors;
pub(crate) use effort::Effort;
pub(crate) use outline::Outline;
pub(crate) use repeats::RepeatFinder;
use rounds::{Rounds, Sequence};

use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar, Rules, SymbolId};
use crate::machine;
use crate::resources::Budget;

/// Ends a body in a [`Sequence`]. It is part of no pair.
const BOUNDARY: SymbolId = SymbolId::MAX;

/// The text is taken in blocks of exactly this size, so that how it arrives changes nothing.
pub(crate) const BLOCK_BYTES: usize = 1 << 20;

/// The most new content in one grammar, which keeps every index within 32 bits.
const MOST_NEW_BYTES: usize = 1 << 29;

/// Enough for each byte of new content, on the worst data, to be built, coded and later queried.
const MEMORY_PER_NEW_BYTE: usize = 24;

/// The greatest [`RepeatFinder::weight`] that `budget` allows.
pub(crate) fn most_new_bytes(budget: Budget) -> usize {
    (budget.bytes() / MEMORY_PER_NEW_BYTE).min(MOST_NEW_BYTES)
}

/// A tidy grammar of the outline's text. `report` learns what share of the work is done.
pub(crate) fn build(outline: Outline, effort: Effort, report: &(dyn Fn(f64) + Sync)) -> Rules {
    // In units of the first RePair; coding comes after and is about as long as one reparse.
    let reparse_work = if effort.pairs_again { 0.6 } else { 0.3 };
    let all_work = 1.0 + reparse_work * f64::from(effort.reparses + 1);

    let text_len = outline.text_len();
    let effort = effort.suited_to(&outline);
    let sequence = pieces::bodies_of(outline, effort);
    let start = sequence.bodies() - 1;
    let mut rules = pruned(
        replace_pairs(sequence, BYTE_SYMBOLS, effort, &|share| report(share / all_work)),
        start,
    );
    for pass in 0..if rules.len() > 1 { effort.reparses } else { 0 } {
        report((1.0 + reparse_work * f64::from(pass)) / all_work);
        let start = rules.len() - 1;
        rules = pruned(reparse::reparse(rules, effort.search), start);
        if effort.pairs_again || is_lopsided(&rules, text_len) {
            let start = rules.len() - 1;
            rules =
                pruned(replace_pairs(Sequence::of(rules), BYTE_SYMBOLS, effort, &|_| ()), start);
        }
    }
    report(1.0 - reparse_work / all_work);
    return_memory_beside(&rules);
    rules
}

/// The work on a small grammar frees too little to be worth faulting in again.
fn return_memory_beside(rules: &Rules) {
    if rules.symbols().len() > 1 << 19 {
        machine::return_freed_memory();
    }
}

/// Whether a reparse has left a few rules in long bodies, as it does where many copies were all
/// spellings of one pattern. Their pairs are then sure to repeat, and quick to replace.
fn is_lopsided(rules: &Rules, text_len: u64) -> bool {
    let symbols = rules.symbols().len();
    symbols > 64 * rules.len() && (symbols as u64) < text_len / 64
}

/// The tidy grammar without the rules that are used once or not at all.
fn pruned(rules: Rules, start: usize) -> Rules {
    return_memory_beside(&rules);
    let mut uses = rules.uses(BYTE_SYMBOLS).split_off(BYTE_SYMBOLS as usize);
    let mut unused: Vec<usize> =
        (0..rules.len()).filter(|&rule| uses[rule] == 0 && rule != start).collect();
    while let Some(rule) = unused.pop() {
        for part in rules.body(rule).iter().filter_map(|part| part.checked_sub(BYTE_SYMBOLS)) {
            uses[part as usize] -= 1;
            unused.extend((uses[part as usize] == 0).then_some(part as usize));
        }
    }
    rules.tidy(BYTE_SYMBOLS, start, |rule| uses[rule] >= 2)
}

/// Runs RePair until no pair occurs twice.
fn replace_pairs(
    sequence: Sequence,
    terminals: u32,
    effort: Effort,
    report: &dyn Fn(f64),
) -> Rules {
    let mut rounds = Rounds::new(sequence, terminals);
    let first_highest = f64::from(rounds.highest());
    while rounds.highest() >= 2 {
        report(1.0 - f64::from(rounds.highest()).log(first_highest));
        let threshold =
            (u64::from(rounds.highest()) * u64::from(effort.round_percent)).div_ceil(100);
        rounds.round((threshold as u32).max(2));
    }
    rounds.into_rules()
}

impl Grammar {
    /// The grammar that the compressor builds for `text`, at the default level and without a
    /// memory limit. O(`text`).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the text, less its long repeats, is
    /// over 512 MiB.
    pub fn from_text(text: &[u8]) -> Result<Grammar> {
        let effort = Effort::DEFAULT;
        let mut finder = RepeatFinder::new(effort);
        for block in text.chunks(BLOCK_BYTES) {
            finder.push(block, &Anchors::of(block));
            if finder.weight() > MOST_NEW_BYTES {
                return Err(Error::invalid_input(
                    "the text has over 512 MiB of new content, too much for one grammar",
                ));
            }
        }
        let rules = build(finder.into_outline(), effort, &|_| ());
        Grammar::from_rules(rules).map_err(|flaw| Error::invalid_grammar(flaw.to_string()))
    }
}
