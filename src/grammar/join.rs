//! Joins frame after frame into one growing grammar, so that a linked frame and its sources can be read and
//! questioned as one group. Each frame may take excerpts from the text before it.
//!
//! The joined grammar has no long body: a long sequence of symbols becomes a balanced tree of short rules,
//! which are called *blocks*. An excerpt then takes only a few symbols for each level of the grammar, however
//! long its text is.

use std::ops::Range;

use super::finger::Finger;
use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, Segment, SymbolId};
use crate::error::{Error, Limit, Result};
use crate::runtime::Budget;
use crate::support::dna;

/// The number of symbols in a block, which is a rule made to split up a long body. Smaller blocks make an
/// excerpt cheaper, but every question slower.
const BLOCK: usize = 16;

/// A long sequence of symbols is stored as a balanced tree of short rules (blocks). This is the number of
/// levels in that tree, which is enough for more than [`MOST_SYMBOLS`] symbols.
const HEIGHTS: usize = 9;

/// How many rules one step of a linked frame may descend into, to find its text, free of charge. No excerpt
/// of the compressor's own grammars goes deeper. Each further rule is charged to the budget as the memory of
/// one symbol, so that a small archive cannot ask for endless work.
const FREE_LEVELS: u64 = 256;

/// One instruction of a linked frame, which gives the next `len` bytes of the frame's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub len: u64,
    /// For an excerpt, the number of bytes between the end of the earlier text that it copies and the start
    /// of this step. `None` means that the step takes the next bytes of the frame's own grammar.
    pub gap: Option<u64>,
    /// Whether this step of a linked frame gives the reverse complement of the DNA that it takes, instead of
    /// the bytes as they are.
    pub is_turned: bool,
}

/// Appends frames to a growing grammar, and holds the state that is needed from one frame to the next.
#[derive(Default)]
pub(crate) struct Joiner {
    /// The start sequence of the grammar into which frames are being joined. It stands for all the text
    /// joined so far.
    start: Vec<SymbolId>,
    /// For each symbol of the joined grammar's start sequence, the byte offset at which its text ends. This
    /// serves to find the symbol in which an excerpt starts.
    ends: Vec<u64>,
    /// How many symbols of `start` have each height in the tree of blocks, the short rules into which a long
    /// sequence is split. The last symbols of `start` have height 0, those before them height 1, and so on.
    by_height: [usize; HEIGHTS],
    text_len: u64,
    /// For each symbol, the symbol of its reverse complement, kept for the steps that take DNA from the other
    /// strand. The entry of a rule is 0 until its reverse complement has been needed.
    opposites: Vec<SymbolId>,
    /// How many rules all steps so far have descended into, beyond the [`FREE_LEVELS`] that each step is
    /// allowed. They are charged to the budget as memory, which bounds the work.
    deep_levels: u64,
}

impl Joiner {
    /// The grammar of the empty text, to which a new [`Joiner`] appends frames.
    pub(crate) fn empty_grammar() -> Grammar {
        let (mut rules, mut lengths) = (Rules::default(), vec![1; BYTE_SYMBOLS as usize]);
        rules.close();
        lengths.push(0);
        Grammar { rules, lengths, marks: Vec::new() }
    }

