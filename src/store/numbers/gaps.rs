//! Lists the markers in any range of a template's grammar, and the *gaps* of other text between them, without
//! expanding that text. A gap is given as its length, or as one symbol that spells it.

use std::ops::Range;

use super::templates::Templates;
use crate::codec::numbers::malformed;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarSize, SymbolId};
use crate::runtime::{machine, watch};

/// A length or a symbol. 0 stands for the empty gap.
pub(super) type Gap = u32;

/// The most markers in the list of a symbol. A walk copies this many whatever the list's length, which saves it a branch
/// that is hard to predict.
pub(super) const LONGEST_LIST: usize = 8;

/// The markers of one symbol, each with the gap before it.
#[derive(Clone, Copy, Default)]
pub(super) struct List {
    /// The index of the first marker in the vectors of [`GapLists`].
    start: u32,
    pub len: u32,
    /// The gap after the last marker, which is all the text of a symbol without markers.
    pub tail: Gap,
}

impl List {
    /// The entry of a rule that has no list, so that a walk goes through its body. Such a rule has too many
    /// markers, or occurs only once.
    const NONE: List = List { start: 0, len: LONGEST_LIST as u32 + 1, tail: 0 };
}

/// The lists of the symbols of some templates.
#[derive(Default)]
pub(super) struct GapLists {
    lists: Vec<List>,
    /// The markers of all lists and the gaps before them, and [`LONGEST_LIST`] spare ones.
    markers: Vec<u8>,
    gaps: Vec<Gap>,
    /// The number of markers that had been defined when the lists were last extended.
    defined: usize,
}

/// For each rule of `grammar` from `first` on, whether those rules use it more than once.
fn recurring_rules(grammar: &Grammar, first: usize) -> Vec<bool> {
    let mut uses = vec![0u8; BYTE_SYMBOLS as usize + grammar.rule_count()];
    for rule in (first..grammar.rule_count()).rev() {
        let weight = uses[BYTE_SYMBOLS as usize + rule].max(1);
        for &symbol in grammar.rules().body(rule) {
            uses[symbol as usize] = uses[symbol as usize].saturating_add(weight);
        }
    }
    uses[BYTE_SYMBOLS as usize + first..].iter().map(|&uses| uses > 1).collect()
}

impl GapLists {
    pub(super) fn likely_memory(templates: GrammarSize) -> u64 {
        size_of::<List>() as u64 * templates.table_len()
            + (1 + size_of::<Gap>() as u64) * templates.symbols
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        (size_of_val(&self.lists[..]) + self.markers.len() + size_of_val(&self.gaps[..])) as u64
    }

    /// Whether the lists are up to date with `templates`.
    pub(super) fn fit(&self, templates: &Templates) -> bool {
        self.lists.len() == BYTE_SYMBOLS as usize + templates.grammar.rule_count()
            && self.defined == templates.markers.bytes().len()
    }

    /// Adds the lists of the new symbols of `templates`. `gap_of` gives the gap for a symbol without markers, and
    /// `join` one for several gaps end to end.
    pub(super) fn extend(
        &mut self,
        templates: &Templates,
        gap_of: impl Fn(usize) -> Gap,
        mut join: impl FnMut(&[Gap]) -> Gap,
    ) {
        let (grammar, defined) = (&templates.grammar, templates.markers.bytes());
        self.resize(self.gaps.len().saturating_sub(LONGEST_LIST));
        let without_markers = |symbol| List { start: 0, len: 0, tail: gap_of(symbol) };
        self.lists.extend((self.lists.len()..BYTE_SYMBOLS as usize).map(without_markers));
        for &marker in &defined[std::mem::replace(&mut self.defined, defined.len())..] {
            self.lists[usize::from(marker)] =
                List { start: self.gaps.len() as u32, len: 1, tail: 0 };
            self.markers.push(marker);
            self.gaps.push(0);
        }
        let (first, mut pending) = (self.lists.len() - BYTE_SYMBOLS as usize, Vec::new());
        machine::reserve_large(&mut self.lists, grammar.rule_count() - first);
        for (rule, recurs) in (first..).zip(recurring_rules(grammar, first)) {
            watch::checkpoint_at(rule);
            let body = grammar.rules().body(rule);
            let count =
                || body.iter().map(|&symbol| self.lists[symbol as usize].len as usize).sum();
            // The index of a marker must fit in 32 bits, however many rules a forged grammar has.
            let list = match (recurs && self.gaps.len() < 1 << 31).then(count) {
                Some(0) => without_markers(self.lists.len()),
                Some(..=LONGEST_LIST) => self.add_list(body, &mut pending, &mut join),
                _ => List::NONE,
            };
            self.lists.push(list);
        }
        self.resize(self.gaps.len() + LONGEST_LIST);
    }

