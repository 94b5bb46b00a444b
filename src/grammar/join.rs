//! Grows one grammar by frame after frame, each of which may take excerpts from the text before it.
//!
//! No body of that grammar is long: the symbols of one that would be are grouped into a balanced
//! tree of blocks. Any excerpt is then a few symbols for each level, however long its text.

use std::ops::Range;

use super::measure::mark_body;
use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, Segment, SymbolId};
use crate::dna;
use crate::error::{Error, Result};
use crate::resources::Budget;

/// The symbols of a block. Smaller blocks make an excerpt cheaper, but every question slower.
const BLOCK: usize = 16;

/// No excerpt of the compressor's own grammars goes down more levels than this. Any further level
/// counts as a symbol of memory, so that a small archive cannot ask for endless work.
const FREE_LEVELS: u64 = 256;

/// The next bytes of a linked frame's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub len: u64,
    /// For an excerpt, the bytes between its source's end and the step. `None` takes the next bytes
    /// of the frame's own grammar.
    pub gap: Option<u64>,
    /// Whether the step is the reverse complement of what it takes.
    pub is_turned: bool,
}

/// What must be remembered beside the growing grammar.
#[derive(Default)]
pub(crate) struct Joiner {
    /// The start sequence, each symbol with its height in the tree of blocks. The heights fall.
    start: Vec<(SymbolId, u8)>,
    text_len: u64,
    /// By symbol: that of its reverse complement, or 0 if no rule for that has been needed.
    opposites: Vec<SymbolId>,
    deep_levels: u64,
}

impl Joiner {
    /// A grammar for a new joiner to grow.
    pub(crate) fn empty_grammar() -> Grammar {
        let (mut rules, mut lengths) = (Rules::default(), vec![1; BYTE_SYMBOLS as usize]);
        rules.close();
        lengths.push(0);
        Grammar { rules, lengths, marks: Vec::new() }
    }

    /// What a frame with a grammar of this size and so many steps is likely to add.
    pub(crate) fn growth(own: GrammarSize, steps: u64) -> GrammarSize {
        /// Two or three levels of half a block, at either end.
        const SYMBOLS_PER_STEP: u64 = 40;
        let symbols = own.symbols + SYMBOLS_PER_STEP * steps;
        let blocks = (symbols - 2 * own.rules) / (BLOCK as u64 - 1);
        GrammarSize { rules: own.rules + blocks, symbols: symbols + blocks, ..own }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.opposites.len() as u64 + self.deep_levels) * size_of::<SymbolId>() as u64
    }

    /// Adds to `grammar` the text that `steps` make of `own`, or else all of `own`. `budget` includes
    /// the grammar and this value. After an error, both are useless.
    pub(crate) fn append(
        &mut self,
        grammar: &mut Grammar,
        own: Segment<'_>,
        steps: Option<&[Step]>,
        budget: Budget,
    ) -> Result<()> {
        let size = match own {
            Segment::Grammar(own) => own.dimensions(),
            Segment::Plain(text) => GrammarSize::of_plain(text.len() as u64),
        };
        let growth = Joiner::growth(size, 0);
        grammar.rules.pop();
        grammar.lengths.pop();
        self.check_room(grammar, growth, budget)?;
        grammar.rules.reserve(growth.rules as usize, growth.symbols as usize);
        crate::machine::reserve_large(&mut grammar.lengths, growth.rules as usize);
        let (whole, own_len) = (grammar.adopt_in_blocks(own), own.text_len());
        let all_of_it = [Step { len: own_len, gap: None, is_turned: false }];
        let (mut own_used, mut symbols) = (0u64, Vec::new());
        for &Step { len, gap, is_turned } in steps.unwrap_or(&all_of_it) {
            symbols.clear();
            if let Some(gap) = gap {
                let from = self.text_len.checked_sub(gap).and_then(|end| end.checked_sub(len));
                let from =
                    from.ok_or_else(|| Error::damaged("an excerpt starts before its sources"))?;
                let start = self.start.iter().map(|&(symbol, _)| symbol);
                self.deep_levels += grammar.write_range(start, from..from + len, &mut symbols);
            } else {
                let end =
                    own_used.checked_add(len).filter(|&end| end <= own_len).ok_or_else(misfit)?;
                self.deep_levels +=
                    grammar.write_range(whole.iter().copied(), own_used..end, &mut symbols);
                own_used = end;
            }
            self.text_len = self
                .text_len
                .checked_add(len)
                .ok_or_else(|| Error::damaged("linked frames have 2^64 bytes or more"))?;
            if is_turned {
                symbols.reverse();
                for symbol in &mut symbols {
                    *symbol = self.opposite_of(grammar, *symbol, budget)?;
                }
            }
            symbols.iter().for_each(|&symbol| self.push(grammar, symbol));
            self.check_room(grammar, GrammarSize::of_plain(0), budget)?;
        }
        if own_used < own_len {
            return Err(misfit());
        }
        self.close(grammar)
    }

    fn check_room(&self, grammar: &Grammar, more: GrammarSize, budget: Budget) -> Result<()> {
        let rules = grammar.rules.len() as u64 + more.rules;
        let symbols = grammar.rules.symbols().len() as u64 + more.symbols;
        budget
            .spend_growing(GrammarSize { rules, symbols, ..more }.memory() + self.memory_bytes())?;
        if symbols > MOST_SYMBOLS as u64 {
            return Err(Error::invalid_input("linked frames have over 2^30 symbols together"));
        }
        Ok(())
    }

    /// Appends to the start sequence, in which every [`BLOCK`] symbols of one height become one.
    fn push(&mut self, grammar: &mut Grammar, symbol: SymbolId) {
        let mut newest = (symbol, 0);
        self.start.push(newest);
        while let Some(block) =
            self.start.last_chunk::<BLOCK>().filter(|block| block[0].1 == newest.1)
        {
            newest = (grammar.add_rule(&block.map(|(symbol, _)| symbol)), newest.1 + 1);
            self.start.truncate(self.start.len() - BLOCK);
            self.start.push(newest);
        }
    }

    /// Gives `grammar` its start sequence back.
    fn close(&self, grammar: &mut Grammar) -> Result<()> {
        let Grammar { rules, lengths, marks } = grammar;
        rules.extend_open(self.start.iter().map(|&(symbol, _)| symbol));
        let start = rules.close();
        marks.resize(rules.symbols().len().div_ceil(MARK_SPACING), 0);
        if self.start.len() > MARK_SPACING {
            mark_body(rules, start, lengths, marks).map_err(Error::damaged)?;
        }
        lengths.push(self.text_len);
        Ok(())
    }

    /// The reverse complement of a rule is the reverse complements of its symbols, backwards.
    fn opposite_of(
        &mut self,
        grammar: &mut Grammar,
        symbol: SymbolId,
        budget: Budget,
    ) -> Result<SymbolId> {
        if self.opposites.is_empty() {
            self.opposites.extend((0..=u8::MAX).map(|byte| SymbolId::from(dna::complement(byte))));
        }
        self.opposites.resize(grammar.lengths.len(), 0);
        let is_known = |opposites: &[SymbolId], symbol: SymbolId| {
            symbol < BYTE_SYMBOLS || opposites[symbol as usize] != 0
        };
        let (mut pending, mut body) = (Vec::new(), Vec::new());
        pending.extend(Some(symbol).filter(|&symbol| !is_known(&self.opposites, symbol)));
        while let Some(&rule) = pending.last() {
            let parts = grammar.rules.body((rule - BYTE_SYMBOLS) as usize);
            if let Some(&part) = parts.iter().find(|&&part| !is_known(&self.opposites, part)) {
                pending.push(part);
                continue;
            }
            body.clear();
            body.extend(parts.iter().rev().map(|&part| self.opposites[part as usize]));
            self.opposites[rule as usize] = grammar.add_rule(&body);
            self.opposites.push(rule);
            pending.pop();
            self.check_room(grammar, GrammarSize::of_plain(0), budget)?;
        }
        Ok(self.opposites[symbol as usize])
    }
}

