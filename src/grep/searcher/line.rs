//! The matches in one line, which may be too long to hold.

use std::ops::Range;

use regex_automata::Anchored;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;

use crate::error::{Error, Limit, Result};
use crate::filetypes::extents::ReadAt;
use crate::grep::matcher::Matcher;

/// A longer line is searched a piece at a time.
pub(super) const PIECE_BYTES: usize = if cfg!(test) { 24 } else { 1 << 20 };

/// An assertion looks at a character on either side.
const CONTEXT_BYTES: u64 = 4;

/// Reading a longer line to its end would take hours.
const LONGEST_LINE: u64 = 1 << 40;

/// The piece of a line that was last searched.
#[derive(Default)]
pub(crate) struct LinePiece {
    /// With context at both ends.
    bytes: Vec<u8>,
    first: u64,
    /// Any match that starts here is found within the piece.
    settled: Range<u64>,
    /// Where the last piece ends that settled nothing. One that overlaps it is unlikely to do better.
    hopeless_to: u64,
    caches: Option<Box<[Cache; 2]>>,
}

pub(crate) struct LineSearch<'a, 'b> {
    pub matcher: &'a Matcher,
    /// Offsets count from the line's start.
    pub read: &'a mut ReadAt<'b>,
    pub len: u64,
    /// It must have been [cleared](Piece::clear) since any other line.
    pub piece: &'a mut LinePiece,
}

impl LinePiece {
    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        (self.settled, self.hopeless_to) = (0..0, 0);
    }

    fn range(&self) -> Range<u64> {
        self.first..self.first + self.bytes.len() as u64
    }
}

impl LineSearch<'_, '_> {
    /// The matches, or just whether there is one.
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

    /// The match after the `last`. An empty one never touches the one before.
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
            if !self.piece.settled.contains(&from) && from >= self.piece.hopeless_to {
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
        let LinePiece { bytes, first, settled, hopeless_to, .. } = &mut *self.piece;
        if *first + bytes.len() as u64 == self.len {
            *settled = from..self.len + 1;
        } else {
            let text = &bytes[(from - *first) as usize..bytes.len() - CONTEXT_BYTES as usize];
            // Settling only a little would mean loading the rest again and again.
            let len = Some(self.matcher.settled_len(text)).filter(|&len| len > text.len() / 8);
            *settled = from..from + len.unwrap_or(0) as u64;
            *hopeless_to = if len.is_none() { from + text.len() as u64 } else { 0 };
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

    /// Runs `dfa` from `place` to `goal`, in its own direction, and returns the last place of a match.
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
        // The byte that is crossed on leaving a place in some direction.
        let beside = |place: u64, backwards: bool| {
            if backwards { place.checked_sub(1) } else { Some(place).filter(|&at| at < len) }
        };
        let behind = beside(place, !is_reverse).map(|at| self.byte_at(at, false)).transpose()?;
        let config = start::Config::new().look_behind(behind).anchored(if is_reverse {
            Anchored::Yes
        } else {
            Anchored::No
        });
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
