//! Finds the matches of a search's patterns in one line. A line may be too long to hold in memory, so long
//! lines are read in pieces.

use std::ops::Range;

use regex_automata::Anchored;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;

use crate::error::{Error, Limit, Result};
use crate::filetypes::extents::ReadAt;
use crate::grep::matcher::Matcher;

/// A line with more bytes than this is searched in pieces of this size.
pub(super) const PIECE_BYTES: usize = if cfg!(test) { 24 } else { 1 << 20 };

/// The bytes of context at each end of a piece, the portion of a long line that is in memory. An assertion
/// such as `\b` looks at one character on either side, which has up to four bytes.
const CONTEXT_BYTES: u64 = 4;

/// The most bytes (1 TiB) of a line that is searched. Reading a longer line to its end would take hours.
const LONGEST_LINE: u64 = 1 << 40;

/// The piece of a line that was last searched. A long line is held in memory only one piece at a time.
#[derive(Default)]
pub(crate) struct LinePiece {
    /// The text of the piece, including the bytes of context at both of its ends.
    bytes: Vec<u8>,
    /// The byte offset within a long line at which the piece that is held in memory starts.
    first: u64,
    /// The offsets in a long line for which the piece in memory is enough to search: any match that starts at
    /// one of them lies wholly within the piece.
    settled: Range<u64>,
    /// The offset in the line of the end of the latest piece that was of no use, because matches that start
    /// in it might run past its end, or 0. A piece that overlaps it is unlikely to do better, so a search
    /// from before this offset streams the line through a DFA instead.
    failed_piece_end: u64,
    /// The caches of the forward and the reverse DFA, once the search has had to feed them a line byte by
    /// byte, because a match might not fit in one piece.
    caches: Option<Box<[Cache; 2]>>,
}

pub(crate) struct LineSearch<'a, 'b> {
    pub matcher: &'a Matcher,
    /// Reads bytes of the line, at offsets that count from the line's start.
    pub read: &'a mut ReadAt<'b>,
    pub len: u64,
    /// The buffer for the piece that is being searched. If it was used for another line, it must have been
    /// [cleared](LinePiece::clear) since.
    pub piece: &'a mut LinePiece,
}

impl LinePiece {
    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        (self.settled, self.failed_piece_end) = (0..0, 0);
    }

    fn range(&self) -> Range<u64> {
        self.first..self.first + self.bytes.len() as u64
    }
}

impl LineSearch<'_, '_> {
    /// The number of matches in the line if `counts_all`. Otherwise 1 if the line has a match, and 0 if not.
    pub(super) fn count(&mut self, counts_all: bool) -> Result<u64> {
        if self.len <= PIECE_BYTES as u64 {
            self.load(0)?;
            return self.matcher.count_in(&self.piece.bytes, counts_all);
        }
        let (mut count, mut last) = (0, None);
        while (counts_all || count == 0)
            && let Some(found) = self.next_match(last)?
        {
            (count, last) = (count + 1, Some(found));
        }
        Ok(count)
    }

    /// The byte range of the match that follows the match `last`, or of the first match if `last` is `None`.
    /// An empty match at the end of `last` is skipped.
    pub(crate) fn next_match(&mut self, last: Option<Range<u64>>) -> Result<Option<Range<u64>>> {
        match (self.find(last.as_ref().map_or(0, |last| last.end))?, last) {
            (Some(found), Some(last)) if found.end == last.end => self.find(last.end + 1),
            (found, _) => Ok(found),
        }
    }

    fn find(&mut self, mut from: u64) -> Result<Option<Range<u64>>> {
        if from < self.piece.settled.start {
            self.piece.clear();
        }
        if self.len > LONGEST_LINE {
            return Err(Error::past_limit(
                Limit::LineLength,
                "a line of over 1 TiB would have to be read, which is past the limit",
            ));
        }
        while from <= self.len {
            if !self.piece.settled.contains(&from) && from >= self.piece.failed_piece_end {
                self.load(from)?;
                self.settle(from);
            }
            let LinePiece { bytes, first, settled, .. } = &*self.piece;
            if !settled.contains(&from) {
                return self.find_by_streaming(from);
            }
            let found = self.matcher.find(bytes, (from - first) as usize..bytes.len())?;
            match found.map(|found| first + found.start as u64..first + found.end as u64) {
                Some(found) if found.start < settled.end => return Ok(Some(found)),
                _ => from = settled.end,
            }
        }
        Ok(None)
    }

    fn load(&mut self, from: u64) -> Result<()> {
        let (piece, end) = (&mut *self.piece, self.len.min(from + PIECE_BYTES as u64));
        (piece.first, piece.settled) = (from.saturating_sub(CONTEXT_BYTES), 0..0);
        piece.bytes.resize((end - piece.first) as usize, 0);
        (self.read)(piece.first, &mut piece.bytes)
    }

