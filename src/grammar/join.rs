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
        grammar.reserve(growth);
        let (own_start, own_len) = (grammar.adopt_rules(own), own.text_len());
        let Some(steps) = steps else {
            self.lengthen(own_len)?;
            let few = match own_start {
                OwnStart::Bytes(text) => grammar.in_blocks(text, SymbolId::from),
                OwnStart::Symbols(start, names) => {
                    grammar.in_blocks(start, |symbol| names[symbol as usize])
                }
            };
            few.into_iter().for_each(|symbol| self.push(grammar, symbol));
            return self.close(grammar);
        };
        let (mut own, mut symbols) = (OwnText { start: own_start, opened: Vec::new() }, Vec::new());
        for &Step { len, gap, is_turned } in steps {
            symbols.clear();
            if let Some(gap) = gap {
                let from = self.text_len.checked_sub(gap).and_then(|end| end.checked_sub(len));
                let from =
                    from.ok_or_else(|| Error::damaged("an excerpt starts before its sources"))?;
                let start = self.start.iter().map(|&(symbol, _)| symbol);
                self.deep_levels += grammar.write_range(start, from..from + len, &mut symbols);
            } else {
                self.deep_levels += own.take(grammar, len, &mut symbols).ok_or_else(misfit)?;
            }
            self.lengthen(len)?;
            if is_turned {
                symbols.reverse();
                for symbol in &mut symbols {
                    *symbol = self.opposite_of(grammar, *symbol, budget)?;
                }
            }
            symbols.iter().for_each(|&symbol| self.push(grammar, symbol));
            self.check_room(grammar, GrammarSize::of_plain(0), budget)?;
        }
        if own.next().is_some() {
            return Err(misfit());
        }
        self.close(grammar)
    }

    fn lengthen(&mut self, len: u64) -> Result<()> {
        let longer = self.text_len.checked_add(len);
        self.text_len =
            longer.ok_or_else(|| Error::damaged("linked frames have 2^64 bytes or more"))?;
        Ok(())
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

/// The start sequence of a frame's own grammar.
enum OwnStart<'a> {
    Bytes(&'a [u8]),
    /// With the name that each of its symbols has in the growing grammar.
    Symbols(&'a [SymbolId], Vec<SymbolId>),
}

/// What is left of a frame's own text.
struct OwnText<'a> {
    start: OwnStart<'a>,
    /// The rest of the symbols that steps have ended in, last first. It comes before `start`.
    opened: Vec<SymbolId>,
}

impl OwnText<'_> {
    #[inline(always)]
    fn next(&mut self) -> Option<SymbolId> {
        self.opened.pop().or_else(|| match &mut self.start {
            OwnStart::Bytes(text) => text.split_off_first().map(|&byte| byte.into()),
            OwnStart::Symbols(start, names) => {
                start.split_off_first().map(|&symbol| names[symbol as usize])
            }
        })
    }

    /// Writes the symbols for the next `len` bytes, if there are so many. Returns as [`Grammar::write_range`].
    fn take(&mut self, grammar: &Grammar, mut len: u64, out: &mut Vec<SymbolId>) -> Option<u64> {
        let mut levels = 0u64;
        while len > 0 {
            let symbol = self.next()?;
            if let Some(rest) = len.checked_sub(grammar.lengths[symbol as usize]) {
                out.push(symbol);
                len = rest;
            } else {
                self.opened
                    .extend(grammar.rules.body((symbol - BYTE_SYMBOLS) as usize).iter().rev());
                levels += 1;
            }
        }
        Some(levels.saturating_sub(FREE_LEVELS))
    }
}

fn misfit() -> Error {
    Error::damaged("a linked frame's steps do not use up its own text exactly")
}

impl Grammar {
    /// Makes room for the grammar to grow by so much without being moved.
    pub(crate) fn reserve(&mut self, growth: GrammarSize) {
        self.rules.reserve(growth.rules as usize, growth.symbols as usize);
        crate::machine::reserve_large(&mut self.lengths, growth.rules as usize);
    }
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
        let mut level = Vec::with_capacity(blocks.len() / BLOCK + rest.len());
        // Each look-up may miss the cache, so a batch makes them in two tight loops.
        for batch in blocks.chunks(256 * BLOCK) {
            let (first, first_rule) = (self.rules.symbols().len(), self.lengths.len() as SymbolId);
            self.rules.extend_in_bodies_of(BLOCK, batch.iter().map(|&symbol| name(symbol)));
            for block in self.rules.symbols()[first..].as_chunks::<BLOCK>().0 {
                self.lengths.push(block.iter().map(|&symbol| self.lengths[symbol as usize]).sum());
            }
            level.extend(first_rule..self.lengths.len() as SymbolId);
        }
        level.extend(rest.iter().map(|&symbol| name(symbol)));
        if level.len() > BLOCK { self.in_blocks(&level, std::convert::identity) } else { level }
    }

    /// Copies the rules of `own`, with blocks for the long ones.
    fn adopt_rules<'a>(&mut self, own: Segment<'a>) -> OwnStart<'a> {
        let own = match own {
            Segment::Plain(text) => return OwnStart::Bytes(text),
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
            if long == own.rule_count() {
                return OwnStart::Symbols(own.start_ids(), names);
            }
            let few = self.in_blocks(own.rules.body(long), |symbol| names[symbol as usize]);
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
