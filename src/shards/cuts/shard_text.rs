//! A text that was cut out of a longer one, and that keeps its edges while it is read.

use std::collections::BTreeSet;

use super::summary::{Chain, EdgeSummary, EntryScan, reach};
use crate::count::passes::PatternPasses;
use crate::error::Result;
use crate::grammar::{GrammarSize, Segment};
use crate::runtime::{Budget, Resources, Workers};
use crate::text::{Cuts, Reading, ScanPlan, ScanVisitor, Sought, Text};
use crate::warning::Warnings;

pub(crate) struct ShardText<'a, T> {
    text: &'a mut T,
    cuts: Cuts<'a>,
    reach: usize,
    /// From the latest pass, and without chains.
    summary: EdgeSummary,
}

/// The first and the last bytes of a translated text so far.
struct EdgeCollector {
    reach: usize,
    /// Up to two edges, which is all of a short text.
    first: Vec<u8>,
    last: Vec<u8>,
}

impl EdgeCollector {
    fn take(&mut self, segment: Segment<'_>) {
        let len = segment.text_len();
        let append = |out: &mut Vec<u8>, wanted: usize, from_end: bool| {
            let (kept, more) = (out.len(), len.min(wanted as u64));
            let offset = if from_end { len - more } else { 0 };
            out.resize(kept + more as usize, 0);
            match segment {
                Segment::Plain(text) => {
                    out[kept..].copy_from_slice(&text[offset as usize..][..more as usize])
                }
                Segment::Grammar(grammar) => _ = grammar.extract(offset, &mut out[kept..]),
            }
        };
        let missing = 2 * self.reach - self.first.len();
        append(&mut self.first, missing, false);
        append(&mut self.last, self.reach, true);
        self.last.drain(..self.last.len().saturating_sub(self.reach));
    }

    fn into_summary(self, reading: &Reading) -> EdgeSummary {
        if self.first.len() < 2 * self.reach {
            return EdgeSummary::Short(reading.export(&self.first));
        }
        let (head, tail) = (reading.export(&self.first[..self.reach]), reading.export(&self.last));
        EdgeSummary::Long { head, tail, chains: Vec::new() }
    }
}

impl<'a, T: Text> ShardText<'a, T> {
    pub(crate) fn new(text: &'a mut T, cuts: Cuts<'a>, sought: &Sought<'_>) -> Self {
        ShardText { text, cuts, reach: reach(sought), summary: EdgeSummary::Short(Vec::new()) }
    }

    /// Call it after a question has read the text. Only if there are chains does it take a pass of its own.
    pub(crate) fn summary(
        &mut self,
        sought: &mut Sought<'_>,
        resources: &Resources,
    ) -> Result<EdgeSummary> {
        let mut summary = self.summary.clone();
        if let EdgeSummary::Long { head, tail, chains } = &mut summary
            && !sought.overlapping
        {
            let (head, tail) = (sought.reading.import(head)?, sought.reading.import(tail)?);
            *chains =
                self.scan_chains(&self.chained(sought, &head, &tail), &head, sought, resources)?;
        }
        Ok(summary)
    }

    /// The strings that overlap themselves where an occurrence across a cut could reach them.
    fn chained<'t>(
        &self,
        sought: &Sought<'_>,
        head: &'t [u8],
        tail: &'t [u8],
    ) -> BTreeSet<&'t [u8]> {
        let mut chained = BTreeSet::new();
        let mut look = |edge, is_exposed: &dyn Fn(usize, &[usize]) -> bool| {
            for (string, starts) in sought.occurrences(edge) {
                let len = string.len();
                if starts.windows(2).any(|pair| pair[1] < pair[0] + len && is_exposed(len, pair)) {
                    chained.insert(string);
                }
            }
        };
        // An occurrence across a cut has one byte or more on its other side, so it reaches `len - 1` bytes in.
        let starts_within_reach = |len: usize, pair: &[usize]| pair[0] < len - 1;
        let ends_within_reach = |len: usize, pair: &[usize]| tail.len() - (pair[1] + len) < len - 1;
        if self.cuts.lead_in.is_some() {
            look(head, &starts_within_reach);
        }
        if self.cuts.is_continued {
            look(tail, &ends_within_reach);
        }
        chained
    }

    fn scan_chains(
        &mut self,
        strings: &BTreeSet<&[u8]>,
        head: &[u8],
        sought: &Sought<'_>,
        resources: &Resources,
    ) -> Result<Vec<Chain>> {
        if strings.is_empty() {
            return Ok(Vec::new());
        }
        let (mut reading, mut chains, mut starts) = (sought.reading.anew(), Vec::new(), Vec::new());
        for string in strings {
            let exported = sought.reading.export(string);
            let own = reading.import(&exported)?;
            let entries =
                (0..string.len()).filter(|&entry| entry == 0 || head.starts_with(&string[entry..]));
            let scans =
                Vec::from_iter(entries.map(|entry| EntryScan { entry, loses: false, exit: 0 }));
            resources.budget()?.spend((scans.len() as u64).saturating_mul(own.len() as u64))?;
            starts.extend(scans.iter().map(|scan| (own.clone(), scan.entry)));
            chains.push(Chain { string: exported, scans });
        }
        let (workers, budget) =
            (resources.workers().for_text(self.text_len()), resources.budget()?);
        let mut passes = PatternPasses { text: self, reading, overlapping: false, workers, budget };
        let mut outcomes = passes.count_from(starts)?.into_iter();
        for chain in &mut chains {
            let mut undisturbed = None;
            for (scan, (count, exit)) in chain.scans.iter_mut().zip(&mut outcomes) {
                // The count of a scan with an entry includes the pick from outside.
                scan.loses = count == *undisturbed.get_or_insert(count) && scan.entry > 0;
                scan.exit = exit;
            }
        }
        Ok(chains)
    }
}

impl<T: Text> Text for ShardText<'_, T> {
    fn text_len(&self) -> u64 {
        self.text.text_len()
    }

    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64 {
        self.text.most_memory(beside)
    }

    fn scan(
        &mut self,
        plan: ScanPlan,
        budget: Budget,
        beside: &dyn Fn(GrammarSize) -> u64,
        visit: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        self.text.scan(plan, budget, beside, visit)
    }

    fn warn(&mut self, warnings: Warnings) {
        self.text.warn(warnings);
    }

    fn scan_as(
        &mut self,
        reading: &mut Reading,
        workers: &Workers,
        budget: Budget,
        tables: &dyn Fn(GrammarSize) -> u64,
        mut visit: impl FnMut(Segment<'_>, &[usize], Budget) -> Result<()> + Send,
    ) -> Result<()> {
        let mut ends = EdgeCollector { reach: self.reach, first: Vec::new(), last: Vec::new() };
        let visit = |segment: Segment<'_>, breaks: &[usize], budget| {
            ends.take(segment);
            visit(segment, breaks, budget)
        };
        self.text.scan_between(self.cuts, reading, workers, budget, tables, visit)?;
        self.summary = ends.into_summary(reading);
        Ok(())
    }
}
