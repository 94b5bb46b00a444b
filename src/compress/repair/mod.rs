//! Text to grammar. `docs/compressor.md` explains the steps.

mod anchors;
mod counts;
mod dictionary;
mod effort;
mod outline;
mod pieces;
mod pricing;
mod prune;
mod reparse;
mod repeats;
mod replace;
mod rounds;
mod savings;

use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar, Rules};
use crate::runtime::machine;
use crate::runtime::{Budget, Resources};
pub(crate) use anchors::{ANCHOR_BYTES, AnchorIndex, Anchors};
pub(crate) use effort::Effort;
use effort::{Pairing, Refinement};
pub(crate) use outline::Outline;
pub(crate) use repeats::RepeatFinder;
use rounds::{Rounds, Sequence};

/// The text is taken in blocks of exactly this size, so that how it arrives changes nothing.
pub(crate) const BLOCK_BYTES: usize = 1 << 20;

/// The most new content in one grammar, which keeps every index within 32 bits.
const MOST_NEW_BYTES: usize = 1 << 29;

/// Building takes far less than this for each new byte. But a frame must fit beside earlier ones and
/// beside a question's tables, and a larger one would be slower to build and hardly smaller.
const MEMORY_PER_NEW_BYTE: usize = 24;

/// The greatest [`RepeatFinder::weight`] that `budget` allows.
pub(crate) fn most_new_bytes(budget: Budget) -> usize {
    (budget.bytes() / MEMORY_PER_NEW_BYTE).min(MOST_NEW_BYTES)
}

/// The likely memory for building and coding a grammar of `outline`, by a quick trial of a sample.
pub(crate) fn likely_memory(outline: &Outline) -> u64 {
    /// For each new byte: text takes about 5, and the noisiest data that gets a grammar about 10.
    const LEAST: usize = 6;
    const MOST: usize = 14;
    const SAMPLES: usize = 64;
    const SAMPLE_BYTES: usize = 4096;
    let stretches = outline.content().chunks((outline.content().len() / SAMPLES).max(SAMPLE_BYTES));
    let trial =
        Vec::from_iter(stretches.flat_map(|stretch| stretch.iter().take(SAMPLE_BYTES).copied()));
    let packed =
        zstd::bulk::compress(&trial, 1).map_or(trial.len(), |packed| packed.len().min(trial.len()));
    let per_byte = LEAST + ((MOST - LEAST) * packed).div_ceil(trial.len().max(1));
    outline.weight() as u64 * per_byte as u64
}

/// A tidy grammar of the outline's text. `report` learns what share of the work is done.
pub(crate) fn build(
    outline: Outline,
    effort: Effort,
    trims_heap: bool,
    report: &(dyn Fn(f64) + Sync),
) -> Rules {
    let (text_len, effort) = (outline.text_len(), effort.suited_to(&outline));
    // In units of the first RePair. Coding comes after, and is about as long as a step.
    let step_work = if effort.first_pairing == Pairing::Saving { 0.15 } else { 0.25 };
    let all_work = 1.0 + step_work * (effort.steps.len() + 1) as f64;
    /// The work on a smaller grammar frees too little to be worth faulting in again.
    const LEAST_TRIMMED_SYMBOLS: usize = 1 << 19;
    let return_memory_beside = |rules: &Rules| {
        if trims_heap && rules.symbols().len() > LEAST_TRIMMED_SYMBOLS {
            machine::return_freed_memory();
        }
    };
    let pruned = |rules: Rules, start| {
        return_memory_beside(&rules);
        prune::pruned(rules, start, effort.tariff)
    };
    let pair = |sequence: Sequence, pairing, report: &dyn Fn(f64)| {
        let start = sequence.bodies() - 1;
        let rules = replace_pairs(sequence, BYTE_SYMBOLS, pairing, effort.round_percent, report);
        pruned(rules, start)
    };
    let pair_again = |rules| pair(Sequence::of(rules), Pairing::Frequent, &|_| ());

    let sequence = pieces::bodies_of(outline, effort);
    let mut rules = pair(sequence, effort.first_pairing, &|share| report(share / all_work));
    for (done, step) in effort.steps.iter().enumerate() {
        report((1.0 + step_work * done as f64) / all_work);
        let start = rules.len() - 1;
        rules = match step {
            Refinement::Pair => pair_again(rules),
            Refinement::Reparse(searches) => {
                pruned(reparse::reparse(rules, searches, effort.tariff), start)
            }
        };
    }
    if !effort.steps.is_empty() && is_lopsided(&rules, text_len) {
        rules = pair_again(rules);
    }
    report(1.0 - step_work / all_work);
    return_memory_beside(&rules);
    rules
}

/// Whether a reparse has left a few rules in long bodies, as it does where many copies were all
/// spellings of one pattern. Their pairs are then sure to repeat, and quick to replace.
fn is_lopsided(rules: &Rules, text_len: u64) -> bool {
    const SYMBOLS_PER_RULE: usize = 64;
    const BYTES_PER_SYMBOL: u64 = 64;
    let symbols = rules.symbols().len();
    symbols > SYMBOLS_PER_RULE * rules.len() && (symbols as u64) < text_len / BYTES_PER_SYMBOL
}

/// Runs RePair. A round takes the pairs with at least `round_percent` of the highest frequency.
fn replace_pairs(
    sequence: Sequence,
    terminals: u32,
    pairing: Pairing,
    round_percent: u32,
    report: &dyn Fn(f64),
) -> Rules {
    let mut rounds = Rounds::new(sequence, terminals);
    if pairing == Pairing::Saving {
        savings::replace_by_savings(&mut rounds, report);
    }
    let first_highest = f64::from(rounds.highest());
    while rounds.highest() >= 2 {
        if pairing != Pairing::Saving {
            report(1.0 - f64::from(rounds.highest()).log(first_highest));
        }
        let threshold = (u64::from(rounds.highest()) * u64::from(round_percent)).div_ceil(100);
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
        let rules = Resources::new()
            .workers()
            .for_text(text.len() as u64)
            .run(|| build(finder.into_outline(), effort, false, &|_| ()));
        Grammar::from_rules(rules).map_err(|flaw| Error::invalid_grammar(flaw.to_string()))
    }
}
