//! Runs the pattern's automaton over the symbols of a grammar without expanding them. Each symbol has an
//! *effect*, which sums up what its text does to the automaton from the *usual state*: the state in the
//! middle of a line while no match is in progress. See `docs/line-search.md`.
//!
//! Whatever state a symbol is entered in, its first byte nearly always leads to the same state as it does
//! from the usual state. The stored effect then holds for the rest of the symbol. Only otherwise is the
//! symbol's rule walked. The text after a symbol's first line feed never depends on the state at entry.

use std::hint::select_unpredictable;
use std::num::NonZero;

use hashbrown::HashMap;

use super::judge::{Hit, Judge, MUST_READ, Totals, Verdicts};
use super::line::LinePiece;
use crate::error::{Error, Limit, Result};
use crate::grammar::walk::{self, Memo, Recalled, memory_to_grow};
use crate::grammar::{Grammar, LOOK_AHEAD, SymbolId};
use crate::grep::matcher::automaton::{FOUND, LINE_START, LineDfa, Marks, State};
use crate::runtime::{Budget, machine};

/// The work of entering a symbol in a state for which its precomputed result (its effect) may not apply. All
/// *work* is measured in the bytes of plain text that could have been expanded and searched in the same time.
const WORK_TO_RECALL: u64 = 24;
/// The work of running the automaton through one rule's body from a new state, in bytes of plain text that
/// take as long to search.
const WORK_TO_WALK: u64 = 72;
/// The fixed work of extracting a line from the grammar and matching it, in bytes of plain text that take as
/// long to search. Each byte of the line adds [`WORK_TO_READ_A_BYTE`].
const WORK_TO_READ_A_LINE: u64 = 700;
const WORK_TO_READ_A_BYTE: u64 = 3;
/// The work of listing one selected line, in bytes of plain text that take as long to search. It is high
/// because the line is extracted on one thread, with a cache miss at each level of the grammar.
pub(super) const WORK_TO_LIST: u64 = 4000;

/// A summary of what a symbol's text does to the automaton, so that the symbol need not be expanded. It holds
/// whenever the symbol's first byte leads to the same state as that byte does from the usual state,
/// [`LineDfa::usual`]: mid-line, with no match in progress.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(super) struct LineEffect {
    first_byte: u8,
    /// What the pattern's automaton saw in a symbol's unfinished first and last lines, as flags such as "a
    /// pattern has matched". The low four bits are set by the bytes after the first, up to and including the
    /// first line feed. The high four bits are set by the bytes after the last line feed.
    marks: u8,
    /// The state of the pattern's automaton after it has read a symbol's whole text. It is stored so that a
    /// search can skip over the symbol.
    exit: State,
    /// The number of line feeds in the symbol. If this number or `weight` would not fit, both are [`LARGE`],
    /// and the true values are in [`LineEffects::large`].
    line_feeds: u16,
    /// The number of selected lines, or of their matches if those are counted, between the symbol's first and
    /// last line feeds.
    weight: u16,
}

const LARGE: u16 = u16::MAX;

/// A line that the automaton has begun to read: the state that it has reached, and the marks (flags such as
/// "a pattern has matched") set so far.
#[derive(Clone, Copy)]
pub(super) struct OpenLine {
    pub state: State,
    pub marks: Marks,
}

impl OpenLine {
    pub(super) const EMPTY: OpenLine = OpenLine { state: LINE_START, marks: 0 };
}

impl LineEffect {
    #[inline(always)]
    pub(super) fn ends_a_line(self) -> bool {
        self.line_feeds > 0
    }

    #[inline(always)]
    fn head_marks(self) -> Marks {
        self.marks & 15
    }

    /// The state and the marks (flags such as "a pattern has matched") of the unfinished line after the
    /// symbol's last line feed. If the symbol has no line feed, the marks are those of all its bytes but the
    /// first.
    #[inline(always)]
    fn last_line(self) -> OpenLine {
        OpenLine {
            state: self.exit,
            marks: if self.ends_a_line() { self.marks >> 4 } else { self.marks },
        }
    }
}

