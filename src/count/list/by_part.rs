//! Counts a list of patterns in each part of a text, in one pass over the grammar.
//!
//! How often a rule occurs differs from part to part. So the matches that cross the seams of each rule are
//! stored with that rule. Each part then adds up the matches of the rules that it uses, descending only into
//! rules that hold a match.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::pattern_set::PatternSet;
use super::scanner::SeamScanner;
use super::symbols::{ScanEnd, Symbols};
use super::trie::PatternId;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, Segment, SymbolId};
use crate::runtime::watch;
use crate::text::Shown;

/// The number of symbols, or of plain bytes, that the scanner reads before its log of matches is added to the
/// counts and emptied. This bounds the length of the log.
const CHUNK_LEN: usize = 1 << 10;

pub(crate) struct ListSearchByPart<'a> {
    pattern_set: &'a PatternSet,
    scanner: SeamScanner<'a>,
    so_far: ScanEnd,
    /// The count of each distinct pattern in the current part. Corrections of -1 may be added before the
    /// matches that they correct, so a count may wrap below zero for a while.
    counts: Vec<u64>,
    /// For each part that has ended, the count of each pattern of the list.
    pub ended: Vec<u64>,
}

/// The changes that each symbol makes to the counts by itself, apart from the symbols of its body. A change
/// is a pattern with 1 for a match across a seam (or of a single byte), or with -1 for a pick that is
/// displaced.
struct OwnMatches {
    changes: Vec<(PatternId, i8)>,
    /// For each symbol, the index in `changes` at which its changes to the counts end. They start where the
    /// previous symbol's end.
    ends: Vec<usize>,
    /// For each symbol, whether it or any symbol that it expands to changes a count. Other symbols are
    /// skipped when a part is added up.
    holds_match: Vec<bool>,
    /// For each symbol, the number of its occurrences that `add_up` has found but not yet processed. All are
    /// 0 between calls.
    occurrences: Vec<u64>,
}

impl<'a> ListSearchByPart<'a> {
    /// The bytes of memory that [`ListSearchByPart::read`] is likely to need for a grammar of this `size`.
    pub(crate) fn memory_for(size: GrammarSize) -> u64 {
        Symbols::memory_for(size) + size.table_len() * 3 * size_of::<u64>() as u64
    }

    pub(crate) fn new(pattern_set: &'a PatternSet, overlapping: bool) -> Self {
        let mut scanner = SeamScanner::new(pattern_set, overlapping);
        scanner.log = Some(Vec::new());
        let counts = std::mem::take(&mut scanner.counts);
        ListSearchByPart {
            pattern_set,
            scanner,
            so_far: ScanEnd::default(),
            counts,
            ended: Vec::new(),
        }
    }

    /// Reads a segment, in which a part ends at each break.
    pub(crate) fn read(&mut self, Shown { segment, breaks, budget, .. }: Shown<'_>) -> Result<()> {
        match segment {
            Segment::Plain(text) => {
                self.go_on(0..text.len(), |scanner, chunk| {
                    scanner.read_plain(&text[chunk]);
                    Ok(())
                })?;
                breaks.iter().for_each(|_| self.end_part());
            }
            Segment::Grammar(grammar) => {
                let budget = budget.spend(ListSearchByPart::memory_for(grammar.dimensions()))?;
                let mut symbols = Symbols::new(grammar, &self.pattern_set.trie, budget);
                let mut own = self.read_rules(&mut symbols)?;
                let start = grammar.rules().span(grammar.rule_count());
                let mut done = start.start;
                for (end, ends_part) in
                    breaks.iter().map(|at| (start.start + at, true)).chain([(start.end, false)])
                {
                    let places = std::mem::replace(&mut done, end)..end;
                    self.go_on(places.clone(), |scanner, chunk| {
                        scanner.read_symbols(&symbols, chunk)
                    })?;
                    own.add_up(grammar, &grammar.rules().symbols()[places], &mut self.counts);
                    if ends_part {
                        self.end_part();
                    }
                }
                self.scanner.shifts = Default::default();
            }
        }
        Ok(())
    }

