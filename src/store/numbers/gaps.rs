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

/// The most items in the list of a symbol. A walk copies this many whatever the list's length, which saves it a branch
/// that is hard to predict.
const LONGEST_LIST: usize = 8;

/// The most items that a walk passes on at a time.
pub(super) const LARGEST_BATCH: usize = 256;

/// A gap, and the marker that follows it at once, if one does.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub(super) struct Item {
    pub gap: Gap,
    pub marker: u8,
    pub has_marker: bool,
}

/// Where the items of one symbol lie. Only the last of them may lack a marker.
#[derive(Clone, Copy)]
struct List {
    start: u32,
    len: u32,
}

impl List {
    /// The entry of a rule that has no list, so that a walk goes through its body. Such a rule has too many
    /// markers, or occurs only once.
    const NONE: List = List { start: 0, len: 0 };
}

/// The lists of the symbols of some templates.
#[derive(Default)]
pub(super) struct GapLists {
    lists: Vec<List>,
    /// The items of all lists, and [`LONGEST_LIST`] spare ones.
    items: Vec<Item>,
    /// The number of markers that the lists know of.
    markers: usize,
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
            + size_of::<Item>() as u64 * templates.symbols
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        (size_of_val(&self.lists[..]) + size_of_val(&self.items[..])) as u64
    }

    /// Whether the lists are up to date with `templates`.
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
        let (grammar, markers) = (&templates.grammar, templates.markers.bytes());
        self.items.truncate(self.items.len().saturating_sub(LONGEST_LIST));
        for byte in self.lists.len()..BYTE_SYMBOLS as usize {
            let list = self.list_of_one(Item { gap: gap_of(byte), ..Item::default() });
            self.lists.push(list);
        }
        for &marker in &markers[std::mem::replace(&mut self.markers, markers.len())..] {
            self.lists[usize::from(marker)] =
                self.list_of_one(Item { gap: 0, marker, has_marker: true });
        }
        let (first, mut pending) = (self.lists.len() - BYTE_SYMBOLS as usize, Vec::new());
        machine::reserve_large(&mut self.lists, grammar.rule_count() - first);
        for (rule, recurs) in (first..).zip(recurring_rules(grammar, first)) {
            watch::checkpoint_at(rule);
            let body = grammar.rules().body(rule);
            // The index of an item must fit in 32 bits, however many rules a forged grammar has.
            let may_have_list = recurs && self.items.len() < 1 << 31;
            let list = match may_have_list.then(|| self.marker_count(body)).flatten() {
                Some(0) => {
                    self.list_of_one(Item { gap: gap_of(self.lists.len()), ..Item::default() })
                }
                Some(..LONGEST_LIST) => self.list_of_all(body, &mut pending, &mut join),
                _ => List::NONE,
            };
            self.lists.push(list);
        }
        self.items.extend([Item::default(); LONGEST_LIST]);
    }

    /// The number of markers in the text of `symbols`. `None` unless all of them have lists.
    fn marker_count(&self, symbols: &[SymbolId]) -> Option<usize> {
        let in_symbol = |&symbol: &SymbolId| {
            let List { start, len } = self.lists[symbol as usize];
            let before_last = len.checked_sub(1)?;
            let last = self.items[(start + before_last) as usize];
            Some(before_last as usize + usize::from(last.has_marker))
        };
        symbols.iter().map(in_symbol).sum()
    }

    fn list_of_one(&mut self, item: Item) -> List {
        self.items.push(item);
        List { start: self.items.len() as u32 - 1, len: 1 }
    }

    /// Adds the list for the text of `symbols`, in which neighbouring gaps are made one by `join`. `pending` is an
    /// empty buffer.
    fn list_of_all(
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
        let first = self.items.len();
        for &symbol in symbols {
            let List { start, len } = self.lists[symbol as usize];
            for index in start..start + len {
                let item = self.items[index as usize];
                pending.extend((item.gap != 0).then_some(item.gap));
                if item.has_marker {
                    self.items.push(Item { gap: take_joined(pending), ..item });
                }
            }
        }
        if !pending.is_empty() {
            self.items.push(Item { gap: take_joined(pending), ..Item::default() });
        }
        List { start: first as u32, len: (self.items.len() - first) as u32 }
    }

    /// Passes the items of `range` of the `templates` to `take`, some at a time. Returns their markers, and fails
    /// unless there are `count` of them.
    #[inline(always)]
    pub(super) fn walk(
        &self,
        templates: &Templates,
        range: Range<u64>,
        count: usize,
        mut take: impl FnMut(&[Item]) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let (mut batch, mut filled) = ([Item::default(); LARGEST_BATCH], 0);
        let (mut markers, mut found) = (vec![0; count + LARGEST_BATCH], 0);
        let mut pass_on = |items: &[Item]| {
            watch::checkpoint();
            for item in items {
                markers[found] = item.marker;
                found += usize::from(item.has_marker);
            }
            if found > count { Err(malformed()) } else { take(items) }
        };
        let mut pending = templates.grammar.cover(range);
        pending.reverse();
        while let Some(mut rest) = pending.pop() {
            while let Some(&symbol) = rest.split_off_first() {
                let List { start, len } = self.lists[symbol as usize];
                if len == 0 {
                    let body = templates.grammar.rules().body((symbol - BYTE_SYMBOLS) as usize);
                    pending.push(std::mem::replace(&mut rest, body));
                    continue;
                }
                batch[filled..][..LONGEST_LIST]
                    .copy_from_slice(&self.items[start as usize..][..LONGEST_LIST]);
                filled += len as usize;
                if filled > LARGEST_BATCH - LONGEST_LIST {
                    pass_on(&batch[..std::mem::take(&mut filled)])?;
                }
            }
        }
        pass_on(&batch[..filled])?;
        markers.truncate(count);
        if found == count { Ok(markers) } else { Err(malformed()) }
    }
}