/// What the text of each symbol of a grammar does to the automaton. This holds the effects of all 256 bytes,
/// and of the rules that have been processed so far.
#[derive(Default)]
pub(super) struct LineEffects {
    pub by_symbol: Vec<LineEffect>,
    /// The true counts for the symbols that have too many line feeds, selected lines or matches to fit in a
    /// [`LineEffect`].
    large: HashMap<SymbolId, Totals>,
}

impl LineEffects {
    pub(super) fn memory_for(grammar: &Grammar) -> u64 {
        (grammar.lengths().len() * size_of::<LineEffect>()) as u64
    }

    pub(super) fn memory_of_large(&self) -> u64 {
        memory_to_grow(&self.large)
    }

    /// Computes what each of the 256 bytes does to the automaton (its effect), and reserves room for the
    /// effects of the rules of `grammar`.
    pub(super) fn of_bytes(automaton: &LineDfa, grammar: &Grammar) -> Result<LineEffects> {
        let mut by_symbol = machine::large_with_capacity(grammar.lengths().len());
        for byte in 0..=u8::MAX {
            let exit =
                automaton.transition(automaton.usual, byte).ok_or_else(too_many_states)?.state();
            let line_feeds = u16::from(byte == b'\n');
            by_symbol.push(LineEffect { first_byte: byte, marks: 0, exit, line_feeds, weight: 0 });
        }
        Ok(LineEffects { by_symbol, large: HashMap::new() })
    }

    #[inline(always)]
    pub(super) fn push(&mut self, (effect, totals): (LineEffect, Totals)) {
        if effect.line_feeds == LARGE {
            self.large.insert(self.by_symbol.len() as SymbolId, totals);
        }
        self.by_symbol.push(effect);
    }

    /// Adds the effects of the next symbols, which `more` numbers from 0.
    pub(super) fn append(&mut self, more: LineEffects) {
        let first = self.by_symbol.len() as SymbolId;
        self.large.extend(more.large.into_iter().map(|(symbol, totals)| (first + symbol, totals)));
        self.by_symbol.extend(more.by_symbol);
    }

    #[inline(always)]
    fn totals_of(&self, symbol: SymbolId, effect: LineEffect) -> Totals {
        match effect.line_feeds {
            LARGE => self.large[&symbol],
            line_feeds => Totals { line_feeds: line_feeds.into(), weight: effect.weight.into() },
        }
    }

    fn ends_a_line(&self, symbol: SymbolId) -> bool {
        self.by_symbol[symbol as usize].ends_a_line()
    }

    /// The index of the first of `symbols` that holds a line feed, or `None` if none does.
    pub(super) fn first_end_in(&self, symbols: &[SymbolId]) -> Option<usize> {
        symbols.iter().position(|&symbol| self.ends_a_line(symbol))
    }

    /// The number of bytes in the text of `symbols` before its first line feed, or with `at_end` after its
    /// last. If it has no line feed, that is its whole length.
    pub(super) fn margin(&self, grammar: &Grammar, symbols: &[SymbolId], at_end: bool) -> u64 {
        grammar.margin(symbols, at_end, |symbol| self.ends_a_line(symbol))
    }
}

pub(super) fn too_many_states() -> Error {
    Error::past_limit(
        Limit::AutomatonStates,
        "the pattern needs too many states to be matched on the grammar",
    )
}

/// The caches and counters that one thread keeps from one task to the next.
#[derive(Default)]
pub(super) struct Scratch {
    memo: Memo<Marks>,
    piece: LinePiece,
    /// The work that this thread has done beyond one table look-up for each symbol, in bytes of plain text
    /// that take as long to search. It is counted to decide whether searching on the grammar still pays.
    pub work: u64,
    has_run_out_of_states: bool,
}

/// One thread's means of running the automaton over symbols without expanding them, from the stored summary
/// (effect) of each.
pub(super) struct EffectReader<'a> {
    pub grammar: &'a Grammar,
    pub judge: Judge<'a>,
    pub automaton: &'a LineDfa,
    pub verdicts: Verdicts,
    pub effects: &'a LineEffects,
    pub scratch: &'a mut Scratch,
    pub budget: Budget,
}

