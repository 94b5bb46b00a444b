//! Joins summaries in order, as the counter joins the symbols of a body.

use std::collections::{BTreeMap, HashMap};

use super::summary::{Chain, EdgeSummary, EntryScan};
use crate::error::Result;
use crate::runtime::Budget;
use crate::text::Sought;

/// What a map spends on an entry beside its string, with the row that is made of it.
const ENTRY_BYTES: usize = 128;

/// For each translated string, what its count in the whole text has over the sum of those in the shards.
pub(crate) fn gains<'o>(
    summaries: impl Iterator<Item = &'o EdgeSummary>,
    sought: &mut Sought<'_>,
    budget: Budget,
) -> Result<BTreeMap<Vec<u8>, u64>> {
    let (mut gains, mut seam) = (BTreeMap::<Vec<u8>, i64>::new(), CutSeam::default());
    let mut add = |string: &[u8], picks: i64| {
        *gains.entry(string.to_vec()).or_default() += picks;
        budget.spend_growing(gains.len() as u64 * (2 * string.len() + ENTRY_BYTES) as u64).map(drop)
    };
    for summary in summaries {
        match summary {
            EdgeSummary::Short(text) => {
                // Its picks are found again with the seam, so those that it had alone are taken back.
                let alone = CutSeam { text: sought.reading.import(text)?, ..CutSeam::default() };
                seam.text.extend(&alone.text);
                alone.close(&[], &[], sought, &mut |string, picks| add(string, -picks))?;
            }
            EdgeSummary::Long { head, tail, chains } => {
                let head = sought.reading.import(head)?;
                let exits = seam.close(&head, chains, sought, &mut add)?;
                let text = sought.reading.import(tail)?;
                seam = CutSeam { tail_len: text.len(), text, exits };
            }
        }
    }
    seam.close(&[], &[], sought, &mut add)?;
    let gained = |(string, gain): (_, i64)| (gain > 0).then_some((string, gain as u64));
    Ok(gains.into_iter().filter_map(gained).collect())
}

/// The tail of a long shard, and the short ones after it.
#[derive(Default)]
struct CutSeam {
    text: Vec<u8>,
    tail_len: usize,
    /// The [`EntryScan::exit`] of each of the long shard's chains.
    exits: HashMap<Vec<u8>, usize>,
}

impl CutSeam {
    /// Ends at the next long shard, which has this `head` and these `chains`. `add` gets the picks that lie in
    /// neither long shard, less those that they cost the second. Returns the exits of that one's chains.
    fn close(
        mut self,
        head: &[u8],
        chains: &[Chain],
        sought: &mut Sought<'_>,
        add: &mut dyn FnMut(&[u8], i64) -> Result<()>,
    ) -> Result<HashMap<Vec<u8>, usize>> {
        // For each chain: its scans, and the entry of the pick that reaches it.
        let mut reached = HashMap::new();
        for Chain { string, scans } in chains {
            reached.insert(sought.reading.import(string)?, (scans, 0));
        }
        let head_start = self.text.len();
        self.text.extend(head);
        for (string, starts) in sought.occurrences(&self.text) {
            let first_new = starts.partition_point(|start| start + string.len() <= self.tail_len);
            let (in_tail, later) = starts.split_at(first_new);
            let (new, in_head) = later.split_at(later.partition_point(|&start| start < head_start));
            let (mut picks, free_from) = match sought.overlapping {
                true => (new.len() as i64, 0),
                false => self.pick(string, in_tail, new),
            };
            if free_from > head_start {
                let loses = match reached.get_mut(string) {
                    Some((scans, entry)) => {
                        *entry = head_start + string.len() - free_from;
                        scan_from(scans, *entry).is_some_and(|scan| scan.loses)
                    }
                    None => in_head.first().is_some_and(|&start| start < free_from),
                };
                picks -= i64::from(loses);
            }
            if picks != 0 {
                add(string, picks)?;
            }
        }
        let exit_of = |(string, (scans, entry)): (_, (&Vec<EntryScan>, _))| {
            Some((string, scan_from(scans, entry)?.exit))
        };
        Ok(reached.into_iter().filter_map(exit_of).collect())
    }

    /// How many of the `new` occurrences the greedy scan picks after those `in_tail`, and where it then is free.
    fn pick(&self, string: &[u8], in_tail: &[usize], new: &[usize]) -> (i64, usize) {
        let free_from = match self.exits.get(string) {
            Some(&exit) => self.tail_len.saturating_sub(exit),
            // If the last one is near enough to matter, it overlaps no other, and so was picked.
            None => in_tail.last().map_or(0, |start| start + string.len()),
        };
        new.iter().fold((0, free_from), |(picks, free_from), &start| match start >= free_from {
            true => (picks + 1, start + string.len()),
            false => (picks, free_from),
        })
    }
}

fn scan_from(scans: &[EntryScan], entry: usize) -> Option<&EntryScan> {
    scans.iter().find(|scan| scan.entry == entry)
}