    /// Continues the scan of the current part through `range`, and adds the matches to the counts. `range` is
    /// of plain bytes or of symbols, and `read` is called to scan it one chunk at a time.
    fn go_on(
        &mut self,
        range: Range<usize>,
        mut read: impl FnMut(&mut SeamScanner<'a>, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        self.scanner.begin(&self.so_far, 1);
        for first in range.clone().step_by(CHUNK_LEN) {
            read(&mut self.scanner, first..range.end.min(first + CHUNK_LEN))?;
            if let Some(log) = &mut self.scanner.log {
                add_changes(log, 1, &mut self.counts);
                log.clear();
            }
        }
        self.scanner.end(&mut self.so_far);
        Ok(())
    }

    fn end_part(&mut self) {
        self.ended.extend(self.pattern_set.distinct_ids().map(|id| self.counts[id]));
        self.counts.fill(0);
        self.so_far = ScanEnd::default();
    }

    /// Finds each symbol's own matches, and adds all rules to `symbols`, whose budget shrinks as both grow.
    fn read_rules(&mut self, symbols: &mut Symbols<'_>) -> Result<OwnMatches> {
        let (grammar, budget) = (symbols.grammar, symbols.budget);
        let (mut own, mut exit) = (OwnMatches::new(grammar.lengths().len()), ScanEnd::default());
        // A pattern of one byte crosses no seam, so its match is stored with the byte's own symbol.
        for byte in &symbols.facts {
            own.push(self.pattern_set.trie.matches(byte.exit_state).map(|id| (id, 1)), &[]);
        }
        for rule in 0..grammar.rule_count() {
            symbols.budget =
                budget.spend_growing(symbols.memory_for_holds() + own.memory_of_changes())?;
            self.scanner.read_rule(symbols, rule, 1, &mut exit)?;
            let changes = self.scanner.log.iter_mut().flat_map(|log| log.drain(..));
            own.push(changes, grammar.rules().body(rule));
        }
        symbols.budget = budget.spend(symbols.memory_for_holds() + own.memory_of_changes())?;
        Ok(own)
    }
}

fn add_changes(changes: &[(PatternId, i8)], times: u64, counts: &mut [u64]) {
    for &(pattern, change) in changes {
        let count = &mut counts[pattern as usize];
        *count = count.wrapping_add(times.wrapping_mul(change as u64));
    }
}

impl OwnMatches {
    fn new(symbols: usize) -> OwnMatches {
        let (ends, holds_match) = (Vec::with_capacity(symbols), Vec::with_capacity(symbols));
        OwnMatches { changes: Vec::new(), ends, holds_match, occurrences: vec![0; symbols] }
    }

    fn memory_of_changes(&self) -> u64 {
        2 * size_of_val(&self.changes[..]) as u64
    }

    /// Adds the next symbol, which has this `body` and itself makes these `changes` to the counts, each a
    /// pattern with 1 or -1.
    fn push(&mut self, changes: impl Iterator<Item = (PatternId, i8)>, body: &[SymbolId]) {
        let before = self.changes.len();
        self.changes.extend(changes);
        self.ends.push(self.changes.len());
        let is_below = body.iter().any(|&symbol| self.holds_match[symbol as usize]);
        self.holds_match.push(is_below || self.changes.len() > before);
    }

    /// Adds the matches that lie inside single symbols of `symbols` to `counts`. A rule uses only symbols
    /// with lower numbers. So taking the highest number first visits each symbol once, when all its
    /// occurrences are known.
    fn add_up<'g>(
        &mut self,
        grammar: &'g Grammar,
        mut symbols: &'g [SymbolId],
        counts: &mut [u64],
    ) {
        let (mut pending, mut times) = (BinaryHeap::new(), 1);
        for visited in 0.. {
            watch::checkpoint_at(visited);
            for &symbol in symbols.iter().filter(|&&symbol| self.holds_match[symbol as usize]) {
                let occurrences = &mut self.occurrences[symbol as usize];
                pending.extend((*occurrences == 0).then_some(symbol));
                *occurrences += times;
            }
            let Some(symbol) = pending.pop() else { break };
            let index = symbol as usize;
            times = std::mem::take(&mut self.occurrences[index]);
            let first = index.checked_sub(1).map_or(0, |before| self.ends[before]);
            add_changes(&self.changes[first..self.ends[index]], times, counts);
            symbols = symbol
                .checked_sub(BYTE_SYMBOLS)
                .map_or(&[], |rule| grammar.rules().body(rule as usize));
        }
    }
}
