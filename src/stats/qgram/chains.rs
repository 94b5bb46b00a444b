//! Finds the occurrences in one body that a non-overlapping count must leave out. It does so by scanning each
//! *chain* from the left: a series of occurrences of one gram, each of which overlaps the next.
//!
//! The scan picks an occurrence of a gram unless the gram's latest pick overlaps it. An occurrence that is
//! not picked is a *loss*, and the non-overlapping frequency is the overlapping frequency minus the losses. A
//! symbol is *long* if only its two ends are written out. Its own losses are counted in its own rule, so a
//! body counts only how its scan differs from that symbol's.

use std::ops::Range;

use super::overlaps::Overlaps;
use super::summary::{Exit, Skip, Summary, SummaryBuffer};
use super::window::{PLAIN, Sizes};
use crate::grammar::SymbolId;
use crate::stats::tables::places::WeightedPlaces;

/// One body as it is written out in a buffer (a window), to find the occurrences that are not picked. Long
/// symbols have their middles left out, and `summary_of` gives, for each, how its picks interact with the
/// text around it.
pub(super) struct Body<'a, F> {
    pub sizes: Sizes,
    pub symbols: &'a [SymbolId],
    /// The offset in the buffer of written-out bodies at which each symbol's bytes start, and then the offset
    /// at which the body ends.
    pub starts: &'a [u32],
    pub summary_of: F,
}

/// The state of the greedy scan that makes the picks along one chain (occurrences of a gram, each of which
/// overlaps the next). It stands on the occurrence at offset `at` of the written-out text.
#[derive(Clone, Copy)]
struct Scan {
    at: usize,
    /// The index, within the body being scanned, of the symbol in which the current occurrence of the gram
    /// starts.
    index: usize,
    /// The offset at which the latest pick ends. An occurrence that starts earlier overlaps that pick, and
    /// cannot be picked.
    free_from: usize,
    losses: u64,
}