    /// An estimate of the rules and symbols that a frame adds to the joined grammar, given the size of the
    /// frame's `own` grammar and its number of `steps`.
    pub(crate) fn growth(own: GrammarSize, steps: u64) -> GrammarSize {
        /// The estimated number of symbols that one step adds. At both of its ends, a step cuts through two
        /// or three levels of short rules (blocks), and takes about half the symbols of each.
        const SYMBOLS_PER_STEP: u64 = 40;
        let symbols = own.symbols + SYMBOLS_PER_STEP * steps;
        let blocks = (symbols - 2 * own.rules) / (BLOCK as u64 - 1);
        GrammarSize { rules: own.rules + blocks, symbols: symbols + blocks, ..own }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.opposites.len() as u64 + self.deep_levels) * size_of::<SymbolId>() as u64
    }

    /// Appends one frame to `grammar`. `own` is the frame's own text, and `steps` interleave it with
    /// excerpts; if `steps` is `None`, all of `own` is appended as it is. `budget` must cover both the
    /// grammar and this joiner. After an error, neither may be used again.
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
        self.check_room_for(grammar, growth, budget)?;
        grammar.reserve(growth);
        let start = grammar.adopt_rules(own);
        self.take_own(grammar, (start, own.text_len()), steps, budget)
    }

    /// Like [`Joiner::append`], for an own text that some `symbols` of `grammar` itself spell. It must have fewer
    /// than 2⁶⁴ bytes.
    pub(crate) fn append_symbols(
        &mut self,
        grammar: &mut Grammar,
        symbols: &[SymbolId],
        steps: Option<&[Step]>,
        budget: Budget,
    ) -> Result<()> {
        let len = grammar.length_of_all(symbols);
        grammar.rules.pop();
        grammar.lengths.pop();
        self.take_own(grammar, (OwnStart::Joined(symbols), len), steps, budget)
    }

    /// Appends the own text of `len` bytes that has this `start`, and gives `grammar` its start sequence back.
    fn take_own(
        &mut self,
        grammar: &mut Grammar,
        (start, len): (OwnStart<'_>, u64),
        steps: Option<&[Step]>,
        budget: Budget,
    ) -> Result<()> {
        if let Some(steps) = steps {
            self.take_steps(grammar, UntakenText { start, opened: Vec::new() }, steps, budget)?;
        } else {
            self.lengthen(len)?;
            let few = match start {
                OwnStart::Bytes(text) => grammar.in_blocks(text, SymbolId::from),
                OwnStart::Symbols(start, names) => {
                    grammar.in_blocks(start, |symbol| names[symbol as usize])
                }
                OwnStart::Joined(symbols) => grammar.in_blocks(symbols, std::convert::identity),
            };
            self.extend(grammar, &few);
        }
        grammar.rules.push(&self.start);
        grammar.measure_start().map_err(Error::damaged)
    }

    fn take_steps(
        &mut self,
        grammar: &mut Grammar,
        mut own: UntakenText<'_>,
        steps: &[Step],
        budget: Budget,
    ) -> Result<()> {
        /// The symbols that steps produce are added to the start sequence in batches: once this many are
        /// waiting, or sooner if an excerpt copies from their text.
        const MOST_WAITING: usize = 1 << 10;
        /// Sharing slices pays if the excerpts have this many times the bytes of all that they can come from.
        const LEAST_COPIES_TO_SHARE: u64 = 8;
        let len_of = |are_excerpts: bool| {
            let such = steps.iter().filter(|step| step.gap.is_some() == are_excerpts);
            such.fold(0u64, |sum, step| sum.saturating_add(step.len))
        };
        let shares_slices =
            len_of(true) / LEAST_COPIES_TO_SHARE > len_of(false).saturating_add(self.text_len);
        let (mut finger, mut waiting) = (Finger::new(shares_slices), Vec::new());
        for &Step { len, gap, is_turned } in steps {
            let excerpt = gap.map(|gap| self.excerpt_range(len, gap)).transpose()?;
            let joined_len = self.ends.last().map_or(0, |&end| end);
            if waiting.len() >= MOST_WAITING
                || excerpt.as_ref().is_some_and(|excerpt| excerpt.end > joined_len)
            {
                self.extend(grammar, &waiting);
                waiting.clear();
                self.check_room(grammar, budget.spend_growing(finger.memory_bytes())?)?;
            }
            let first = waiting.len();
            let opened = match excerpt {
                Some(excerpt) => {
                    finger.write(grammar, |place| self.top_at(place), excerpt, &mut waiting)
                }
                None => own.take(grammar, len, &mut waiting).ok_or_else(misfit)?,
            };
            if opened > FREE_LEVELS {
                self.deep_levels += opened - FREE_LEVELS;
                self.check_room(grammar, budget)?;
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
        self.check_room(grammar, budget)
    }

    /// The range of earlier text that an excerpt of `len` bytes copies, if that range ends `gap` bytes before
    /// the present end of the text.
    fn excerpt_range(&self, len: u64, gap: u64) -> Result<Range<u64>> {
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

    /// Fails unless `grammar` and this joiner are within `budget` and within the limit on symbols.
    fn check_room(&self, grammar: &Grammar, budget: Budget) -> Result<()> {
        self.check_room_for(grammar, GrammarSize::of_plain(0), budget)
    }

    /// Like [`Joiner::check_room`], for `grammar` once it has grown by `more`.
    fn check_room_for(&self, grammar: &Grammar, more: GrammarSize, budget: Budget) -> Result<()> {
        grammar.check_room_for(more, budget.spend_growing(self.memory_bytes())?)
    }

    /// The symbol of the start sequence whose text holds the byte offset `place`, and the offset at which
    /// that symbol's text starts.
    fn top_at(&self, place: u64) -> (SymbolId, u64) {
        let nth = self.ends.partition_point(|&end| end <= place);
        (self.start[nth], nth.checked_sub(1).map_or(0, |before| self.ends[before]))
    }

    /// Appends `symbols` to the start sequence. Whenever [`BLOCK`] symbols there have the same height in the
    /// tree of blocks, they are replaced by one block (a new rule with them as its body) of the next height.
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

    /// The symbol for the reverse complement of `symbol`; any rules that it needs are added to `grammar`. The
    /// reverse complement of a rule is the reverse complements of its symbols, in reverse order.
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
            self.check_room(grammar, budget)?;
        }
        Ok(self.opposites[symbol as usize])
    }
}

/// The start sequence of a frame's own grammar.
enum OwnStart<'a> {
    Bytes(&'a [u8]),
    /// The symbols of the start sequence, and a table that maps each symbol of the frame's own grammar to its
    /// number in the joined grammar.
    Symbols(&'a [SymbolId], Vec<SymbolId>),
    /// Symbols of the joined grammar.
    Joined(&'a [SymbolId]),
}

/// The rest of a frame's own text, which no step has taken yet.
struct UntakenText<'a> {
    start: OwnStart<'a>,
    /// The symbols left over from rules that a step ended inside, as a stack with the next symbol on top.
    /// Their text comes before that of `start`.
    opened: Vec<SymbolId>,
}

impl UntakenText<'_> {
    #[inline(always)]
    fn next(&mut self) -> Option<SymbolId> {
        self.opened.pop().or_else(|| match &mut self.start {
            OwnStart::Bytes(text) => text.split_off_first().map(|&byte| byte.into()),
            OwnStart::Symbols(start, names) => {
                start.split_off_first().map(|&symbol| names[symbol as usize])
            }
            OwnStart::Joined(symbols) => symbols.split_off_first().copied(),
        })
    }

    /// Appends to `out` the symbols for the next `len` bytes. Returns how many rules it had to descend into,
    /// or `None` if fewer than `len` bytes are left.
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

/// The error for a linked frame whose steps take more or less than its own text.
pub(crate) fn misfit() -> Error {
    Error::damaged("a linked frame's steps do not use up its own text exactly")
}

impl Grammar {
    /// Makes room for the rules and symbols of `growth`, so that adding them does not reallocate.
    pub(crate) fn reserve(&mut self, growth: GrammarSize) -> &mut Grammar {
        self.rules.reserve(growth.rules as usize, growth.symbols as usize);
        crate::runtime::machine::reserve_large(&mut self.lengths, growth.rules as usize);
        self
    }

    /// Fails unless the grammar is within `budget` and within the limit on symbols once it has grown by `more`.
    pub(super) fn check_room_for(&self, more: GrammarSize, budget: Budget) -> Result<()> {
        let rules = self.rules.len() as u64 + more.rules;
        let symbols = self.rules.symbols().len() as u64 + more.symbols;
        budget.spend_growing(GrammarSize { rules, symbols, ..more }.memory())?;
        if symbols > MOST_SYMBOLS as u64 {
            let cause = "linked frames have over 2^30 symbols together";
            return Err(Error::past_limit(Limit::Symbols, cause));
        }
        Ok(())
    }
}

/// Methods for use during [`Joiner::append`], while the grammar's start sequence is taken off.
impl Grammar {
    /// Adds a rule without checking it, and returns its symbol. `body` must have two or more symbols, and
    /// stand for a piece of a text that is shorter than 2⁶⁴ bytes.
    #[inline(always)]
    pub(super) fn add_rule(&mut self, body: &[SymbolId]) -> SymbolId {
        self.lengths.push(self.length_of_all(body));
        BYTE_SYMBOLS + self.rules.push(body) as SymbolId
    }

    /// Makes a rule of every [`BLOCK`] consecutive `symbols`, each mapped by `name`, and returns the new
    /// rules' symbols. The number of `symbols` must be a multiple of `BLOCK`.
    #[inline(always)]
    fn add_blocks<S: Copy>(
        &mut self,
        symbols: &[S],
        name: impl Fn(S) -> SymbolId,
    ) -> Range<SymbolId> {
        let first_rule = self.lengths.len() as SymbolId;
        // Looking up a symbol's new number (its name) or length may miss the CPU's cache. Each batch does the
        // names in one tight loop and the lengths in another, so that the misses overlap.
        for batch in symbols.chunks(256 * BLOCK) {
            let first = self.rules.symbols().len();
            self.rules.extend_in_bodies_of(BLOCK, batch.iter().map(|&symbol| name(symbol)));
            for block in self.rules.symbols()[first..].as_chunks::<BLOCK>().0 {
                self.lengths.push(block.iter().map(|&symbol| self.lengths[symbol as usize]).sum());
            }
        }
        first_rule..self.lengths.len() as SymbolId
    }

    /// Shortens a long body: makes a rule (a block) of every [`BLOCK`] of the `symbols`, each renumbered by
    /// `name`, and then blocks of those blocks. Returns at most [`BLOCK`] symbols that stand for the same
    /// text.
    pub(super) fn in_blocks<S: Copy>(
        &mut self,
        symbols: &[S],
        name: impl Fn(S) -> SymbolId,
    ) -> Vec<SymbolId> {
        let (blocks, rest) =
            symbols.split_at(if symbols.len() > BLOCK { symbols.len() / BLOCK * BLOCK } else { 0 });
        let mut level = Vec::from_iter(self.add_blocks(blocks, &name));
        level.extend(rest.iter().map(|&symbol| name(symbol)));
        if level.len() > BLOCK { self.in_blocks(&level, std::convert::identity) } else { level }
    }

    /// Copies the rules of `own` into this grammar, and splits each body of over [`MARK_SPACING`] symbols into
    /// a tree of short rules (blocks). Returns the start sequence of `own`, which is not copied.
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
