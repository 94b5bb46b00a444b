//! Counts the matches of a list of patterns that cross the seams of a body, on one thread. It reads only as
//! much of the symbol after each seam as those matches need, since the matches inside a symbol are counted
//! with that symbol's own rule.

use std::ops::{ControlFlow, Range};

use super::pattern_set::{PatternSet, PatternShape};
use super::scout::{SEAMS, scout};
use super::shift::{Shift, Shifts};
use super::symbols::{HEAD_BYTES, Hold, ScanEnd, Symbols};
use super::trie::PatternId;
use crate::error::Result;
use crate::grammar::walk::{REST, State};
use crate::runtime::watch;

/// A position, in bytes, in all that a scanner has read. Positions keep rising from one body to the next, so
/// old picks never need clearing. The unread middle of a long symbol is not counted, but every distance that
/// a match can span stays exact.
type Place = u64;

pub(super) struct SeamScanner<'a> {
    pattern_set: &'a PatternSet,
    overlapping: bool,
    /// The count of each distinct pattern, indexed by its [`PatternId`].
    pub counts: Vec<u64>,
    /// If this is `Some`, each change to a count is appended here, as the pattern and 1 or -1, and `counts`
    /// is left alone. Counting by part uses this.
    pub log: Option<Vec<(PatternId, i8)>>,
    /// For each pattern, the position at which its latest pick ends. An occurrence that starts before that
    /// position overlaps the pick, and is not counted.
    free_from: Vec<Place>,
    /// The picks in the current body that a later occurrence may still overlap, each as its pattern and the
    /// position of its end.
    recent: Vec<(PatternId, Place)>,
    /// The number of entries in `recent` above which the picks that no longer matter are removed from it.
    most_recent: usize,
    state: State,
    now: Place,
    /// The amount that each pick adds to its count: the number of times that the current body occurs in the
    /// text (vOcc in `docs/counting.md`).
    weight: u64,
    /// The patterns whose pick across the current seam overlaps an occurrence inside the symbol after the
    /// seam. Each comes with the number of bytes of that symbol that the pick covers.
    shifted: Vec<(PatternId, usize)>,
    pub shifts: Shifts,
    /// Scratch space for [`Symbols::read`], which is kept to save allocations.
    suspended: Vec<Range<usize>>,
}

/// The seam that a search is reading across, with the position that tells when the rest of the symbol after
/// it can be skipped.
struct Seam {
    at: Place,
    /// The position before which a match must start to be handled at the current seam. That covers the
    /// matches that cross the seam, and those that overlap a pick that crosses it. Later matches are counted
    /// within the next symbol.
    horizon: Place,
}

/// The symbols that follow a seam, and how a scan of them alone ended: its state, and the picks that may
/// still be overlapped (`holds`). `places` are their indices in the array that holds all bodies end to end.
struct AfterSeam<'a> {
    places: Range<usize>,
    /// The first bytes of the text after a seam, which let most matches be finished without descending into
    /// rules. Empty if they are not at hand.
    head: &'a [u8],
    len: u32,
    exit_state: State,
    holds: &'a [Hold],
}

/// The bytes of memory that each thread's [`SeamScanner`] takes for a list with this number of `patterns`.
pub(crate) fn memory_per_thread(patterns: usize) -> u64 {
    (patterns * (size_of::<u64>() + size_of::<Place>())) as u64
}

impl<'a> SeamScanner<'a> {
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

    /// Starts the scan of a body that occurs `weight` times in the text. `before` has the state, and the
    /// picks that may still be overlapped, at the end of the preceding text.
    #[inline(always)]
    pub(super) fn begin(&mut self, before: &ScanEnd, weight: u64) {
        self.recent.clear();
        self.now += self.pattern_set.trie.longest_pattern() as Place;
        (self.state, self.weight) = (before.state, weight);
        before.holds.iter().for_each(|&hold| self.hold(hold));
    }

    /// Ends the scan of a body, and writes to `exit` its last state and the picks that may still be
    /// overlapped.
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

