//! Text to grammar.

mod anchors;
mod counts;
mod outline;
mod pieces;
mod repeats;
mod replace;
mod rounds;

pub(crate) use outline::Outline;
pub(crate) use repeats::RepeatFinder;
use rounds::{Rounds, Sequence};

use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::tune;

/// Ends a body in a [`Sequence`]. It is part of no pair.
const BOUNDARY: SymbolId = SymbolId::MAX;

pub(crate) fn build(outline: Outline) -> Rules {
    let t = std::time::Instant::now();
    let sequence = pieces::bodies_of(&outline);
    drop(outline);
    let start = sequence.bodies() - 1;
    let t1 = t.elapsed(); let n = sequence.len();
    let rules = replace_pairs(sequence, BYTE_SYMBOLS);
    let t2 = t.elapsed();
    let uses = rules.uses(BYTE_SYMBOLS);
    let r = rules.tidy(BYTE_SYMBOLS, start, |rule| uses[BYTE_SYMBOLS as usize + rule] >= 2);
    if tune("V", 0) > 0 { eprintln!("pieces {t1:?} n {n} repair {:?} tidy {:?}", t2 - t1, t.elapsed() - t2); }
    r
}

/// Runs RePair until no pair occurs twice.
fn replace_pairs(sequence: Sequence, terminals: u32) -> Rules {
    let mut rounds = Rounds::new(sequence, terminals);
    let pct = tune("PCT", 50) as u64;
    while rounds.highest() >= 2 {
        let t = std::time::Instant::now(); let h = rounds.highest();
        rounds.round(((u64::from(rounds.highest()) * pct).div_ceil(100) as u32).max(2));
        if tune("V", 0) > 1 { eprintln!("{h} {:?} {:?}", rounds.debug(), t.elapsed()); }
    }
    rounds.into_rules()
}
