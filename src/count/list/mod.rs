//! Counts a list of patterns in one pass over a grammar, with one Aho–Corasick automaton. Each occurrence is
//! counted in the lowest rule that holds all of it, where it crosses a seam of the body. It is weighted by
//! the number of times that the rule occurs in the text. See "Lists of patterns" in `docs/counting.md`.

mod by_part;
mod pattern_set;
mod scanner;
mod scout;
mod shift;
mod symbols;
mod trie;

use self::scanner::SeamScanner;
use self::symbols::{ScanEnd, Symbols};
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, GrammarSize, Segment};
use crate::runtime::parallel;
use crate::text::Shown;
pub(super) use by_part::ListSearchByPart;
pub(crate) use pattern_set::PatternSet;
pub(super) use scanner::memory_per_thread;

/// The fewest symbols of the start sequence that are worth a thread of their own.
const LEAST_CHUNK_SYMBOLS: usize = 1 << 13;

/// The progress of counting a list of patterns in one text, which is read segment by segment.
pub(super) struct ListSearch<'a> {
    pattern_set: &'a PatternSet,
    overlapping: bool,
    /// A scanner, which counts the matches that cross seams, for each thread that has had work, and always at
    /// least one. Each keeps its own counts.
    scanners: Vec<SeamScanner<'a>>,
    most_scanners: usize,
    /// The automaton's state and the picks that may still be overlapped, after the segments so far. The next
    /// segment continues from there.
    so_far: ScanEnd,
}

impl<'a> ListSearch<'a> {
    /// The bytes of memory that [`ListSearch::read`] is likely to need for a grammar of this `size`.
    pub(super) fn memory_for(size: GrammarSize) -> u64 {
        Symbols::memory_for(size) + size.memory_for_occurrences()
    }

    pub(super) fn new(pattern_set: &'a PatternSet, overlapping: bool, threads: usize) -> Self {
        let scanners = vec![SeamScanner::new(pattern_set, overlapping)];
        ListSearch {
            pattern_set,
            overlapping,
            scanners,
            most_scanners: threads,
            so_far: ScanEnd::default(),
        }
    }

    pub(super) fn read(&mut self, shown: Shown<'_>) -> Result<()> {
        match shown.segment {
            Segment::Plain(text) => {
                let scanner = &mut self.scanners[0];
                scanner.begin(&self.so_far, 1);
                scanner.read_plain(text);
                scanner.end(&mut self.so_far);
            }
            Segment::Grammar(grammar) => {
                let budget = shown.budget.spend(ListSearch::memory_for(grammar.dimensions()))?;
                let mut symbols = Symbols::new(grammar, &self.pattern_set.trie, budget);
                self.read_rules(&mut symbols)?;
                self.read_start(&mut symbols)?;
                self.scanners.iter_mut().for_each(|scanner| scanner.shifts = Default::default());
            }
        }
        Ok(())
    }

    /// The count of each pattern of the list.
    pub(super) fn counts(&self) -> impl Iterator<Item = u64> {
        let count =
            |&id: &u32| self.scanners.iter().map(|scanner| scanner.counts[id as usize]).sum();
        self.pattern_set.ids.iter().map(count)
    }

    /// Counts the matches inside rules, and adds all rules to `symbols`, whose budget shrinks as it grows.
    fn read_rules(&mut self, symbols: &mut Symbols<'_>) -> Result<()> {
        let (trie, scanner) = (&self.pattern_set.trie, &mut self.scanners[0]);
        let (grammar, budget) = (symbols.grammar, symbols.budget);
        let occurrences = grammar.symbol_occurrences();
        // A pattern of one byte crosses no seam, so it is counted from the number of times that its byte
        // occurs.
        for (byte, &occurrences) in symbols.facts.iter().zip(&occurrences) {
            trie.matches(byte.exit_state).for_each(|id| scanner.counts[id as usize] += occurrences);
        }
        let weights = &occurrences[BYTE_SYMBOLS as usize..][..grammar.rule_count()];
        let mut exit = ScanEnd::default();
        for (rule, &weight) in weights.iter().enumerate() {
            scanner.read_rule(symbols, rule, weight, &mut exit)?;
            if !exit.holds.is_empty() {
                symbols.budget = budget.spend_growing(symbols.memory_for_holds())?;
            }
        }
        symbols.budget = budget.spend(symbols.memory_for_holds())?;
        Ok(())
    }

    /// Counts the matches that cross the seams of the start sequence. Each thread reads a chunk of it as if
    /// the chunk were a rule. One thread then counts the matches that cross from one chunk to the next.
    fn read_start(&mut self, symbols: &mut Symbols<'_>) -> Result<()> {
        let start = symbols.grammar.rules().span(symbols.grammar.rule_count());
        let chunks = (start.len() / LEAST_CHUNK_SYMBOLS).clamp(1, self.most_scanners);
        let chunk = |nth: usize| {
            let bound = |nth: usize| {
                start.start + (start.len() as u64 * nth as u64 / chunks as u64) as usize
            };
            bound(nth)..bound(nth + 1)
        };
        self.scanners.resize_with(chunks.max(self.scanners.len()), || {
            SeamScanner::new(self.pattern_set, self.overlapping)
        });
        symbols.budget = symbols.budget.share(chunks as u64);
        let read_chunk = |(nth, scanner): (usize, &mut SeamScanner<'_>)| {
            let mut exit = ScanEnd::default();
            scanner.begin(&exit, 1);
            scanner.read_symbols(symbols, chunk(nth))?;
            scanner.end(&mut exit);
            Ok(exit)
        };
        let exits = parallel::map(self.scanners[..chunks].iter_mut().enumerate(), read_chunk);
        let exits = exits.into_iter().collect::<Result<Vec<ScanEnd>>>()?;
        let scanner = &mut self.scanners[0];
        scanner.begin(&self.so_far, 1);
        for (nth, exit) in exits.iter().enumerate() {
            scanner.join(symbols, chunk(nth), exit)?;
        }
        scanner.end(&mut self.so_far);
        Ok(())
    }
}
