//! Keeps the first and last letters of a shard (its *edges*) while a question reads it, so that the
//! occurrences across its cuts can be counted later.

use std::collections::BTreeSet;

use super::summary::{Chain, EdgeSummary, EntryScan, reach};
use crate::count::passes::PatternPasses;
use crate::error::Result;
use crate::grammar::Segment;
use crate::runtime::Resources;
use crate::text::{Cuts, PassObserver, Reading, Scan, Sought};

pub(crate) struct ShardScan<'a, 't> {
    text: &'a mut Scan<'t>,
    cuts: Cuts<'a>,
    edges: EdgeCollector,
}

/// Keeps the first and the last bytes of a shard's translated text (text rewritten in the question's
/// alphabet), in each pass over it.
struct EdgeCollector {
    /// The length of one edge (the letters kept at each end of the shard), in bytes of the text as rewritten
    /// in the question's alphabet.
    reach: usize,
    /// The first bytes of the shard's text in the current pass, kept for counting across the cut before it.
    /// There are up to twice `reach` of them, so that a short text is kept whole.
    first: Vec<u8>,
    last: Vec<u8>,
    /// The shard's first and last letters from the latest completed pass. The chains (strings that overlap
    /// themselves there) are not filled in.
    summary: EdgeSummary,
}

impl PassObserver for EdgeCollector {
    fn begin_pass(&mut self) {
        (self.first, self.last) = Default::default();
    }

    fn observe(&mut self, segment: Segment<'_>) {
        let len = segment.text_len();
        let append = |out: &mut Vec<u8>, wanted: usize, from_end: bool| {
            let (kept, more) = (out.len(), len.min(wanted as u64));
            let offset = if from_end { len - more } else { 0 };
            out.resize(kept + more as usize, 0);
            segment.extract(offset, &mut out[kept..]);
        };
        let missing = 2 * self.reach - self.first.len();
        append(&mut self.first, missing, false);
        append(&mut self.last, self.reach, true);
        self.last.drain(..self.last.len().saturating_sub(self.reach));
    }

    fn end_pass(&mut self, reading: &Reading) {
        self.summary = if self.first.len() < 2 * self.reach {
            EdgeSummary::Short(reading.export(&self.first))
        } else {
            let (head, tail) =
                (reading.export(&self.first[..self.reach]), reading.export(&self.last));
            EdgeSummary::Long { head, tail, chains: Vec::new() }
        };
    }
}

impl<'a, 't> ShardScan<'a, 't> {
    pub(crate) fn new(text: &'a mut Scan<'t>, cuts: Cuts<'a>, sought: &Sought<'_>) -> Self {
        let summary = EdgeSummary::Short(Vec::new());
        let edges =
            EdgeCollector { reach: reach(sought), first: Vec::new(), last: Vec::new(), summary };
        ShardScan { text, cuts, edges }
    }

    /// Lets `work` read the shard's text between its cuts, and keeps its edges (first and last letters) from
    /// the passes that `work` makes.
    pub(crate) fn observing<T>(&mut self, work: impl FnOnce(&mut Scan<'_>) -> T) -> T {
        let observer = Some(&mut self.edges as &mut dyn PassObserver);
        let mut scan = Scan { cuts: self.cuts, observer, ..Scan::of(self.text.input) };
        let result = work(&mut scan);
        self.text.warnings = scan.warnings;
        result
    }

    /// The shard's edges (first and last letters) and chains (strings whose occurrences overlap there), for
    /// counting across the cuts. Call this after a question has read the text. It makes a pass of its own
    /// only if there are chains.
    pub(crate) fn summary(
        &mut self,
        sought: &mut Sought<'_>,
        resources: &Resources,
    ) -> Result<EdgeSummary> {
        let mut summary = self.edges.summary.clone();
        if let EdgeSummary::Long { head, tail, chains } = &mut summary
            && !sought.overlapping
        {
            let (head, tail) = (sought.reading.import(head)?, sought.reading.import(tail)?);
            *chains =
                self.scan_chains(&self.chained(sought, &head, &tail), &head, sought, resources)?;
        }
        Ok(summary)
    }

    /// The strings that need a [`Chain`]: those with two overlapping occurrences in `head` or `tail` (the
    /// shard's first and last letters), so near to a cut that an occurrence across the cut could overlap
    /// them.
    fn chained<'e>(
        &self,
        sought: &Sought<'_>,
        head: &'e [u8],
        tail: &'e [u8],
    ) -> BTreeSet<&'e [u8]> {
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

    /// Makes a [`Chain`] for each of `strings`, by scanning the shard greedily once undisturbed, and once for
    /// each way in which a pick from the text before could reach into `head`, its first letters.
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
            (resources.workers().for_text(self.text.text_len()), resources.budget()?);
        let outcomes = self.observing(|text| {
            PatternPasses { text, reading, overlapping: false, workers, budget }.count_from(starts)
        });
        let mut outcomes = outcomes?.into_iter();
        for chain in &mut chains {
            let mut undisturbed = None;
            for (scan, (count, exit)) in chain.scans.iter_mut().zip(&mut outcomes) {
                // The count of a scan that starts inside a pick from before the shard includes that pick. If
                // it only equals the count of the undisturbed scan, which comes first, the shard has lost a
                // pick of its own.
                scan.loses = count == *undisturbed.get_or_insert(count) && scan.entry > 0;
                scan.exit = exit;
            }
        }
        Ok(chains)
    }
}
