//! Defines [`Grammar`], the straight-line program in which a frame's text is held and on which questions are
//! answered. Its methods give the rules, their lengths and occurrences, and the text.

mod builder;
mod exchange;
mod expand;
mod finger;
mod join;
mod measure;
mod new_rules;
mod rules;
mod seek;
mod size;
mod subset;
mod text_cache;
mod tidy;
pub(crate) mod walk;

use std::fmt;
use std::ops::Range;

pub use builder::GrammarBuilder;
pub use exchange::RePairDialect;
pub(crate) use expand::Shortcuts;
pub(crate) use join::{Joiner, Step, misfit};
pub(crate) use new_rules::NewRules;
pub(crate) use rules::{LOOK_AHEAD, Rules, SymbolId};
pub(crate) use size::{BYTE_SYMBOLS, GrammarSize};
pub(crate) use text_cache::TextCache;

use crate::runtime::{machine, watch};

/// The most symbols in all bodies of one grammar together.
pub(crate) const MOST_SYMBOLS: usize = 1 << 30;

/// One item of a rule's body or of the start sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    /// A byte of the text.
    Byte(u8),
    /// The rule with this index, counted from 0.
    Rule(usize),
}

impl Symbol {
    fn of(id: SymbolId) -> Symbol {
        u8::try_from(id).map_or_else(|_| Symbol::Rule((id - BYTE_SYMBOLS) as usize), Symbol::Byte)
    }
}

/// A straight-line program: rules that each stand for one fixed string, and a start sequence.
///
/// Every value of this type is valid: a rule has two or more symbols, refers only to bytes and to
/// earlier rules, and stands for fewer than 2⁶⁴ bytes. No operation recurses on its depth. Get one
/// from a [`GrammarBuilder`], [`Grammar::from_text`], [`Grammar::parse`] or an archive.
#[derive(Clone, PartialEq, Eq)]
pub struct Grammar {
    rules: Rules,
    /// The length in bytes of each symbol's text, indexed by symbol. The last entry is that of the start
    /// sequence, and so the length of the whole text.
    lengths: Vec<u64>,
    /// Marks that speed up seeking in long bodies. Every [`size::MARK_SPACING`]th symbol of all bodies has
    /// one: the number of bytes of text before that symbol in its own body. Marks are set only in bodies of
    /// more than `MARK_SPACING` symbols.
    marks: Vec<u64>,
}

impl Grammar {
    /// The length of the text, in bytes. O(1).
    pub fn text_len(&self) -> u64 {
        self.lengths[self.lengths.len() - 1]
    }

    /// The number of rules, without the start sequence. O(1).
    pub fn rule_count(&self) -> usize {
        self.rules.len() - 1
    }

    /// The number of symbols in all rules and the start sequence: the *n* of this crate's costs. O(1).
    pub fn size(&self) -> usize {
        self.rules.symbols().len()
    }

