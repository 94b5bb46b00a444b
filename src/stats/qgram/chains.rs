//! The greedy scan along chains of overlapping occurrences, within one body.
//!
//! The scan picks an occurrence unless its latest pick overlaps it; every other one is a loss. The
//! non-overlapping frequency is the overlapping one less the losses. A long symbol's own losses are
//! counted in its own rule, so a body counts only how its scan differs from that symbol's.

use std::ops::Range;

use super::links::Links;
use super::summary::{Exit, Skip, Summary, SummaryBuffer};
use super::window::{PLAIN, Sizes};
use crate::grammar::SymbolId;
use crate::stats::tables::places::WeightedPlaces;

pub(super) struct Body<'a, F> {
    pub sizes: Sizes,
    pub symbols: &'a [SymbolId],
    /// Where each symbol's part of the window starts, and then where the body ends.
    pub starts: &'a [u32],
    pub summary_of: F,
}

/// A scan that stands on one occurrence.
#[derive(Clone, Copy)]
struct Scan {
    at: usize,
    /// The part that the occurrence starts in.
    part: usize,
    /// Where the latest pick ends.
    free_from: usize,
    losses: u64,
}

impl<'a, F: Fn(SymbolId) -> Summary<'a>> Body<'a, F> {
    #[inline(always)]
    fn start_of(&self, part: usize) -> usize {
        self.starts[part] as usize
    }

    #[inline(always)]
    fn span(&self) -> Range<usize> {
        self.start_of(0)..self.start_of(self.symbols.len())
    }

    /// Where a part's hidden middle lies, unless it is written out whole.
    #[inline(always)]
    fn middle_of(&self, part: usize) -> Option<usize> {
        let (start, reach) = (self.start_of(part), self.sizes.reach);
        let long = self.start_of(part + 1) - start == 2 * reach && self.symbols[part] != PLAIN;
        long.then_some(start + reach)
    }

    #[inline(always)]
    fn summary(&self, part: usize) -> Summary<'a> {
        (self.summary_of)(self.symbols[part])
    }

    /// The part that holds `at`, which is `part` or a later one.
    #[inline(always)]
    fn part_at(&self, at: usize, mut part: usize) -> usize {
        while self.start_of(part + 1) <= at {
            part += 1;
        }
        part
    }

    /// The next occurrence, if it overlaps the one at `at` and the window truly shows both.
    #[inline(always)]
    fn successor(&self, links: &Links, at: usize, part: usize) -> Option<usize> {
        // A link is shorter than the edge of a long symbol, so it reaches no later part's middle.
        let limit = self.middle_of(part).filter(|&middle| at < middle).unwrap_or(self.span().end);
        links.next(at).filter(|next| next + self.sizes.q <= limit)
    }

    /// Decides on the occurrence that `scan` stands on. If that begins a long symbol's part of the
    /// chain, moves to the end of that part, or returns false if the chain ends out of sight.
    #[inline(always)]
    fn decide(&self, links: &Links, scan: &mut Scan) -> bool {
        let q = self.sizes.q;
        let Some(middle) = self.middle_of(scan.part).filter(|&middle| scan.at < middle) else {
            let picked = scan.at >= scan.free_from;
            scan.losses += u64::from(!picked);
            scan.free_from = if picked { scan.at + q } else { scan.free_from };
            return true;
        };
        let (start, Summary { skips, lags }) = (self.start_of(scan.part), self.summary(scan.part));
        let undisturbed = |Exit { gram, .. }| Exit { gram, lag: lags[usize::from(gram)] };
        let mut exit = skips[scan.at - start].exit.map(undisturbed);
        let mut next = Some(scan.at);
        while let Some(at) = next.filter(|&at| at < scan.free_from) {
            scan.losses += u64::from(skips[at - start].loses);
            exit = skips[at - start].exit;
            next = self.successor(links, at, scan.part);
        }
        let Some(Exit { gram, lag }) = exit else { return false };
        scan.at = middle + usize::from(gram);
        scan.free_from = scan.at + q - usize::from(lag);
        true
    }

    /// Moves to the chain's next occurrence and decides on it. `Err` is how the chain ended.
    #[inline(always)]
    fn step(&self, links: &Links, scan: &mut Scan) -> Result<(), Option<Exit>> {
        let Some(next) = self.successor(links, scan.at, scan.part) else {
            let lag = (scan.at + self.sizes.q - scan.free_from) as u16;
            let gram = (scan.at + self.sizes.reach).checked_sub(self.span().end);
            return Err(gram.map(|gram| Exit { gram: gram as u16, lag }));
        };
        (scan.at, scan.part) = (next, self.part_at(next, scan.part));
        if self.decide(links, scan) { Ok(()) } else { Err(None) }
    }

    /// The losses and the exit of the whole chain that begins where `scan` stands.
    fn run(&self, links: &Links, mut scan: Scan) -> (u64, Option<Exit>) {
        if !self.decide(links, &mut scan) {
            return (scan.losses, None);
        }
        loop {
            if let Err(exit) = self.step(links, &mut scan) {
                return (scan.losses, exit);
            }
        }
    }

    /// The skips of a long body. Call it before [`Body::scan`], which uses the links up.
    #[inline(always)]
    pub(super) fn find_skips(&self, links: &Links, skips: &mut Vec<Skip>) {
        let head = self.span().start..self.span().start + self.sizes.q - 1;
        skips.clear();
        if self.middle_of(0).is_some() {
            skips.extend(self.summary(0).skips);
            if skips.iter().all(|skip| skip.exit.is_none()) {
                return;
            }
        } else {
            skips.resize(head.len(), Skip::ALONE);
            let sees_only_bytes = self.middle_of(self.part_at(head.end - 1, 0)).is_none();
            if sees_only_bytes && links.first_in(head.clone()).is_none() {
                return;
            }
        }
        self.run_from_every_skip(links, head, skips);
    }

    fn run_from_every_skip(&self, links: &Links, head: Range<usize>, skips: &mut [Skip]) {
        // Marks the grams that no chain has reached yet; no true exit has such a lag.
        const DUE: Skip = Skip { loses: false, exit: Some(Exit { gram: 0, lag: u16::MAX }) };
        skips.fill(DUE);
        let mut first = Scan { at: 0, part: 0, free_from: 0, losses: 0 };
        for at in head.clone() {
            if skips[at - head.start] != DUE {
                continue;
            }
            (first.at, first.part) = (at, self.part_at(at, first.part));
            let (mut losses_before, _) = self.run(links, first);
            let (mut next, mut part) = (Some(at), first.part);
            while let Some(skipped) = next.filter(|&next| next < head.end) {
                let (losses, exit) = self.run(links, Scan { free_from: skipped + 1, ..first });
                skips[skipped - head.start] = Skip { loses: losses > losses_before, exit };
                (losses_before, part) = (losses, self.part_at(skipped, part));
                next = self.successor(links, skipped, part);
            }
        }
    }

    /// The lags that the body's end has unless a chain of the body itself reaches it.
    #[inline(always)]
    fn inherit_lags(&self, lags: &mut Vec<u16>) {
        lags.clear();
        if let Some(tail) =
            self.span().end.checked_sub(self.sizes.reach).filter(|&at| at >= self.span().start)
        {
            let part = self.starts.iter().rposition(|&start| start as usize <= tail).unwrap_or(0);
            if let Some(middle) = self.middle_of(part) {
                lags.extend(self.summary(part).lags.get(tail - middle..).unwrap_or_default());
            }
        }
        lags.resize(self.sizes.q - 1, 0);
    }

    /// Scans every chain, adds its losses to `lost`, and finds the body's lags.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        links: &mut Links,
        weight: u64,
        lost: &mut WeightedPlaces,
        lags: &mut Vec<u16>,
    ) {
        self.inherit_lags(lags);
        let (mut rest, mut part) = (self.span(), 0);
        while let Some(at) = links.first_in(rest.clone()) {
            (rest.start, part) = (at + 1, self.part_at(at, part));
            let Some(next) = self.successor(links, at, part) else { continue };
            let mut lag = 0;
            if let Some(middle) = self.middle_of(part) {
                let first_crossing = middle + self.sizes.q - 1;
                if next < first_crossing {
                    continue;
                } else if at < first_crossing {
                    lag = usize::from(self.summary(part).lags[at - middle]);
                }
            }
            let mut scan = Scan { at, part, free_from: at + self.sizes.q - lag, losses: 0 };
            let exit = loop {
                let left = scan.at;
                let stepped = self.step(links, &mut scan);
                links.remove(left);
                if let Err(exit) = stepped {
                    break exit;
                }
            };
            if let Some(Exit { gram, lag }) = exit {
                lags[usize::from(gram)] = lag;
            }
            lost.add(at, (scan.losses * weight).wrapping_neg());
        }
    }

    /// Scans a long body and finds its summary.
    #[inline(always)]
    pub(super) fn summarize(
        &self,
        links: &mut Links,
        weight: u64,
        lost: &mut WeightedPlaces,
        out: &mut SummaryBuffer,
    ) {
        self.find_skips(links, &mut out.skips);
        self.scan(links, weight, lost, &mut out.lags);
    }
}
