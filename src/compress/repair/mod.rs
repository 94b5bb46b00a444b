//! Builds a small grammar for the text of one frame. It finds the text's long repeats, and runs RePair, which
//! makes rules of repeated pairs of symbols, on what is left. It then drops the rules that do not pay, and
//! rewrites the bodies with cheaper symbols. `docs/compressor.md` explains the algorithms.

mod anchors;
mod counts;
mod dictionary;
mod effort;
mod outline;
mod outline_writer;
mod pieces;
mod pricing;
mod primer;
mod prune;
mod reparse;
mod repeats;
mod replace;
mod rounds;
mod savings;
mod trie;

use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar, Rules};
use crate::runtime::machine;
use crate::runtime::{Budget, Resources};
pub(crate) use anchors::{ANCHOR_BYTES, AnchorIndex, Anchors};
pub(crate) use effort::Effort;
use effort::{Pairing, Refinement};
pub(crate) use outline::Outline;
pub(crate) use outline_writer::OutlineWriter;
pub(crate) use repeats::RepeatFinder;
use rounds::{Rounds, Sequence};

/// The compressor takes the text in blocks of this many bytes; only a frame's last block may be shorter. The
/// archive therefore does not depend on the sizes of the reads or writes that delivered the text.
pub(crate) const BLOCK_BYTES: usize = 1 << 20;

/// The most bytes of new content (the text less its long repeats) in one grammar. This limit keeps every
/// index within 32 bits.
const MOST_NEW_BYTES: usize = 1 << 29;

/// The bytes of budget that are set aside for each byte of a frame's new content. Building the grammar takes
/// far less. But a frame must fit in memory beside earlier frames and beside a question's tables, and a
/// larger frame would be slower to build and would hardly compress better.
const MEMORY_PER_NEW_BYTE: usize = 24;

/// The most bytes of new content, as [`RepeatFinder::weight`] measures them, that a frame may have under
/// `budget`.
pub(crate) fn most_new_bytes(budget: Budget) -> usize {
    (budget.bytes() / MEMORY_PER_NEW_BYTE).min(MOST_NEW_BYTES)
}

/// Estimates the bytes of memory needed to build and code a grammar of `outline`, a text held with its long
/// repeats only once. The worse zstd compresses a sample of the content, the higher the estimate.
pub(crate) fn likely_memory(outline: &Outline) -> u64 {
    /// The lower and upper ends of the estimate, in bytes of memory for each byte of new content. Ordinary
    /// text takes about 5, and the noisiest data that gets a grammar takes about 10.
    const LEAST_PER_NEW_BYTE: usize = 6;
    const MOST_PER_NEW_BYTE: usize = 14;
    const SAMPLES: usize = 64;
    const SAMPLE_BYTES: usize = 4096;
    let stretches = outline.content().chunks((outline.content().len() / SAMPLES).max(SAMPLE_BYTES));
    let trial =
        Vec::from_iter(stretches.flat_map(|stretch| stretch.iter().take(SAMPLE_BYTES).copied()));
    let packed =
        zstd::bulk::compress(&trial, 1).map_or(trial.len(), |packed| packed.len().min(trial.len()));
    let per_byte = LEAST_PER_NEW_BYTE
        + ((MOST_PER_NEW_BYTE - LEAST_PER_NEW_BYTE) * packed).div_ceil(trial.len().max(1));
    outline.weight() as u64 * per_byte as u64
}

/// Builds a grammar of the text that `outline` holds, in the form that [`Rules::tidy`] gives. `report` is
/// called with the fraction of the work that is done, from 0 to 1. With `trims_heap`, freed memory is
/// returned to the operating system between the stages of a large build.
pub(crate) fn build(
    outline: Outline,
    effort: Effort,
    trims_heap: bool,
    report: &(dyn Fn(f64) + Sync),
) -> Rules {
    let (text_len, effort) = (outline.text_len(), effort.suited_to(&outline));
    // For progress reports, the first run of RePair counts as 1 and each refinement (a later stage that
    // improves the grammar) as this fraction of it. Coding follows the build, and takes about as long as one
    // refinement.
    let refinement_work = if effort.first_pairing == Pairing::Saving { 0.15 } else { 0.25 };
    let all_work = 1.0 + refinement_work * (effort.refinements.len() + 1) as f64;
    /// Freed memory is returned to the operating system only if the grammar has more symbols than this. A
    /// smaller grammar frees too little to be worth the page faults of getting the memory back.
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
    let pair = |rounds: Rounds, pairing, report: &dyn Fn(f64)| {
        let start = rounds.bodies() - 1;
        let rules = replace_pairs(rounds, pairing, effort.round_percent, report);
        pruned(rules, start)
    };
    let pair_again =
        |rules| pair(Rounds::new(Sequence::of(rules), BYTE_SYMBOLS), Pairing::Frequent, &|_| ());

    let bodies = pieces::bodies_of(outline, effort);
    let rounds = if effort.starts_on_sample { bodies.primed() } else { bodies.widened() };
    let mut rules = pair(rounds, effort.first_pairing, &|share| report(share / all_work));
    for (done, refinement) in effort.refinements.iter().enumerate() {
        report((1.0 + refinement_work * done as f64) / all_work);
        let start = rules.len() - 1;
        rules = match refinement {
            Refinement::Pair => pair_again(rules),
            Refinement::Reparse(searches) => {
                pruned(reparse::reparse(rules, searches, effort.tariff), start)
            }
        };
    }
    if !effort.refinements.is_empty() && is_lopsided(&rules, text_len) {
        rules = pair_again(rules);
    }
    report(1.0 - refinement_work / all_work);
    return_memory_beside(&rules);
    rules
}

/// Whether a reparse, which spells the bodies anew with the existing rules, has left few rules with very long
/// bodies, in a grammar far smaller than its text of `text_len` bytes. This happens where many copies were
/// all spellings of one pattern. Pairs in such bodies are sure to repeat, so another run of RePair is
/// worthwhile and quick.
fn is_lopsided(rules: &Rules, text_len: u64) -> bool {
    const SYMBOLS_PER_RULE: usize = 64;
    const BYTES_PER_SYMBOL: u64 = 64;
    let symbols = rules.symbols().len();
    symbols > SYMBOLS_PER_RULE * rules.len() && (symbols as u64) < text_len / BYTES_PER_SYMBOL
}

/// Runs RePair until no pair occurs twice. A round that
/// goes by frequency takes the pairs with at least `round_percent` percent of the highest frequency. `report`
/// is called with the fraction of the work that is done.
fn replace_pairs(
    mut rounds: Rounds,
    pairing: Pairing,
    round_percent: u32,
    report: &dyn Fn(f64),
) -> Rules {
    if pairing == Pairing::Saving {
        savings::replace_by_savings(&mut rounds, report);
    }
    let first_highest = f64::from(rounds.highest());
    while rounds.highest() >= 2 {
        if pairing != Pairing::Saving {
            report(1.0 - f64::from(rounds.highest()).log(first_highest));
        }
        rounds.round_of(round_percent, 2);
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
        let workers = Resources::new().workers().for_text(text.len() as u64);
        let rules = workers.run(|| build(finder.into_outline(), effort, false, &|_| ()));
        Grammar::from_rules(rules).map_err(|flaw| Error::invalid_grammar(flaw.to_string()))
    }
}
