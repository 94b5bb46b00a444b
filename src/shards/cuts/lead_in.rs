//! Works out what the reader of a shard must know about the text before the shard, since a cut may fall
//! inside a character, a word or a sequence record.
//!
//! A *lead-in* carries this knowledge. It is a short text that leaves the reader in the same state as the
//! whole text before the shard would. The letters of the lead-in itself are not counted.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::grammar::{Grammar, GrammarSize, Segment};
use crate::runtime::Budget;
use crate::text::fasta::machine::{self, LEAD_INS, LINE_START};
use crate::text::words::rules::{LONGEST_WORD, WordRules};
use crate::text::{Alphabet, Boundary, ScanPlan, ScanVisitor, Scannable, Shown};

/// The most bytes that an unfinished UTF-8 character can have.
const UNFINISHED: usize = 3;

/// The effect of a text on the machine that reads FASTA and FASTQ: for each state in which the machine enters
/// the text, the state in which it leaves.
type Exits = [u8; LEAD_INS.len()];

/// How a stretch of text ends, in enough detail to turn the lead-in before it into the lead-in after it. A
/// lead-in is a short text that leaves a reader in the same state as all earlier text would.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ending {
    /// The last `bytes` of a shard's text, which may be a character or word that the next shard must finish.
    /// `is_all` is true if they are all of that text, so that the character or word may have begun before it.
    Held { bytes: Vec<u8>, is_all: bool },
    /// For sequences: how a shard's text changes the state of the machine that reads FASTA and FASTQ.
    Exits(Exits),
}

impl Ending {
    /// How many of a text's last bytes [`Ending::of_last`] needs to find an unfinished character or word.
    pub(crate) fn reach(alphabet: Alphabet) -> usize {
        match alphabet {
            // This many bytes show that a word is over the limit, even after a partial character is dropped
            // at each end.
            _ if alphabet.is_of_words() => LONGEST_WORD + 1 + 2 * UNFINISHED,
            Alphabet::Chars => UNFINISHED,
            _ => 0,
        }
    }

    /// Notes any unfinished character or word at the end of a text of `len` bytes which ends with `last`, in
    /// any alphabet but those of sequences.
    pub(crate) fn of_last(alphabet: Alphabet, last: &[u8], len: u64) -> Ending {
        let bytes = held(alphabet, last).to_vec();
        Ending::Held { is_all: bytes.len() as u64 == len, bytes }
    }

    /// Finds the state in which `text` leaves the reader of FASTA and FASTQ, for each state that it may start
    /// in. O(n).
    pub(crate) fn of_sequences(text: &mut dyn Scannable, budget: Budget) -> Result<Ending> {
        let memory_for = |size: GrammarSize| size.table_len() * size_of::<Exits>() as u64;
        let mut exits = exits_of_nothing();
        let by_byte = Vec::from_iter((0..=u8::MAX).map(exits_of_byte));
        let plan = ScanPlan { decodes_files: false, ..Alphabet::Fasta.scan_plan(true) };
        let visit = &mut |shown: Shown<'_, Boundary<'_>>| {
            exits = match shown.segment {
                Segment::Plain(text) => text
                    .iter()
                    .fold(exits, |exits, &byte| compose(exits, &by_byte[usize::from(byte)])),
                Segment::Grammar(grammar) => {
                    shown.budget.spend(memory_for(grammar.dimensions()))?;
                    compose(exits, &exits_of_grammar(grammar, by_byte.clone()))
                }
            };
            Ok(())
        };
        text.scan(plan, &memory_for, &mut ScanVisitor { budget, visit })?;
        Ok(Ending::Exits(exits))
    }

    /// Adjusts this description of how a stretch of text ends for a stretch that begins a new file, so that
    /// no text before the stretch matters.
    pub(crate) fn after_boundary(self) -> Ending {
        match self {
            Ending::Held { bytes, .. } => Ending::Held { bytes, is_all: false },
            Ending::Exits(exits) => Ending::Exits(exits.map(|_| exits[LINE_START as usize])),
        }
    }

    /// The lead-in after this stretch, given the lead-in `before` it. A lead-in is a short text that leaves a
    /// reader in the same state as all earlier text would.
    pub(crate) fn lead_in(&self, alphabet: Alphabet, before: &[u8]) -> Vec<u8> {
        match self {
            Ending::Held { bytes, is_all: false } => bytes.clone(),
            Ending::Held { bytes, .. } => held(alphabet, &[before, bytes].concat()).to_vec(),
            Ending::Exits(exits) => {
                let entry = LEAD_INS.iter().position(|known| *known == before);
                let exit = exits[entry.unwrap_or(LINE_START as usize)];
                LEAD_INS.get(usize::from(exit)).map_or_else(Vec::new, |lead_in| lead_in.to_vec())
            }
        }
    }
}

/// A suffix of `text` that holds any unfinished character or word at its end.
fn held(alphabet: Alphabet, text: &[u8]) -> &[u8] {
    let rules = WordRules { is_spaced: alphabet == Alphabet::SpacedWords, folds_case: false };
    let last = &text[text.len().saturating_sub(Ending::reach(alphabet))..];
    let is_gap =
        |&byte: &u8| if alphabet.is_of_words() { rules.is_gap(byte) } else { byte.is_ascii() };
    let cut_bytes = || match last.len() == Ending::reach(alphabet) && alphabet.is_of_words() {
        true => {
            last.iter().take(UNFINISHED).take_while(|byte| (0x80..0xC0).contains(*byte)).count()
        }
        false => 0,
    };
    &last[last.iter().rposition(is_gap).map_or_else(cut_bytes, |gap| gap + 1)..]
}

fn exits_of_nothing() -> Exits {
    std::array::from_fn(|state| state as u8)
}

fn exits_of_byte(byte: u8) -> Exits {
    exits_of_nothing().map(|state| machine::translate(true, state.into(), byte, &mut |_| ()) as u8)
}

fn compose(first: Exits, second: &Exits) -> Exits {
    first.map(|state| second[usize::from(state)])
}

fn exits_of_grammar(grammar: &Grammar, mut by_symbol: Vec<Exits>) -> Exits {
    by_symbol.reserve_exact(grammar.rule_count() + 1);
    for body in grammar.rules().bodies() {
        let append = |exits, &symbol: &u32| compose(exits, &by_symbol[symbol as usize]);
        by_symbol.push(body.iter().fold(exits_of_nothing(), append));
    }
    by_symbol[by_symbol.len() - 1]
}