    fn settle(&mut self, from: u64) {
        let LinePiece { bytes, first, settled, failed_piece_end, .. } = &mut *self.piece;
        if *first + bytes.len() as u64 == self.len {
            *settled = from..self.len + 1;
        } else {
            let text = &bytes[(from - *first) as usize..bytes.len() - CONTEXT_BYTES as usize];
            // A piece counts as failed unless more than an eighth of it is settled, which means that no match
            // from there can run past its end. Otherwise the rest of it would be loaded again and again.
            let len = Some(self.matcher.settled_len(text)).filter(|&len| len > text.len() / 8);
            *settled = from..from + len.unwrap_or(0) as u64;
            *failed_piece_end = if len.is_none() { from + text.len() as u64 } else { 0 };
        }
    }

    fn find_by_streaming(&mut self, from: u64) -> Result<Option<Range<u64>>> {
        let engines = self.matcher.streaming()?;
        let dfas = [engines.forward(), engines.reverse()];
        let mut caches =
            self.piece.caches.take().unwrap_or_else(|| Box::new(dfas.map(DFA::create_cache)));
        let mut found = None;
        if let Some(end) = self.stream(dfas[0], &mut caches[0], from, self.len)? {
            found = self.stream(dfas[1], &mut caches[1], end, from)?.map(|start| start..end);
        }
        self.piece.caches = Some(caches);
        Ok(found)
    }

    /// Runs `dfa` from the offset `place` to the offset `goal`, backwards if it is a reverse DFA. Returns the
    /// last offset at which it reported a match, or `None` if it reported none.
    fn stream(
        &mut self,
        dfa: &DFA,
        cache: &mut Cache,
        mut place: u64,
        goal: u64,
    ) -> Result<Option<u64>> {
        let (is_reverse, len) = (dfa.get_nfa().is_reverse(), self.len);
        let cannot_judge = || {
            Error::past_limit(
                Limit::LineLength,
                "in a line of over 1 MiB that is not ASCII, a pattern with word boundaries must have a longest match, or meet some character that it cannot hold; write (?-u:\\b) for ASCII words",
            )
        };
        // The offset of the byte that is read on moving forwards or backwards from `place`. `None` at an end
        // of the line.
        let beside = |place: u64, backwards: bool| {
            if backwards { place.checked_sub(1) } else { Some(place).filter(|&at| at < len) }
        };
        let behind = beside(place, !is_reverse).map(|at| self.byte_at(at, false)).transpose()?;
        let anchored = if is_reverse { Anchored::Yes } else { Anchored::No };
        let config = start::Config::new().look_behind(behind).anchored(anchored);
        let (mut state, mut last) =
            (dfa.start_state(cache, &config).map_err(|_| cannot_judge())?, None);
        loop {
            let next = match beside(place, is_reverse) {
                Some(at) => dfa.next_state(cache, state, self.byte_at(at, is_reverse)?),
                None => dfa.next_eoi_state(cache, state),
            };
            state = next.ok().filter(|next| !next.is_quit()).ok_or_else(cannot_judge)?;
            last = if state.is_match() { Some(place) } else { last };
            if state.is_dead() || place == goal {
                return Ok(last);
            }
            place = if is_reverse { place - 1 } else { place + 1 };
        }
    }

    #[inline(always)]
    fn byte_at(&mut self, at: u64, backwards: bool) -> Result<u8> {
        if !self.piece.range().contains(&at) {
            self.load(if backwards { at.saturating_sub(PIECE_BYTES as u64 / 2) } else { at })?;
        }
        Ok(self.piece.bytes[(at - self.piece.first) as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_change_no_match() {
        let patterns = [
            "a",
            "ab|b+",
            r"\ba\w*",
            "a.*b",
            "a.*?b",
            "^.+$",
            "b*",
            r"(?-u:\b).+c",
            r"\B",
            "é{2,9}",
            "[^c]*c$",
            r"\b.*b",
        ];
        let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
        for pattern in patterns {
            let regex = crate::SearchBuilder::new([pattern]).build().unwrap().matcher;
            let oracle = ::regex::bytes::Regex::new(pattern).unwrap();
            for _ in 0..500 {
                let letters = &["a", "b", "b", " ", "c", "é"][..rng.usize(2..=6)];
                let line =
                    String::from_iter((0..rng.usize(..150)).map(|_| *rng.choice(letters).unwrap()))
                        .into_bytes();
                let read = &mut |at: u64, out: &mut [u8]| {
                    out.copy_from_slice(&line[at as usize..][..out.len()]);
                    Ok(())
                };
                let mut search = LineSearch {
                    matcher: &regex,
                    read,
                    len: line.len() as u64,
                    piece: &mut LinePiece::default(),
                };
                let mut last = None;
                for expected in oracle
                    .find_iter(&line)
                    .map(|found| Some(found.start() as u64..found.end() as u64))
                    .chain([None])
                {
                    let Ok(found) = search.next_match(last) else {
                        assert!(pattern.contains(r"\b") && !line.is_ascii(), "{pattern}");
                        refused += 1;
                        break;
                    };
                    assert_eq!(found, expected, "{pattern} in {}", line.escape_ascii());
                    last = found;
                }
            }
        }
        assert!(refused > 0);
    }
}
