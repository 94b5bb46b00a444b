//! Computes the counts that are missed when shards are counted separately. It goes through the first and last
//! letters of all shards in order, and counts the occurrences around each cut.

use std::collections::{BTreeMap, HashMap};

use super::summary::{Chain, EdgeSummary, EntryScan};
use crate::error::Result;
use crate::runtime::Budget;
use crate::text::Sought;

/// The bytes of memory that a map entry and the row made from it take, not counting the string itself.
const ENTRY_BYTES: usize = 128;

/// For each string, as rewritten in the question's alphabet, by how much its count in the whole text exceeds
/// the sum of its counts in the shards. `summaries` must be in the order of the text. Strings that gain
/// nothing are left out.
pub(crate) fn gains<'o>(
    summaries: impl Iterator<Item = &'o EdgeSummary>,
    sought: &mut Sought<'_>,
    budget: Budget,
) -> Result<BTreeMap<Vec<u8>, u64>> {
    let (mut gains, mut around) = (BTreeMap::<Vec<u8>, i64>::new(), AroundCut::default());
    let mut add = |string: &[u8], picks: i64| {
        *gains.entry(string.to_vec()).or_default() += picks;
        budget.spend_growing(gains.len() as u64 * (2 * string.len() + ENTRY_BYTES) as u64).map(drop)
    };
    for summary in summaries {
        match summary {
            EdgeSummary::Short(text) => {
                // A short shard is kept whole, and its picks are found again when the text around its cuts is
                // searched, so subtract the picks that the shard counted alone.
                let alone =
                    AroundCut { text: sought.reading.import(text)?, ..AroundCut::default() };
                around.text.extend(&alone.text);
                alone.close(&[], &[], sought, &mut |string, picks| add(string, -picks))?;
            }
            EdgeSummary::Long { head, tail, chains } => {
                let head = sought.reading.import(head)?;
                let exits = around.close(&head, chains, sought, &mut add)?;
                let text = sought.reading.import(tail)?;
                around = AroundCut { tail_len: text.len(), text, exits };
            }
        }
    }
    around.close(&[], &[], sought, &mut add)?;
    let gained = |(string, gain): (_, i64)| (gain > 0).then_some((string, gain as u64));
    Ok(gains.into_iter().filter_map(gained).collect())
}

/// The text around a cut, in the question's alphabet: the tail (last letters) of a long shard, followed by
/// any shards after it that are short enough to be kept whole.
#[derive(Default)]
struct AroundCut {
    text: Vec<u8>,
    /// The number of bytes at the start of `text` that are the last letters of the long shard before the cut.
    tail_len: usize,
    /// How a non-overlapping count left the shard before a cut, so that it can be continued across the cut.
    /// For each string whose occurrences overlap at an end of that shard, this is the most bytes before the
    /// shard's end at which a pick across the cut may start.
    exits: HashMap<Vec<u8>, usize>,
}

impl AroundCut {
    /// Counts the occurrences around a cut, up to the next long shard (one that is not kept whole). `head` is
    /// its first letters, and `chains` the strings whose occurrences overlap at its ends. For each string,
    /// `add` gets the number of picks that lie wholly in neither long shard, minus any pick that they cost
    /// the next shard. Returns, for each chain, the most bytes before that shard's end at which a pick across
    /// the next cut may start.
    fn close(
        mut self,
        head: &[u8],
        chains: &[Chain],
        sought: &mut Sought<'_>,
        add: &mut dyn FnMut(&[u8], i64) -> Result<()>,
    ) -> Result<HashMap<Vec<u8>, usize>> {
        // Maps each string that overlaps itself at an end of the next shard to the outcomes of its possible
        // greedy scans, and to the `EntryScan::entry` of the pick that reaches into the next shard, which is
        // 0 until such a pick is found.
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

    /// Continues the greedy scan for `string`. `in_tail` has the starts of the occurrences inside the tail
    /// (the last letters of the shard before the cut), and `new` those of the later ones. Returns how many of
    /// `new` are picked, and the first offset in `text` at which another pick may start.
    fn pick(&self, string: &[u8], in_tail: &[usize], new: &[usize]) -> (i64, usize) {
        let free_from = match self.exits.get(string) {
            Some(&exit) => self.tail_len.saturating_sub(exit),
            // No scan was kept for the string, so it does not overlap itself near the cut. If its last
            // occurrence in the tail is near enough to the cut to matter, that occurrence overlaps no other,
            // and so was picked.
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
