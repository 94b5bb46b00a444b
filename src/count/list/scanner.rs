//! One thread's scan of a body, symbol by symbol. It counts the matches that cross each seam, and
//! reads only as much of the symbol behind the seam as those need.

use std::ops::{ControlFlow, Range};

use super::pattern_set::{PatternSet, PatternShape};
use super::scout::{SEAMS, scout};
use super::shift::{Shift, Shifts};
use super::symbols::{HEAD_BYTES, Hold, ScanEnd, Symbols};
use super::trie::PatternId;
use crate::error::Result;
use crate::grammar::walk::{REST, State};
use crate::runtime::Budget;
use crate::runtime::watch;

/// A place in what a scanner has read. It only ever rises, so old picks never need clearing. The
/// unread middle of a long symbol is left out, which keeps all distances true that a match can span.
type Place = u64;

pub(super) struct SeamScanner<'a> {
    pattern_set: &'a PatternSet,
    overlapping: bool,
    /// By pattern.
    pub counts: Vec<u64>,
    /// If there is a log, it gets each change to a count, of 1 or -1, and the counts stay as they are.
    pub log: Option<Vec<(PatternId, i8)>>,
    /// By pattern: where its latest pick ends. An occurrence that starts earlier is lost.
    free_from: Vec<Place>,
    /// The picks of the present body that may still matter, with their ends.
    recent: Vec<(PatternId, Place)>,
    /// The length at which `recent` is next thinned out.
    most_recent: usize,
    state: State,
    now: Place,
    /// What each pick adds: the vOcc of the present body.
    weight: u64,
    /// The patterns whose pick across the present seam overlaps an occurrence inside the symbol
    /// behind it, each with the bytes of that symbol that the pick covers.
    shifted: Vec<(PatternId, usize)>,
    pub shifts: Shifts,
    suspended: Vec<Range<usize>>,
}

/// A seam that is being crossed.
struct Seam {
    at: Place,
    /// Only matches that start before here are of interest: those across the seam, and those that
    /// overlap a pick across it.
    horizon: Place,
}

/// What follows a seam: the symbols at `places` of all bodies, and how their own scan ended.
struct AfterSeam<'a> {
    places: Range<usize>,
    /// The first bytes of their text, as far as they are at hand.
    head: &'a [u8],
    len: u32,
    exit_state: State,
    holds: &'a [Hold],
}

impl<'a> SeamScanner<'a> {
    pub(super) fn memory_for(patterns: usize) -> u64 {
        (patterns * (size_of::<u64>() + size_of::<Place>())) as u64
    }

    pub(super) fn new(pattern_set: &'a PatternSet, overlapping: bool) -> Self {
        let patterns = pattern_set.shapes.len();
        let (recent, shifted, shifts, suspended) = Default::default();
        SeamScanner {
            pattern_set,
            overlapping,
            counts: vec![0; patterns],
            log: None,
            free_from: vec![0; patterns],
            recent,
            most_recent: 0,
            state: REST,
            now: 0,
            weight: 1,
            shifted,
            shifts,
            suspended,
        }
    }

    /// Starts on a body that has this `weight`, and that follows a text whose scan ended as `before`.
    #[inline(always)]
    pub(super) fn begin(&mut self, before: &ScanEnd, weight: u64) {
        self.recent.clear();
        self.now += self.pattern_set.trie.longest_pattern() as Place;
        (self.state, self.weight) = (before.state, weight);
        before.holds.iter().for_each(|&hold| self.hold(hold));
    }

    #[inline(always)]
    pub(super) fn end(&mut self, exit: &mut ScanEnd) {
        self.forget_harmless_picks();
        exit.state = self.state;
        exit.holds.clear();
        exit.holds.extend(
            self.recent
                .iter()
                .map(|&(pattern, end)| Hold { pattern, back: (self.now - end) as u32 }),
        );
    }

    pub(super) fn read_plain(&mut self, text: &[u8]) {
        let PatternSet { trie, shapes, .. } = self.pattern_set;
        for &byte in text {
            (self.state, self.now) = (trie.next(self.state, byte), self.now + 1);
            trie.matches(self.state).for_each(|id| _ = self.offer(id, shapes[id as usize]));
        }
    }

    /// Reads the symbols at `places` of all bodies, whose own matches are counted elsewhere.
    #[inline(never)]
    pub(super) fn read_symbols(
        &mut self,
        symbols: &Symbols<'_>,
        places: Range<usize>,
        budget: Budget,
    ) -> Result<()> {
        let (rules, trie) = (symbols.grammar.rules(), &self.pattern_set.trie);
        for place in places {
            watch::checkpoint_at(place);
            if place % SEAMS == 0 && trie.is_large() {
                scout(trie, symbols, &rules.symbols()[place..]);
            }
            rules.prefetch_entry(place + SEAMS, &symbols.facts);
            let facts = &symbols.facts[rules.symbols()[place] as usize];
            let behind = AfterSeam {
                places: place..place + 1,
                head: &facts.head[..HEAD_BYTES.min(facts.len as usize)],
                len: facts.len,
                exit_state: facts.exit_state,
                holds: symbols.holds_of(facts),
            };
            self.cross(symbols, behind, budget)?;
        }
        Ok(())
    }

