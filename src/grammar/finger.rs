//! Finds the symbols for one range of a text after another. Each search starts where the last one
//! ended, as the excerpts of an edited text mostly follow each other.

use std::ops::Range;

use super::{BYTE_SYMBOLS, Grammar, SymbolId};

/// The path from a symbol of the start sequence down to the latest place.
#[derive(Default)]
pub(super) struct Finger {
    path: Vec<OpenRule>,
}

/// One occurrence of a rule in the text.
struct OpenRule {
    text: Range<u64>,
    /// A symbol of its body, as an index into all bodies, and where that one's text starts.
    at: usize,
    offset: u64,
}

/// Whether the symbol for `text` is to be opened to reach the start of `wanted`.
fn must_open(text: &Range<u64>, wanted: &Range<u64>) -> bool {
    text.contains(&wanted.start) && (text.start < wanted.start || wanted.end < text.end)
}

impl Finger {
    pub(super) fn memory_bytes(&self) -> u64 {
        (self.path.capacity() * size_of::<OpenRule>()) as u64
    }

    /// Writes the fewest symbols that stand for `wanted`, and returns how many rules it opened.
    /// `top_at` gives the symbol of the start sequence that holds a place, and where it starts. Each
    /// body is searched from end to end, so none should be long.
    pub(super) fn write(
        &mut self,
        grammar: &Grammar,
        top_at: impl Fn(u64) -> (SymbolId, u64),
        mut wanted: Range<u64>,
        out: &mut Vec<SymbolId>,
    ) -> u64 {
        let mut opened = 0;
        while !wanted.is_empty() {
            let partial = match self.path.last_mut() {
                Some(rule) if must_open(&rule.text, &wanted) => {
                    rule.write_whole(grammar, &mut wanted, out)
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
    /// Takes whole symbols of the body off the start of `wanted`. If it stops at one that is wanted
    /// only in part, it returns that and where it starts.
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