impl EffectReader<'_> {
    /// Computes from a rule's `body` what its text does to the automaton (its effect). Also returns the
    /// rule's counts of line feeds and of selected lines or matches in full, as they may not fit the effect.
    #[inline(always)]
    pub(super) fn effect_of(&mut self, body: &[SymbolId]) -> Result<(LineEffect, Totals)> {
        let first = self.effects.by_symbol[body[0] as usize];
        let mut line = OpenLine { state: first.exit, marks: first.head_marks() };
        let first_end = if first.ends_a_line() {
            Some(0)
        } else {
            self.read_head(&mut line, &body[1..])?.map(|place| place + 1)
        };
        let Some(first_end) = first_end else {
            let effect = LineEffect { marks: line.marks, exit: line.state, ..first };
            return Ok((effect, Totals::default()));
        };
        let (totals, last) = self.read_lines(&body[first_end..], None)?;
        let [line_feeds, weight] = match totals.line_feeds.max(totals.weight) < LARGE.into() {
            true => [totals.line_feeds as u16, totals.weight as u16],
            false => [LARGE; 2],
        };
        let marks = line.marks | last.marks << 4;
        Ok((LineEffect { marks, exit: last.state, line_feeds, weight, ..first }, totals))
    }

    /// Advances `line` through `symbols` up to their first line feed. Returns the index of the symbol that
    /// holds that line feed, or `None` if there is none and all the symbols were read.
    #[inline(always)]
    pub(super) fn read_head(
        &mut self,
        line: &mut OpenLine,
        symbols: &[SymbolId],
    ) -> Result<Option<usize>> {
        for (place, &symbol) in symbols.iter().enumerate() {
            let effect = self.effects.by_symbol[symbol as usize];
            *line = self.enter(*line, symbol, effect)?;
            if effect.ends_a_line() {
                return Ok(Some(place));
            }
        }
        Ok(None)
    }

    /// Advances `line` through `symbol`. If the symbol holds a line feed, the returned marks (flags such as
    /// "a pattern has matched") are those of the line that ends at the first one. The returned state is
    /// always the state after the whole symbol.
    #[inline(always)]
    fn enter(&mut self, line: OpenLine, symbol: SymbolId, effect: LineEffect) -> Result<OpenLine> {
        let first = self.automaton.peek(line.state, effect.first_byte);
        if first.is_usual() {
            Ok(OpenLine {
                state: effect.exit,
                marks: line.marks | first.marks() | effect.head_marks(),
            })
        } else {
            self.enter_slowly(line, symbol, effect)
        }
    }

    #[cold]
    fn enter_slowly(
        &mut self,
        line: OpenLine,
        symbol: SymbolId,
        effect: LineEffect,
    ) -> Result<OpenLine> {
        self.scratch.work += WORK_TO_RECALL;
        // Once a line has matched, its state no longer matters.
        let state = if line.marks & FOUND == 0 { line.state } else { self.automaton.usual };
        let (marks, state) = self.grammar.walk(&[symbol], self, state.into())?;
        if self.scratch.has_run_out_of_states {
            return Err(too_many_states());
        }
        Ok(OpenLine {
            state: if effect.ends_a_line() { effect.exit } else { state as State },
            marks: line.marks | marks,
        })
    }

    /// Reads `symbols`, the first of which must hold a line feed. Returns their counts of line feeds and of
    /// selected lines or matches, and the unfinished line after their last line feed. If `hits` is given, the
    /// places of the selected lines are appended to it.
    #[inline(always)]
    pub(super) fn read_lines(
        &mut self,
        symbols: &[SymbolId],
        mut hits: Option<&mut Vec<Hit>>,
    ) -> Result<(Totals, OpenLine)> {
        let (effects, verdicts, lengths) = (self.effects, self.verdicts, self.grammar.lengths());
        let (mut measured, mut offset) = (0, 0);
        let mut note = |place: usize, line_feeds: u64, is_selected: bool, inside: Totals| {
            if let Some(hits) = hits.as_mut().filter(|_| is_selected | (inside.weight > 0)) {
                offset += symbols[measured..place]
                    .iter()
                    .map(|&symbol| lengths[symbol as usize])
                    .sum::<u64>();
                measured = place;
                let rule = NonZero::new(symbols[place]).filter(|_| inside.weight > 0);
                hits.push(Hit { offset, line_feeds, is_selected, rule });
            }
        };
        let first = effects.by_symbol[symbols[0] as usize];
        let (mut totals, mut line) = (effects.totals_of(symbols[0], first), first.last_line());
        note(0, 0, false, totals);
        for (place, &symbol) in symbols.iter().enumerate().skip(1) {
            if let Some(&soon) = symbols.get(place + LOOK_AHEAD) {
                machine::prefetch(&effects.by_symbol, soon as usize);
            }
            let effect = effects.by_symbol[symbol as usize];
            line = self.enter(line, symbol, effect)?;
            let verdict = verdicts[usize::from(line.marks % 8)];
            let weight = match select_unpredictable(effect.ends_a_line(), verdict, 0) {
                MUST_READ => self.weigh_line(&symbols[..=place])?,
                verdict => verdict.into(),
            };
            let inside = effects.totals_of(symbol, effect);
            note(place, totals.line_feeds, weight > 0, inside);
            totals.line_feeds += inside.line_feeds;
            totals.weight += weight + inside.weight;
            line.marks = select_unpredictable(effect.ends_a_line(), effect.marks >> 4, line.marks);
        }
        Ok((totals, line))
    }

    /// Extracts and matches one line, and returns its weight, which is what it adds to the count. The line
    /// ends at the first line feed of the last of `symbols`, and starts in an earlier symbol.
    #[cold]
    fn weigh_line(&mut self, symbols: &[SymbolId]) -> Result<u64> {
        let (grammar, effects) = (self.grammar, self.effects);
        let (before, last) = symbols.split_at(symbols.len() - 1);
        let first = before.iter().rposition(|&symbol| effects.ends_a_line(symbol)).unwrap_or(0);
        let first_margin = effects.margin(grammar, &symbols[first..=first], true);
        let start = grammar.lengths()[symbols[first] as usize] - first_margin;
        let len =
            effects.margin(grammar, &before[first..], true) + effects.margin(grammar, last, false);
        let work = len.saturating_mul(WORK_TO_READ_A_BYTE).saturating_add(WORK_TO_READ_A_LINE);
        self.scratch.work = self.scratch.work.saturating_add(work);
        let read = &mut |offset: u64, out: &mut [u8]| {
            grammar.extract_from(&symbols[first..], start + offset, out);
            Ok(())
        };
        self.judge.weigh_new(read, len, &mut self.scratch.piece)
    }
}

