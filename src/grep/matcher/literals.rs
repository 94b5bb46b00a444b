//! Finds any of many plain strings, just as the regular expression that lists them would.
//!
//! A lazy DFA for such an expression is slow, as each of its states is a set with an entry for every string.
//! The Aho–Corasick automaton that is used here has no such sets. To ignore case, it folds the text as it
//! reads. Whole words and whole lines are checked at the two ends of each occurrence.

use std::ops::{ControlFlow, Range};

use regex_automata::util::look::{Look, LookMatcher};

use crate::count::list::PatternSet;
use crate::error::Result;
use crate::grammar::walk::{REST, State};
use crate::runtime::Budget;
use crate::support::strings::Strings;
use crate::text::{first_char, fold_case};

pub(crate) struct Literals {
    /// The automaton that finds the search's non-empty plain strings. They are case-folded if case is
    /// ignored.
    set: PatternSet,
    /// For each distinct string, its *rank*, which is the index at which it first appears in the list. Of two
    /// matches that start at the same offset, the one with the lower rank is taken.
    ranks: Vec<u32>,
    /// The index of the first empty string among the search's patterns, which decides whether an empty match
    /// wins over another at the same offset. `None` if no pattern is empty.
    rank_of_empty: Option<u32>,
    folds_case: bool,
    /// The assertions that must hold before and after a match, for whole words or whole lines.
    bounds: Option<[Look; 2]>,
    /// For each byte value, whether any string of `set` contains that byte.
    pub held_bytes: [bool; 256],
    pub memory_bytes: u64,
}

/// The progress of the automaton through a text.
#[derive(Clone, Copy)]
struct Scan {
    state: State,
    /// The offset in the text of the next byte to read.
    at: usize,
    /// The offset just after the latest character whose length in bytes was changed by case folding, or 0 if
    /// there was none. From there on, folded and original text have the same lengths.
    resized_to: usize,
}

impl Literals {
    pub(crate) fn new(
        list: &[impl AsRef<str>],
        folds_case: bool,
        bounds: Option<[Look; 2]>,
        budget: Budget,
    ) -> Result<Literals> {
        let (mut strings, mut places) = (Strings::default(), Vec::new());
        let (mut rank_of_empty, mut held_bytes) = (None, [false; 256]);
        for (string, place) in list.iter().map(AsRef::as_ref).zip(0..) {
            if string.is_empty() {
                rank_of_empty.get_or_insert(place);
                continue;
            }
            let folded = folds_case.then(|| String::from_iter(string.chars().map(fold_case)));
            let bytes = folded.as_deref().unwrap_or(string).as_bytes();
            bytes.iter().for_each(|&byte| held_bytes[usize::from(byte)] = true);
            strings.push(bytes);
            places.push(place);
        }
        let memory_bytes = PatternSet::memory_for(strings.len(), strings.total_bytes());
        budget.spend(memory_bytes)?;
        if strings.total_bytes() > PatternSet::MOST_BYTES {
            return Err(super::syntax::too_large());
        }
        let set = PatternSet::new(&strings);
        let mut ranks = vec![u32::MAX; strings.len()];
        set.distinct_ids().zip(places).for_each(|(id, place)| ranks[id] = ranks[id].min(place));
        Ok(Literals { set, ranks, rank_of_empty, folds_case, bounds, held_bytes, memory_bytes })
    }

    /// The most bytes of text that a match can cover. If case is ignored, that is three times the longest
    /// string, since folding shrinks a character to no less than a third of its bytes.
    pub(super) fn longest_match(&self) -> usize {
        self.set.longest_pattern() * if self.folds_case { 3 } else { 1 }
    }

    /// The earliest offset at which a match ends, among the matches in `text` from the offset `from` on.
    /// `None` if there is no match.
    pub(super) fn end_of_any(&self, text: &[u8], from: usize) -> Option<usize> {
        self.scan(text, from..text.len(), |found, _| ControlFlow::Break(found.end), |_| None)
    }

    /// The leftmost match in `span` of `text`. The bytes outside `span` are only context for the checks of
    /// whole words and whole lines.
    pub(super) fn find(&self, text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
        let best = std::cell::Cell::new(None::<(usize, u32, usize)>);
        let offer = |found: Range<usize>, rank| {
            let new = (found.start, rank, found.end);
            best.set(Some(best.get().map_or(new, |best| best.min(new))));
            ControlFlow::Continue(())
        };
        // The scan can stop once every match in progress starts after the best match so far. Folding shrinks
        // text to no less than a third, so if it has changed a length since the best match began, only a
        // third of that distance is relied on.
        let is_settled = |scan: Scan| {
            let (start, ..) = best.get()?;
            let since = (scan.at - start) / if scan.resized_to > start { 3 } else { 1 };
            (since > 0 && !self.set.is_in_match_longer_than(scan.state, since - 1)).then_some(())
        };
        self.scan(text, span, offer, is_settled);
        best.get().map(|(start, _, end)| start..end)
    }

