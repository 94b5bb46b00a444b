//! Grows one grammar by frame after frame, each of which may take excerpts from the text before it.
//!
//! No body of that grammar is long: the symbols of one that would be are grouped into a balanced
//! tree of blocks. Any excerpt is then a few symbols for each level, however long its text.

use std::ops::Range;

use super::finger::Finger;
use super::measure::measure;
use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, Segment, SymbolId};
use crate::error::{Error, Limit, Result};
use crate::runtime::Budget;
use crate::support::dna;

/// The symbols of a block. Smaller blocks make an excerpt cheaper, but every question slower.
const BLOCK: usize = 16;

/// Enough for a tree of blocks over more than [`MOST_SYMBOLS`].
const HEIGHTS: usize = 9;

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
    /// The start sequence, and where the text of each of its symbols ends.
    start: Vec<SymbolId>,
    ends: Vec<u64>,
    /// Its last symbols are of height 0 in the tree of blocks, those before of height 1, and so on.
    /// This is how many there are of each.
    by_height: [usize; HEIGHTS],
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
            self.extend(grammar, &few);
            return self.close(grammar);
        };
        self.take_steps(grammar, OwnText { start: own_start, opened: Vec::new() }, steps, budget)?;
        self.close(grammar)
    }

    fn take_steps(
        &mut self,
        grammar: &mut Grammar,
        mut own: OwnText<'_>,
        steps: &[Step],
        budget: Budget,
    ) -> Result<()> {
        /// The steps' symbols wait until there are so many, or until an excerpt needs them.
        const MOST_WAITING: usize = 1 << 10;
        let (mut finger, mut waiting) = (Finger::default(), Vec::new());
        for &Step { len, gap, is_turned } in steps {
            let source = gap.map(|gap| self.source_of(len, gap)).transpose()?;
            let joined_len = self.ends.last().map_or(0, |&end| end);
            if waiting.len() >= MOST_WAITING
                || source.as_ref().is_some_and(|source| source.end > joined_len)
            {
                self.extend(grammar, &waiting);
                waiting.clear();
                self.check_room(
                    grammar,
                    GrammarSize::of_plain(0),
                    budget.spend_growing(finger.memory_bytes())?,
                )?;
            }
            let first = waiting.len();
            let opened = match source {
                Some(source) => {
                    finger.write(grammar, |place| self.top_at(place), source, &mut waiting)
                }
                None => own.take(grammar, len, &mut waiting).ok_or_else(misfit)?,
            };
            if opened > FREE_LEVELS {
                self.deep_levels += opened - FREE_LEVELS;
                self.check_room(grammar, GrammarSize::of_plain(0), budget)?;
            }
            self.lengthen(len)?;
            if is_turned {
                waiting[first..].reverse();
                for symbol in &mut waiting[first..] {
                    *symbol = self.opposite_of(grammar, *symbol, budget)?;
                }
            }
        }
        self.extend(grammar, &waiting);
        own.next().map_or(Ok(()), |_| Err(misfit()))?;
        self.check_room(grammar, GrammarSize::of_plain(0), budget)
    }

    /// What an excerpt at the text's present end takes.
    fn source_of(&self, len: u64, gap: u64) -> Result<Range<u64>> {
        let start = self.text_len.checked_sub(gap).and_then(|end| end.checked_sub(len));
        start
            .map(|start| start..start + len)
            .ok_or_else(|| Error::damaged("an excerpt starts before its sources"))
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
            return Err(Error::past_limit(
                Limit::Symbols,
                "linked frames have over 2^30 symbols together",
            ));
        }
        Ok(())
    }

    /// The symbol of the start sequence that holds `place`, and where it starts.
    fn top_at(&self, place: u64) -> (SymbolId, u64) {
        let nth = self.ends.partition_point(|&end| end <= place);
        (self.start[nth], nth.checked_sub(1).map_or(0, |before| self.ends[before]))
    }

    /// Appends to the start sequence, in which every [`BLOCK`] symbols of one height become one.
    fn extend(&mut self, grammar: &mut Grammar, symbols: &[SymbolId]) {
        let (mut first, mut added) = (self.start.len(), symbols.len());
        self.start.extend(symbols);
        for count in &mut self.by_height {
            first -= *count;
            (added, *count) = ((*count + added) / BLOCK, (*count + added) % BLOCK);
            if added == 0 {
                break;
            }
            let grouped = first..first + added * BLOCK;
            let blocks = grammar.add_blocks(&self.start[grouped.clone()], std::convert::identity);
            self.start.splice(grouped, blocks);
        }
        self.ends.truncate(first);
        let mut end = self.ends.last().map_or(0, |&end| end);
        self.ends.extend(self.start[first..].iter().map(|&symbol| {
            end += grammar.lengths[symbol as usize];
            end
        }));
    }

    /// Gives `grammar` its start sequence back.
    fn close(&self, grammar: &mut Grammar) -> Result<()> {
        let Grammar { rules, lengths, marks } = grammar;
        rules.extend_open(self.start.iter().copied());
        let start = rules.close();
        marks.resize(rules.symbols().len().div_ceil(MARK_SPACING), 0);
        lengths.push(measure(rules, start, lengths, marks).map_err(Error::damaged)?);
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

    /// Writes the symbols for the next `len` bytes, if there are so many. Returns as [`Finger::write`].
    fn take(&mut self, grammar: &Grammar, mut len: u64, out: &mut Vec<SymbolId>) -> Option<u64> {
        let mut opened = 0;
        while len > 0 {
            let symbol = self.next()?;
            if let Some(rest) = len.checked_sub(grammar.lengths[symbol as usize]) {
                out.push(symbol);
                len = rest;
            } else {
                self.opened
                    .extend(grammar.rules.body((symbol - BYTE_SYMBOLS) as usize).iter().rev());
                opened += 1;
            }
        }
        Some(opened)
    }
}