    /// Goes on through symbols that have been read from rest already, and left with `exit`.
    pub(super) fn join(
        &mut self,
        symbols: &Symbols<'_>,
        places: Range<usize>,
        exit: &ScanEnd,
        budget: Budget,
    ) -> Result<()> {
        let len = symbols.len_of(places.clone());
        self.cross(
            symbols,
            AfterSeam { places, head: &[], len, exit_state: exit.state, holds: &exit.holds },
            budget,
        )
    }

    #[inline(always)]
    fn cross(
        &mut self,
        symbols: &Symbols<'_>,
        behind: AfterSeam<'_>,
        budget: Budget,
    ) -> Result<()> {
        let mut seam = Seam { at: self.now, horizon: self.now };
        let is_past = self.state == REST
            || self.read_across(&mut seam, behind.head).is_break()
            || (behind.len as usize > behind.head.len()
                && self.read_deeper(&mut seam, symbols, &behind));
        if is_past {
            self.state = behind.exit_state;
        }
        self.now = seam.at + Place::from(behind.len);
        behind.holds.iter().for_each(|&hold| self.hold(hold));
        if self.shifted.is_empty() { Ok(()) } else { self.shift(symbols, behind.places, budget) }
    }

    /// Reads on after the seam. Breaks once no match in progress starts before the horizon.
    #[inline(always)]
    fn read_across(&mut self, seam: &mut Seam, bytes: &[u8]) -> ControlFlow<()> {
        let PatternSet { trie, shapes, .. } = self.pattern_set;
        for &byte in bytes {
            (self.state, self.now) = (trie.next(self.state, byte), self.now + 1);
            let past_horizon = self.now - seam.horizon;
            if !trie.is_deeper(self.state, past_horizon) {
                return ControlFlow::Break(());
            }
            for id in trie.matches(self.state) {
                let shape = shapes[id as usize];
                let start = self.now - Place::from(shape.len);
                if Place::from(shape.len) <= past_horizon {
                    break;
                } else if start < seam.at {
                    if self.offer(id, shape) {
                        seam.horizon = self.now;
                    }
                } else if start < self.free_from[id as usize] {
                    // One note is enough, as the shift covers all later occurrences too.
                    let pick_end = std::mem::take(&mut self.free_from[id as usize]);
                    self.shifted.push((id, (pick_end - seam.at) as usize));
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// [`SeamScanner::read_across`] on what follows the head, and whether that breaks.
    #[inline(never)]
    fn read_deeper(
        &mut self,
        seam: &mut Seam,
        symbols: &Symbols<'_>,
        behind: &AfterSeam<'_>,
    ) -> bool {
        let mut suspended = std::mem::take(&mut self.suspended);
        let read =
            symbols.read(behind.places.clone(), behind.head.len(), &mut suspended, |bytes| {
                self.read_across(seam, bytes)
            });
        self.suspended = suspended;
        read.is_break()
    }

    /// Counts the occurrence that ends now, unless it is lost. True if it may make a later one lose.
    #[inline(always)]
    fn offer(
        &mut self,
        pattern: PatternId,
        PatternShape { len, has_border }: PatternShape,
    ) -> bool {
        let can_lose = has_border & !self.overlapping;
        if can_lose && self.now - Place::from(len) < self.free_from[pattern as usize] {
            return false;
        }
        match &mut self.log {
            Some(log) => log.push((pattern, 1)),
            None => self.counts[pattern as usize] += self.weight,
        }
        if can_lose {
            self.hold(Hold { pattern, back: 0 });
        }
        can_lose
    }

    #[inline(always)]
    fn hold(&mut self, Hold { pattern, back }: Hold) {
        let end = self.now - Place::from(back);
        if std::mem::replace(&mut self.free_from[pattern as usize], end) != end {
            self.recent.push((pattern, end));
        }
        if self.recent.len() > self.most_recent {
            self.thin_out();
        }
    }

    #[cold]
    fn thin_out(&mut self) {
        self.forget_harmless_picks();
        self.most_recent = 2 * self.recent.len() + 256;
    }

    /// Keeps each pattern's latest pick, if a match in progress could overlap it.
    #[inline(always)]
    fn forget_harmless_picks(&mut self) {
        let PatternSet { trie, shapes, .. } = self.pattern_set;
        self.recent.retain(|&(id, end)| {
            let back = self.now - end;
            trie.is_deeper(self.state, back)
                && back < shapes[id as usize].len.into()
                && self.free_from[id as usize] == end
        });
    }

    /// Corrects the count and the hold that the symbols at `places` gave each shifted pattern.
    #[cold]
    fn shift(&mut self, symbols: &Symbols<'_>, places: Range<usize>, budget: Budget) -> Result<()> {
        let behind = &symbols.grammar.rules().symbols()[places];
        while let Some((pattern, covered)) = self.shifted.pop() {
            let named = (pattern, self.pattern_set.patterns.get(pattern as usize));
            let Shift { loses, exit } =
                self.shifts.find(named, covered, symbols.grammar, behind, budget)?;
            match &mut self.log {
                Some(log) => log.extend(loses.then_some((pattern, -1))),
                None => self.counts[pattern as usize] -= u64::from(loses) * self.weight,
            }
            if let Some(back) = exit {
                self.hold(Hold { pattern, back });
            }
        }
        Ok(())
    }
}