/// The state that stops a walk (a run of the automaton down through a symbol's rules) at the first line feed.
/// The text after that does not depend on the state at entry.
const ENDED: walk::State = walk::State::MAX;

impl walk::Automaton for EffectReader<'_> {
    type State = walk::State;
    type Partial = Marks;
    type Whole = Marks;

    fn begin(&mut self) -> Marks {
        0
    }

    fn read(&mut self, marks: &mut Marks, state: walk::State, byte: u8) -> walk::State {
        let next = self.automaton.transition(state as State, byte);
        self.scratch.has_run_out_of_states |= next.is_none();
        *marks |= next.map_or(0, |next| next.marks());
        next.filter(|_| byte != b'\n').map_or(ENDED, |next| next.state().into())
    }

    fn append(&mut self, marks: &mut Marks, more: Marks) {
        *marks |= more;
    }

    fn end(
        &mut self,
        marks: Marks,
        entered: (SymbolId, walk::State),
        exit: walk::State,
    ) -> Result<Marks> {
        let Scratch { memo, work, .. } = &mut *self.scratch;
        memo.insert(entered, (exit, marks));
        *work += WORK_TO_WALK;
        self.budget.spend_growing(memory_to_grow(memo)).map(|_| marks)
    }

    fn recall(&self, rule: SymbolId, state: walk::State) -> Recalled<Marks> {
        let effect = self.effects.by_symbol[rule as usize];
        match self.automaton.transition(state as State, effect.first_byte) {
            Some(first) if first.is_usual() => {
                let exit = if effect.ends_a_line() { ENDED } else { effect.exit.into() };
                Recalled::Known(exit, first.marks() | effect.head_marks())
            }
            _ => match self.scratch.memo.get(&(rule, state)) {
                Some(&(exit, marks)) => Recalled::Known(exit, marks),
                None => Recalled::Unknown(state),
            },
        }
    }

    fn is_finished(&self, state: walk::State) -> bool {
        state == ENDED
    }
}