    fn resize(&mut self, len: usize) {
        self.markers.resize(len, 0);
        self.gaps.resize(len, 0);
    }

    /// Adds the list for the text of `symbols`, in which neighbouring gaps are made one by `join`. `pending` is an
    /// empty buffer.
    fn add_list(
        &mut self,
        symbols: &[SymbolId],
        pending: &mut Vec<Gap>,
        join: &mut impl FnMut(&[Gap]) -> Gap,
    ) -> List {
        let mut take_joined = |pending: &mut Vec<Gap>| {
            let gap = if pending.len() > 1 { join(pending) } else { pending.iter().sum() };
            pending.clear();
            gap
        };
        let first = self.gaps.len();
        for &symbol in symbols {
            let List { start, len, tail } = self.lists[symbol as usize];
            for index in start as usize..(start + len) as usize {
                pending.extend(Some(self.gaps[index]).filter(|&gap| gap != 0));
                self.gaps.push(take_joined(pending));
                self.markers.push(self.markers[index]);
            }
            pending.extend((tail != 0).then_some(tail));
        }
        List {
            start: first as u32,
            len: (self.gaps.len() - first) as u32,
            tail: take_joined(pending),
        }
    }

    /// The gaps before the markers of `list`, and after them any others, to make [`LONGEST_LIST`].
    #[inline(always)]
    pub(super) fn gaps_of(&self, list: &List) -> &[Gap] {
        &self.gaps[list.start as usize..][..LONGEST_LIST]
    }

    /// Passes the lists that make up `range` of the `templates` to `take`, some at a time. Returns their markers, and
    /// fails unless there are `count` of them. `take` is never given more.
    pub(super) fn walk(
        &self,
        templates: &Templates,
        range: Range<u64>,
        count: usize,
        take: &mut dyn FnMut(&[List]) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let (mut markers, mut found) = (vec![0; count + LONGEST_LIST], 0);
        let mut pass_on = |lists: &[List]| {
            watch::checkpoint();
            found = self.copy_markers(lists, &mut markers, found).ok_or_else(malformed)?;
            if found > count { Err(malformed()) } else { take(lists) }
        };
        let (mut batch, mut filled) = ([List::default(); 256], 0);
        let (lists, mut pending) = (&self.lists[..], templates.grammar.cover(range));
        pending.reverse();
        while let Some(mut rest) = pending.pop() {
            while let Some(&symbol) = rest.split_off_first() {
                let list = lists[symbol as usize];
                if list.len == List::NONE.len {
                    let body = templates.grammar.rules().body((symbol - BYTE_SYMBOLS) as usize);
                    pending.push(std::mem::replace(&mut rest, body));
                    continue;
                }
                batch[filled] = list;
                filled = (filled + 1) % batch.len();
                if filled == 0 {
                    pass_on(&batch)?;
                }
            }
        }
        pass_on(&batch[..filled])?;
        markers.truncate(count);
        if found == count { Ok(markers) } else { Err(malformed()) }
    }

    /// Copies the markers of `lists` to `out` from the index `at` on, and returns the index after them. `None` if `out`
    /// has too little room.
    #[inline(never)]
    fn copy_markers(&self, lists: &[List], out: &mut [u8], mut at: usize) -> Option<usize> {
        for list in lists {
            *out.get_mut(at..)?.first_chunk_mut::<LONGEST_LIST>()? =
                *self.markers[list.start as usize..].first_chunk()?;
            at += list.len as usize;
        }
        Some(at)
    }
}
