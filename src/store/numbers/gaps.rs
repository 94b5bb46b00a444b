//! Lists the markers in any range of a template's grammar, and the *gaps* of other text between them, in time
//! proportional to the number of markers. A gap is given as its length, or as one symbol that spells it.

use std::ops::Range;

use super::templates::Templates;
use crate::grammar::{BYTE_SYMBOLS, GrammarSize, SymbolId};
use crate::runtime::{machine, watch};

/// A length or a symbol. 0 stands for the empty gap.
pub(super) type Gap = u32;

/// A rule with up to this many markers has them all in its own list. Any other refers to the lists of its symbols.
const MOST_INLINED: usize = 8;

/// A gap and what follows it: a marker, or a rule whose list has two items or more.
#[derive(Clone, Copy)]
struct Item {
    gap: Gap,
    next: SymbolId,
}

#[derive(Clone, Copy)]
struct List {
    start: u32,
    len: u32,
    /// The gap after the last item, which is all the text of a symbol without markers.
    tail: Gap,
}

impl List {
    fn items(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// A list for each symbol of some templates.
#[derive(Default)]
pub(super) struct GapLists {
    lists: Vec<List>,
    items: Vec<Item>,
    markers: usize,
}

impl GapLists {
    pub(super) fn likely_memory(templates: GrammarSize) -> u64 {
        size_of::<List>() as u64 * templates.table_len()
            + size_of::<Item>() as u64 * templates.symbols
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        (size_of_val(&self.lists[..]) + size_of_val(&self.items[..])) as u64
    }

    /// Whether all symbols of `templates` have their lists.
    pub(super) fn fit(&self, templates: &Templates) -> bool {
        self.lists.len() == BYTE_SYMBOLS as usize + templates.grammar.rule_count()
            && self.markers == templates.markers.bytes().len()
    }

    /// Adds the lists of the new symbols of `templates`. `gap_of` gives the gap for a symbol without markers, and
    /// `join` one for several gaps end to end.
    pub(super) fn extend(
        &mut self,
        templates: &Templates,
        gap_of: impl Fn(usize) -> Gap,
        mut join: impl FnMut(&[Gap]) -> Gap,
    ) {
        let GapLists { lists, items, markers } = self;
        let (rules, count) = (templates.grammar.rules(), templates.grammar.rule_count());
        lists.extend((lists.len()..BYTE_SYMBOLS as usize).map(|byte| List {
            start: 0,
            len: 0,
            tail: gap_of(byte),
        }));
        for &byte in &templates.markers.bytes()
            [std::mem::replace(markers, templates.markers.bytes().len())..]
        {
            lists[usize::from(byte)] = List { start: items.len() as u32, len: 1, tail: 0 };
            items.push(Item { gap: 0, next: byte.into() });
        }
        let (first, mut pending) = (lists.len() - BYTE_SYMBOLS as usize, Vec::new());
        machine::reserve_large(lists, count - first);
        machine::reserve_large(items, rules.symbols().len() - rules.span(first).start);
        let mut joined = |pending: &mut Vec<Gap>| {
            let gap = if pending.len() > 1 {
                join(pending)
            } else {
                pending.first().map_or(0, |&only| only)
            };
            pending.clear();
            gap
        };
        for rule in first..count {
            watch::checkpoint_at(rule);
            let (body, start) = (rules.body(rule), items.len());
            let total: usize = body.iter().map(|&symbol| lists[symbol as usize].len as usize).sum();
            if total == 0 {
                lists.push(List { start: 0, len: 0, tail: gap_of(lists.len()) });
                continue;
            }
            // The index of an item must fit in 32 bits, however many rules a forged grammar has.
            let inlines_all = total <= MOST_INLINED && start < 1 << 31;
            for &symbol in body {
                let list = lists[symbol as usize];
                if list.len > 1 && !inlines_all {
                    items.push(Item { gap: joined(&mut pending), next: symbol });
                } else if list.len > 0 {
                    let Item { gap, next } = items[list.start as usize];
                    pending.extend((gap != 0).then_some(gap));
                    items.push(Item { gap: joined(&mut pending), next });
                    items.extend_from_within(list.start as usize + 1..list.items().end);
                }
                pending.extend((list.tail != 0).then_some(list.tail));
            }
            lists.push(List {
                start: start as u32,
                len: (items.len() - start) as u32,
                tail: joined(&mut pending),
            });
        }
    }

    /// Goes through `range` of the `templates`. Calls `take` with each gap, which may be empty, and the marker that
    /// follows it, if one does at once. Returns the markers, or `None` unless there are `count` of them.
    #[inline(always)]
    pub(super) fn walk(
        &self,
        templates: &Templates,
        range: Range<u64>,
        count: usize,
        mut take: impl FnMut(Gap, bool),
    ) -> Option<Vec<u8>> {
        let (mut markers, mut pending) = (Vec::with_capacity(count), Vec::new());
        for &symbol in templates.grammar.cover(range).into_iter().flatten() {
            let list = self.lists[symbol as usize];
            pending.push(&self.items[list.items()]);
            while let Some(mut rest) = pending.pop() {
                while let Some(&Item { gap, next }) = rest.split_off_first() {
                    take(gap, next < BYTE_SYMBOLS);
                    if next < BYTE_SYMBOLS {
                        markers.push(next as u8);
                    } else {
                        pending.push(rest);
                        rest = &self.items[self.lists[next as usize].items()];
                    }
                }
                if markers.len() > count {
                    return None;
                }
            }
            take(list.tail, false);
        }
        (markers.len() == count).then_some(markers)
    }
}