    /// The start sequence, which stands for the whole text. O(1) for each symbol.
    pub fn start(&self) -> impl ExactSizeIterator<Item = Symbol> + '_ {
        self.start_ids().iter().map(|&id| Symbol::of(id))
    }

    /// The body of a rule, or `None` if there is no such rule. O(1) for each symbol.
    pub fn rule(&self, index: usize) -> Option<impl ExactSizeIterator<Item = Symbol> + '_> {
        (index < self.rule_count()).then(|| self.rules.body(index).iter().map(|&id| Symbol::of(id)))
    }

    /// How many bytes a rule stands for, or `None` if there is no such rule. O(1).
    pub fn rule_len(&self, index: usize) -> Option<u64> {
        (index < self.rule_count()).then(|| self.lengths[BYTE_SYMBOLS as usize + index])
    }

    /// How often each rule occurs in the derivation of the text, indexed by rule. Goto et al. call this
    /// number vOcc. O(n).
    pub fn occurrences(&self) -> Vec<u64> {
        self.symbol_occurrences()[BYTE_SYMBOLS as usize..][..self.rule_count()].to_vec()
    }

    /// How often each symbol occurs in the derivation of the text (its vOcc), indexed by symbol, with the
    /// start sequence last. No sum overflows, since each is at most the text's length.
    pub(crate) fn symbol_occurrences(&self) -> Vec<u64> {
        let mut occurrences = machine::large_filled(0, self.lengths.len());
        occurrences[self.lengths.len() - 1] = 1;
        for rule in (0..self.rules.len()).rev() {
            watch::checkpoint_at(rule);
            let weight = occurrences[BYTE_SYMBOLS as usize + rule];
            if weight == 0 {
                continue;
            }
            for place in self.rules.span(rule).rev() {
                self.rules.prefetch_entry(place.wrapping_sub(LOOK_AHEAD), &occurrences);
                occurrences[self.rules.symbols()[place] as usize] += weight;
            }
        }
        occurrences
    }

    /// Splits the rules into consecutive ranges of indices. Each range comes with `true` if its rules are
    /// known to use only symbols from before the range, so that threads can work on them in any order. The
    /// short rules into which [`Joiner`] splits the long bodies of joined frames form such ranges.
    pub(crate) fn runs_of_rules(&self) -> impl Iterator<Item = (Range<usize>, bool)> {
        const STRIDE: usize = 1 << 11;
        let (bounds, count, mut end) = (self.rules.bounds(), self.rule_count(), 0);
        std::iter::from_fn(move || {
            let (first, limit) = (end, BYTE_SYMBOLS + end as SymbolId);
            let is_earlier = |symbols: &[SymbolId]| {
                symbols.iter().fold(true, |all, &symbol| all & (symbol < limit))
            };
            while end + STRIDE <= count
                && self.rules.symbols()[bounds[end] as usize..bounds[end + STRIDE] as usize]
                    .chunks(256)
                    .all(is_earlier)
            {
                end += STRIDE;
            }
            let is_independent = end > first;
            end = end.max(count.min(first + STRIDE));
            (first < end).then_some((first..end, is_independent))
        })
    }

    /// The same grammar with its ASCII letters in lower case.
    pub(crate) fn to_ascii_lowercase(&self) -> Grammar {
        let lower = |&symbol: &SymbolId| {
            symbol | SymbolId::from((b'A'.into()..=b'Z'.into()).contains(&symbol)) << 5
        };
        let symbols = self.rules.symbols().iter().map(lower).collect();
        let rules = Rules::from_parts(symbols, self.rules.bounds().to_vec());
        Grammar { rules, lengths: self.lengths.clone(), marks: self.marks.clone() }
    }

    pub(crate) fn rules(&self) -> &Rules {
        &self.rules
    }

    pub(crate) fn start_ids(&self) -> &[SymbolId] {
        self.rules.body(self.rule_count())
    }

    /// The length in bytes of each symbol's text, indexed by symbol, with the start sequence last.
    pub(crate) fn lengths(&self) -> &[u64] {
        &self.lengths
    }

    /// The counts from which memory is estimated. A grammar does not know who made it, so it counts as
    /// imported.
    pub(crate) fn dimensions(&self) -> GrammarSize {
        let (rules, symbols) = (self.rule_count() as u64, self.size() as u64);
        GrammarSize { rules, symbols, text_len: self.text_len(), is_imported: true }
    }

    /// About how many bytes of memory this grammar holds.
    pub(crate) fn memory_bytes(&self) -> u64 {
        self.dimensions().memory()
    }
}

impl fmt::Debug for Grammar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grammar")
            .field("rules", &self.rule_count())
            .field("size", &self.size())
            .field("text_len", &self.text_len())
            .finish_non_exhaustive()
    }
}

/// A stretch of a text as a question is given it: either plain bytes or a grammar.
#[derive(Clone, Copy)]
pub(crate) enum Segment<'a> {
    Plain(&'a [u8]),
    Grammar(&'a Grammar),
}

impl Segment<'_> {
    pub(crate) fn text_len(self) -> u64 {
        match self {
            Segment::Plain(text) => text.len() as u64,
            Segment::Grammar(grammar) => grammar.text_len(),
        }
    }
}
