//! Finds the symbols that stand for each excerpt of a linked frame, while the frame is joined to its sources.
//! Each search starts where the last one ended, which saves time because the excerpts of an edited text
//! mostly follow each other.

use std::ops::Range;

use hashbrown::HashMap;

use super::walk::memory_to_grow;
use super::{BYTE_SYMBOLS, Grammar, SymbolId};

/// A remembered position in the grammar, from which the next search starts: the path of rules from a symbol
/// of the start sequence down to where the latest search ended.
pub(super) struct Finger {
    path: Vec<OpenRule>,
    /// If the same text is taken many times over: a rule for each slice of a body that an excerpt has taken, by the
    /// slice's range in all bodies. Later excerpts that end near the same place then take one symbol in its stead.
    slices: Option<HashMap<Range<usize>, SymbolId>>,
}

/// An occurrence of a rule that a [`Finger`], the remembered position of the latest search, has descended
/// into. `text` is its range of bytes in the text.
struct OpenRule {
    text: Range<u64>,
    /// The symbol of this rule's body that the search for an excerpt has reached, as an index into all bodies
    /// laid end to end.
    at: usize,
    /// The byte offset in the whole text of the symbol that the search for an excerpt has reached (`at`).
    offset: u64,
}

/// Whether a search must descend into the symbol that covers the range `text`: the symbol holds the first
/// byte of `wanted`, but does not lie wholly inside `wanted`.
fn must_open(text: &Range<u64>, wanted: &Range<u64>) -> bool {
    text.contains(&wanted.start) && (text.start < wanted.start || wanted.end < text.end)
}

impl Finger {
    pub(super) fn new(shares_slices: bool) -> Finger {
        Finger { path: Vec::new(), slices: shares_slices.then(HashMap::new) }
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        (self.path.capacity() * size_of::<OpenRule>()) as u64
            + self.slices.as_ref().map_or(0, memory_to_grow)
    }

    /// Appends to `out` a few symbols that stand for the range `wanted` of the text, and returns how
    /// many rules it opened (descended into). `top_at` maps an offset in the text to the symbol of the start
    /// sequence that holds it, and the offset at which that symbol starts. Bodies are searched linearly, so
    /// none should be long.
    pub(super) fn write(
        &mut self,
        grammar: &mut Grammar,
        top_at: impl Fn(u64) -> (SymbolId, u64),
        mut wanted: Range<u64>,
        out: &mut Vec<SymbolId>,
    ) -> u64 {
        let mut opened = 0;
        while !wanted.is_empty() {
            let partial = match self.path.last_mut() {
                Some(rule) if must_open(&rule.text, &wanted) => {
                    let first = out.len();
                    let partial = rule.write_whole(grammar, &mut wanted, out);
                    if let Some(slices) = self.slices.as_mut().filter(|_| out.len() > first + 1) {
                        let slice = slices.entry(rule.at - (out.len() - first)..rule.at);
                        let symbol = *slice.or_insert_with(|| grammar.add_rule(&out[first..]));
                        out.splice(first.., [symbol]);
                    }
                    partial
                }
                Some(_) => self.path.pop().and(None),
                None => Some(top_at(wanted.start)),
            };
            let Some((symbol, offset)) = partial else { continue };
            let text = offset..offset + grammar.lengths[symbol as usize];
            if must_open(&text, &wanted) {
                let body = grammar.rules.span((symbol - BYTE_SYMBOLS) as usize);
                if body.len() > 2 {
                    body.clone().for_each(|at| grammar.rules.prefetch_entry(at, &grammar.lengths));
                }
                self.path.push(OpenRule { text, at: body.start, offset });
                opened += 1;
            } else {
                out.push(symbol);
                wanted.start = text.end;
            }
        }
        opened
    }
}

impl OpenRule {
    /// Appends to `out` the symbols of this body that lie wholly in `wanted`, a byte range of the text, from
    /// its start on, and advances `wanted.start` past them. Returns the symbol at which it stopped, with the
    /// offset of its text, if only some of that text is wanted; `None` if `wanted` or the body is used up.
    #[inline(always)]
    fn write_whole(
        &mut self,
        grammar: &Grammar,
        wanted: &mut Range<u64>,
        out: &mut Vec<SymbolId>,
    ) -> Option<(SymbolId, u64)> {
        let (symbols, mut at, mut offset) = (grammar.rules.symbols(), self.at, self.offset);
        let len_at = |at: usize| grammar.lengths[symbols[at] as usize];
        while offset > wanted.start {
            at -= 1;
            offset -= len_at(at);
        }
        while offset + len_at(at) <= wanted.start {
            (at, offset) = (at + 1, offset + len_at(at));
        }
        let end = wanted.end.min(self.text.end);
        if offset == wanted.start {
            while offset < end && offset + len_at(at) <= end {
                out.push(symbols[at]);
                (at, offset) = (at + 1, offset + len_at(at));
            }
            wanted.start = offset;
        }
        (self.at, self.offset) = (at, offset);
        (offset < end).then(|| (symbols[at], offset))
    }
}