    /// Counts the matches that cross the seams of `rule`, which occurs `weight` times, and adds the rule to
    /// `symbols`. All earlier rules must have been added. `exit` is set to how the scan of the rule ended.
    #[inline(always)]
    pub(super) fn read_rule(
        &mut self,
        symbols: &mut Symbols<'_>,
        rule: usize,
        weight: u64,
        exit: &mut ScanEnd,
    ) -> Result<()> {
        let rules = symbols.grammar.rules();
        self.begin(&ScanEnd::default(), weight);
        self.read_symbols(symbols, rules.span(rule))?;
        self.end(exit);
        symbols.push(rules.body(rule), exit);
        Ok(())
    }

    pub(super) fn read_plain(&mut self, text: &[u8]) {
        let PatternSet { trie, shapes, .. } = self.pattern_set;
        for &byte in text {
            (self.state, self.now) = (trie.next(self.state, byte), self.now + 1);
            trie.matches(self.state).for_each(|id| _ = self.offer(id, shapes[id as usize]));
        }
    }

    /// Counts the matches that cross the seam before each of the symbols at `places`, which are indices in
    /// the array of all bodies. Matches inside a single symbol are counted elsewhere.
    #[inline(never)]
    pub(super) fn read_symbols(
        &mut self,
        symbols: &Symbols<'_>,
        places: Range<usize>,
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
            self.cross(symbols, behind)?;
        }
        Ok(())
    }

    /// Continues the scan through the symbols at `places`, which have already been scanned on their own,
    /// ending as `exit`. Only the matches that cross into them are counted, and the picks that those displace
    /// are corrected.
    pub(super) fn join(
        &mut self,
        symbols: &Symbols<'_>,
        places: Range<usize>,
        exit: &ScanEnd,
    ) -> Result<()> {
        let len = symbols.len_of(places.clone());
        let behind =
            AfterSeam { places, head: &[], len, exit_state: exit.state, holds: &exit.holds };
        self.cross(symbols, behind)
    }

    #[inline(always)]
    fn cross(&mut self, symbols: &Symbols<'_>, behind: AfterSeam<'_>) -> Result<()> {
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
        if self.shifted.is_empty() { Ok(()) } else { self.shift(symbols, behind.places) }
    }

    /// Reads `bytes`, which follow the seam, and counts the matches that cross it. Returns `Break` once no
    /// match in progress starts before the seam's horizon (the seam itself, or the end of the latest pick
    /// across it that can be overlapped), so that the rest of the symbol can be skipped.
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
                    // This occurrence inside the symbol overlaps a pick across the seam. The pattern is noted
                    // only once, because the correction that `shift` makes also accounts for all later
                    // occurrences in the symbol.
                    let pick_end = std::mem::take(&mut self.free_from[id as usize]);
                    self.shifted.push((id, (pick_end - seam.at) as usize));
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Runs [`SeamScanner::read_across`] on the text after `behind.head`, the stored first bytes after the
    /// seam, descending into rules to get that text. Returns true if that stopped because the rest of the
    /// text can be skipped.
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

    /// Counts the occurrence of `pattern` that ends at the current position, unless the count is
    /// non-overlapping and it overlaps the pattern's latest pick. Returns true if it was picked and could
    /// displace a later occurrence.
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

    /// Removes from `recent` all but each pattern's latest pick, and that too unless a match in progress
    /// could overlap it.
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

    /// Corrects the count and the latest pick of each pattern in `shifted`, whose pick across the seam
    /// overlaps an occurrence after it. Both were taken from a scan of the symbols at `places` alone, which
    /// did not know of the pick that reaches into them.
    #[cold]
    fn shift(&mut self, symbols: &Symbols<'_>, places: Range<usize>) -> Result<()> {
        let behind = &symbols.grammar.rules().symbols()[places];
        while let Some((pattern, covered)) = self.shifted.pop() {
            let named = (pattern, self.pattern_set.patterns.get(pattern as usize));
            let Shift { loses, exit } =
                self.shifts.find(named, covered, symbols.grammar, behind, symbols.budget)?;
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