fn misfit() -> Error {
    Error::damaged("a linked frame's steps do not use up its own text exactly")
}

/// These work while the grammar has no start sequence.
impl Grammar {
    /// `body` must have two or more symbols, and stand for part of a text whose length fits.
    #[inline(always)]
    fn add_rule(&mut self, body: &[SymbolId]) -> SymbolId {
        self.lengths.push(body.iter().map(|&symbol| self.lengths[symbol as usize]).sum());
        BYTE_SYMBOLS + self.rules.push(body) as SymbolId
    }

    /// Makes blocks of `symbols`, and blocks of those, until no more than one block's worth is left.
    fn in_blocks<S: Copy>(&mut self, symbols: &[S], name: impl Fn(S) -> SymbolId) -> Vec<SymbolId> {
        let (blocks, rest) =
            symbols.split_at(if symbols.len() > BLOCK { symbols.len() / BLOCK * BLOCK } else { 0 });
        let mut level = Vec::from_iter(
            blocks.as_chunks::<BLOCK>().0.iter().map(|block| self.add_rule(&block.map(&name))),
        );
        level.extend(rest.iter().map(|&symbol| name(symbol)));
        if level.len() > BLOCK { self.in_blocks(&level, std::convert::identity) } else { level }
    }

    /// Copies the rules of `own`, and returns a few symbols for its text.
    fn adopt_in_blocks(&mut self, own: Segment<'_>) -> Vec<SymbolId> {
        let own = match own {
            Segment::Plain(text) => return self.in_blocks(text, SymbolId::from),
            Segment::Grammar(own) => own,
        };
        let mut names = crate::machine::large_with_capacity(own.lengths.len());
        names.extend(0..BYTE_SYMBOLS);
        let mut first = 0;
        loop {
            // The short rules up to the next long one are copied in one go.
            let is_long = |&rule: &usize| own.rules.span(rule).len() > MARK_SPACING;
            let long = (first..own.rule_count()).find(is_long).unwrap_or(own.rule_count());
            names.extend((self.lengths.len() as SymbolId..).take(long - first));
            self.rules.extend_renamed(&own.rules, first..long, &names);
            self.lengths.extend(&own.lengths[BYTE_SYMBOLS as usize..][first..long]);
            let few = self.in_blocks(own.rules.body(long), |symbol| names[symbol as usize]);
            if long == own.rule_count() {
                return few;
            }
            names.push(self.add_rule(&few));
            first = long + 1;
        }
    }

    /// Writes the symbols for `range` of the text of `top`, and returns how many levels that took
    /// over [`FREE_LEVELS`].
    fn write_range(
        &self,
        top: impl Iterator<Item = SymbolId>,
        range: Range<u64>,
        out: &mut Vec<SymbolId>,
    ) -> u64 {
        let (mut end, mut levels) = (0, 0);
        for symbol in top {
            let start = end;
            end += self.lengths[symbol as usize];
            if range.start <= start && end <= range.end {
                out.push(symbol);
            } else if range.start.max(start) < range.end.min(end) {
                let inside = range.start.max(start) - start..range.end.min(end) - start;
                let (slices, depth) = self.cover_in((symbol - BYTE_SYMBOLS) as usize, inside);
                slices.into_iter().for_each(|symbols| out.extend(symbols));
                levels += depth as u64;
            }
        }
        levels.saturating_sub(FREE_LEVELS)
    }
}