impl<'a, F: Fn(SymbolId) -> Summary<'a>> Body<'a, F> {
    #[inline(always)]
    fn start_of(&self, index: usize) -> usize {
        self.starts[index] as usize
    }

    #[inline(always)]
    fn span(&self) -> Range<usize> {
        self.start_of(0)..self.start_of(self.symbols.len())
    }

    /// A long symbol is written out as only its two ends. Returns the offset at which the middle of the
    /// body's symbol `index` was left out, or `None` if the symbol is written out whole.
    #[inline(always)]
    fn middle_of(&self, index: usize) -> Option<usize> {
        let (start, reach) = (self.start_of(index), self.sizes.reach);
        let long = self.start_of(index + 1) - start == 2 * reach && self.symbols[index] != PLAIN;
        long.then_some(start + reach)
    }

    #[inline(always)]
    fn summary(&self, index: usize) -> Summary<'a> {
        (self.summary_of)(self.symbols[index])
    }

    /// The index of the symbol whose bytes include offset `at` of the written-out text. The search goes
    /// forwards from `index`.
    #[inline(always)]
    fn index_at(&self, at: usize, mut index: usize) -> usize {
        while self.start_of(index + 1) <= at {
            index += 1;
        }
        index
    }

    /// The next occurrence of the gram at `at`, which starts in symbol `index`. `None` unless the two
    /// overlap, and neither runs over the omitted middle of a long symbol or the end of the body.
    #[inline(always)]
    fn successor(&self, overlaps: &Overlaps, at: usize, index: usize) -> Option<usize> {
        // An overlap's distance is less than the bytes that are kept of each end of a long symbol, so the
        // next occurrence cannot reach the middle of a later symbol.
        let limit = self.middle_of(index).filter(|&middle| at < middle).unwrap_or(self.span().end);
        overlaps.next(at).filter(|next| next + self.sizes.q <= limit)
    }

    /// Picks the occurrence that `scan` stands on, or counts it as a loss (not picked). If the occurrence
    /// lies at the start of a symbol whose middle is left out, the stored results of that symbol's own scan
    /// take `scan` along the chain of overlapping occurrences, to the last one in the symbol. Returns false
    /// if the chain stops inside the symbol, before its last q − 1 grams.
    #[inline(always)]
    fn decide(&self, overlaps: &Overlaps, scan: &mut Scan) -> bool {
        let q = self.sizes.q;
        let Some(middle) = self.middle_of(scan.index).filter(|&middle| scan.at < middle) else {
            let picked = scan.at >= scan.free_from;
            scan.losses += u64::from(!picked);
            scan.free_from = if picked { scan.at + q } else { scan.free_from };
            return true;
        };
        let (start, Summary { skips, lags }) =
            (self.start_of(scan.index), self.summary(scan.index));
        let undisturbed = |Exit { gram, .. }| Exit { gram, lag: lags[usize::from(gram)] };
        let mut exit = skips[scan.at - start].exit.map(undisturbed);
        let mut next = Some(scan.at);
        while let Some(at) = next.filter(|&at| at < scan.free_from) {
            scan.losses += u64::from(skips[at - start].loses);
            exit = skips[at - start].exit;
            next = self.successor(overlaps, at, scan.index);
        }
        let Some(Exit { gram, lag }) = exit else { return false };
        scan.at = middle + usize::from(gram);
        scan.free_from = scan.at + q - usize::from(lag);
        true
    }

    /// Moves `scan` to the next occurrence in its chain of overlapping occurrences, and picks it or counts a
    /// loss (not picked). Returns `Err` once the chain has ended, with an [`Exit`] if it reached the last
    /// q − 1 grams of the body.
    #[inline(always)]
    fn advance(&self, overlaps: &Overlaps, scan: &mut Scan) -> Result<(), Option<Exit>> {
        let Some(next) = self.successor(overlaps, scan.at, scan.index) else {
            let lag = (scan.at + self.sizes.q - scan.free_from) as u16;
            let gram = (scan.at + self.sizes.reach).checked_sub(self.span().end);
            return Err(gram.map(|gram| Exit { gram: gram as u16, lag }));
        };
        (scan.at, scan.index) = (next, self.index_at(next, scan.index));
        if self.decide(overlaps, scan) { Ok(()) } else { Err(None) }
    }

    /// Scans the whole chain of overlapping occurrences that begins where `scan` stands. Returns the number
    /// that are not picked, and the scan's final state if the chain reaches the end of the body.
    fn run(&self, overlaps: &Overlaps, mut scan: Scan) -> (u64, Option<Exit>) {
        if !self.decide(overlaps, &mut scan) {
            return (scan.losses, None);
        }
        loop {
            if let Err(exit) = self.advance(overlaps, &mut scan) {
                return (scan.losses, exit);
            }
        }
    }

    /// For each of the first q − 1 grams of a long body, stores in `skips` how the body's picks change if a
    /// pick from before the body overlaps that gram. Call this before [`Body::scan`], which removes the
    /// overlaps that it follows.
    #[inline(always)]
    pub(super) fn find_skips(&self, overlaps: &Overlaps, skips: &mut Vec<Skip>) {
        let head = self.span().start..self.span().start + self.sizes.q - 1;
        skips.clear();
        if self.middle_of(0).is_some() {
            skips.extend(self.summary(0).skips);
            if skips.iter().all(|skip| skip.exit.is_none()) {
                return;
            }
        } else {
            skips.resize(head.len(), Skip::ALONE);
            let sees_only_bytes = self.middle_of(self.index_at(head.end - 1, 0)).is_none();
            if sees_only_bytes && overlaps.first_in(head.clone()).is_none() {
                return;
            }
        }
        self.run_from_every_skip(overlaps, head, skips);
    }

    fn run_from_every_skip(&self, overlaps: &Overlaps, head: Range<usize>, skips: &mut [Skip]) {
        // `DUE` marks the grams whose entry has not been worked out yet. No real entry has so large a `lag`.
        const DUE: Skip = Skip { loses: false, exit: Some(Exit { gram: 0, lag: u16::MAX }) };
        skips.fill(DUE);
        let mut first = Scan { at: 0, index: 0, free_from: 0, losses: 0 };
        for at in head.clone() {
            if skips[at - head.start] != DUE {
                continue;
            }
            (first.at, first.index) = (at, self.index_at(at, first.index));
            let (mut losses_before, _) = self.run(overlaps, first);
            let (mut next, mut index) = (Some(at), first.index);
            while let Some(skipped) = next.filter(|&next| next < head.end) {
                let (losses, exit) = self.run(overlaps, Scan { free_from: skipped + 1, ..first });
                skips[skipped - head.start] = Skip { loses: losses > losses_before, exit };
                (losses_before, index) = (losses, self.index_at(skipped, index));
                next = self.successor(overlaps, skipped, index);
            }
        }
    }

    /// Fills `lags`, which says for each of the body's last q − 1 grams how many bytes earlier its latest
    /// pick starts. The values come from the long symbol (one whose middle is left out) at the body's end, or
    /// are 0 where no such symbol holds the gram. [`Body::scan`] then overwrites the lags that the body's own
    /// overlapping occurrences reach.
    #[inline(always)]
    fn inherit_lags(&self, lags: &mut Vec<u16>) {
        lags.clear();
        if let Some(tail) =
            self.span().end.checked_sub(self.sizes.reach).filter(|&at| at >= self.span().start)
        {
            let index = self.starts.iter().rposition(|&start| start as usize <= tail).unwrap_or(0);
            if let Some(middle) = self.middle_of(index) {
                lags.extend(self.summary(index).lags.get(tail - middle..).unwrap_or_default());
            }
        }
        lags.resize(self.sizes.q - 1, 0);
    }

    /// Makes the picks along every chain of overlapping occurrences in the body. Fills `lags` with how many
    /// bytes before each of the body's last q − 1 grams its latest pick starts. Each chain's losses
    /// (occurrences that are not picked), times `weight`, are added to `lost` as a negative (wrapped) weight.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        overlaps: &mut Overlaps,
        weight: u64,
        lost: &mut WeightedPlaces,
        lags: &mut Vec<u16>,
    ) {
        self.inherit_lags(lags);
        let (mut rest, mut index) = (self.span(), 0);
        while let Some(at) = overlaps.first_in(rest.clone()) {
            (rest.start, index) = (at + 1, self.index_at(at, index));
            let Some(next) = self.successor(overlaps, at, index) else { continue };
            let mut lag = 0;
            if let Some(middle) = self.middle_of(index) {
                let first_crossing = middle + self.sizes.q - 1;
                if next < first_crossing {
                    continue;
                } else if at < first_crossing {
                    lag = usize::from(self.summary(index).lags[at - middle]);
                }
            }
            let mut scan = Scan { at, index, free_from: at + self.sizes.q - lag, losses: 0 };
            let exit = loop {
                let left = scan.at;
                let advanced = self.advance(overlaps, &mut scan);
                overlaps.remove(left);
                if let Err(exit) = advanced {
                    break exit;
                }
            };
            if let Some(Exit { gram, lag }) = exit {
                lags[usize::from(gram)] = lag;
            }
            lost.add(at, (scan.losses * weight).wrapping_neg());
        }
    }

    /// Subtracts a long body's occurrences that are not picked, through `lost`. Writes the body's summary
    /// (how its picks interact with the text around it) to `out`.
    #[inline(always)]
    pub(super) fn summarize(
        &self,
        overlaps: &mut Overlaps,
        weight: u64,
        lost: &mut WeightedPlaces,
        out: &mut SummaryBuffer,
    ) {
        self.find_skips(overlaps, &mut out.skips);
        self.scan(overlaps, weight, lost, &mut out.lags);
    }
}