fn misfit() -> Error {
    Error::damaged("a linked frame's steps do not use up its own text exactly")
}

impl Grammar {
    /// Makes room for the grammar to grow by so much without being moved.
    pub(crate) fn reserve(&mut self, growth: GrammarSize) {
        self.rules.reserve(growth.rules as usize, growth.symbols as usize);
        crate::runtime::machine::reserve_large(&mut self.lengths, growth.rules as usize);
    }
}

/// These work while the grammar has no start sequence.
impl Grammar {
    /// `body` must have two or more symbols, and stand for part of a text whose length fits.
    #[inline(always)]
    fn add_rule(&mut self, body: &[SymbolId]) -> SymbolId {
        self.lengths.push(self.length_of_all(body));
        BYTE_SYMBOLS + self.rules.push(body) as SymbolId
    }

    /// Makes a rule of every [`BLOCK`] of `symbols`, which must leave none over.
    #[inline(always)]
    fn add_blocks<S: Copy>(
        &mut self,
        symbols: &[S],
        name: impl Fn(S) -> SymbolId,
    ) -> Range<SymbolId> {
        let first_rule = self.lengths.len() as SymbolId;
        // Each look-up may miss the cache, so a batch makes them in two tight loops.
        for batch in symbols.chunks(256 * BLOCK) {
            let first = self.rules.symbols().len();
            self.rules.extend_in_bodies_of(BLOCK, batch.iter().map(|&symbol| name(symbol)));
            for block in self.rules.symbols()[first..].as_chunks::<BLOCK>().0 {
                self.lengths.push(block.iter().map(|&symbol| self.lengths[symbol as usize]).sum());
            }
        }
        first_rule..self.lengths.len() as SymbolId
    }

    /// Makes blocks of `symbols`, and blocks of those, until no more than one block's worth is left.
    fn in_blocks<S: Copy>(&mut self, symbols: &[S], name: impl Fn(S) -> SymbolId) -> Vec<SymbolId> {
        let (blocks, rest) =
            symbols.split_at(if symbols.len() > BLOCK { symbols.len() / BLOCK * BLOCK } else { 0 });
        let mut level = Vec::from_iter(self.add_blocks(blocks, &name));
        level.extend(rest.iter().map(|&symbol| name(symbol)));
        if level.len() > BLOCK { self.in_blocks(&level, std::convert::identity) } else { level }
    }

    /// Copies the rules of `own`, with blocks for the long ones.
    fn adopt_rules<'a>(&mut self, own: Segment<'a>) -> OwnStart<'a> {
        let own = match own {
            Segment::Plain(text) => return OwnStart::Bytes(text),
            Segment::Grammar(own) => own,
        };
        let mut names = crate::runtime::machine::large_with_capacity(own.lengths.len());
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
}