    /// The number of matches in `line`. An empty match at the end of the previous match is not counted.
    pub(super) fn count_in(&self, line: &[u8]) -> u64 {
        let next = |last: &Range<usize>| match self.find(line, last.end..line.len())? {
            found if found.end == last.end => self.find(line, last.end + 1..line.len()),
            found => Some(found),
        };
        std::iter::successors(self.find(line, 0..line.len()), next).count() as u64
    }

    /// Calls `found` with the byte range and the rank (its string's index in the list) of each match in
    /// `span` of `text`, in the order of their ends. Stops when `found` breaks or `stop` returns a value, and
    /// returns that value. Returns `None` on reaching the end of `span`.
    #[inline(always)]
    fn scan<T>(
        &self,
        text: &[u8],
        span: Range<usize>,
        mut found: impl FnMut(Range<usize>, u32) -> ControlFlow<T>,
        stop: impl Fn(Scan) -> Option<T>,
    ) -> Option<T> {
        let mut scan = Scan { state: REST, at: span.start, resized_to: 0 };
        while scan.at <= span.end {
            let mut matches = self.set.matches(scan.state).peekable();
            if (matches.peek().is_some() || self.rank_of_empty.is_some())
                && self.holds(1, text, scan.at)
            {
                let ranked =
                    matches.map(|(id, len)| (self.start_of(text, scan, len), self.ranks[id]));
                for (start, rank) in ranked.chain(self.rank_of_empty.map(|rank| (scan.at, rank))) {
                    if self.holds(0, text, start)
                        && let ControlFlow::Break(value) = found(start..scan.at, rank)
                    {
                        return Some(value);
                    }
                }
            }
            if let Some(value) = stop(scan) {
                return Some(value);
            }
            scan = self.advance(&text[..span.end], scan)?;
        }
        None
    }

    /// Reads one byte, or one character if case is ignored. `None` at the end of `text`.
    #[inline(always)]
    fn advance(&self, text: &[u8], scan: Scan) -> Option<Scan> {
        let byte = *text.get(scan.at)?;
        let letter =
            if self.folds_case && !byte.is_ascii() { first_char(&text[scan.at..]) } else { None };
        let Some((Some(letter), len)) = letter else {
            let byte = if self.folds_case { byte.to_ascii_lowercase() } else { byte };
            return Some(Scan { state: self.set.next(scan.state, byte), at: scan.at + 1, ..scan });
        };
        let (folded, at) = (fold_case(letter), scan.at + len);
        let next = |state, byte| self.set.next(state, byte);
        let state = folded.encode_utf8(&mut [0; 4]).bytes().fold(scan.state, next);
        let resized_to = if folded.len_utf8() == len { scan.resized_to } else { at };
        Some(Scan { state, at, resized_to })
    }

    /// The offset in `text` at which an occurrence starts, given that it ends at `scan.at` and has `len`
    /// bytes after case folding.
    fn start_of(&self, text: &[u8], scan: Scan, mut len: usize) -> usize {
        if let Some(start) = scan.at.checked_sub(len).filter(|&start| start >= scan.resized_to) {
            return start;
        }
        let mut start = scan.at;
        while len > 0 {
            start -= 1;
            if let Some((Some(letter), _)) = first_char(&text[start..]) {
                len = len.saturating_sub(fold_case(letter).len_utf8());
            }
        }
        start
    }

    /// Whether the assertion for one `side` of a match (0 for before it, 1 for after it) holds at the offset
    /// `at` of `text`. True if there are no assertions.
    #[inline(always)]
    fn holds(&self, side: usize, text: &[u8], at: usize) -> bool {
        self.bounds.is_none_or(|bounds| {
            // `EndCRLF` does not hold between a CR and a line feed. But the regular expression sees each line
            // without its line feed, and so does match there. Do the same.
            let ends_line = bounds[side] == Look::EndCRLF && text.get(at) == Some(&b'\n');
            ends_line || LookMatcher::new().matches(bounds[side], text, at)
        })
    }
}
