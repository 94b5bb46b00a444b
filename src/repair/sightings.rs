//! Finds the parity sets in a damaged archive by their tags, without relying on any of its records.

use std::collections::BTreeMap;

use crate::archive::ranges::{Ranged, ReadAt};
use crate::error::Result;
use crate::format::parity::{ParitySet, TAG_BYTES, TAG_MAGIC};
use crate::format::records::parity_extent;
use crate::runtime::{Budget, Workers};
use crate::store::bytes::ArchiveBytes;

/// The most places at which the tags of one set may put its bytes.
const MOST_ORIGINS: usize = 4;

/// One copy of the archive. An offset may lie outside it, as when its start or its end is missing.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub bytes: &'a dyn ReadAt,
    pub len: u64,
}

impl Source<'_> {
    /// Fills `out` from `offset` on, with zeros for whatever lies outside.
    pub(super) fn read(self, offset: i128, out: &mut [u8]) -> Result<()> {
        let (before, rest) = out.split_at_mut((-offset).clamp(0, out.len() as i128) as usize);
        before.fill(0);
        let len =
            Ranged::new(self.bytes).read_all(offset.clamp(0, self.len.into()) as u64, rest)?;
        rest[len..].fill(0);
        Ok(())
    }
}

/// A set whose tags have been seen.
pub(super) struct Sighting {
    pub set: ParitySet,
    /// The offsets at which the covered bytes may start, the likeliest first. There are several if bytes have been
    /// cut out or put in, which shifts those after them.
    pub origins: Vec<i128>,
    /// The offset at which the set's member ends.
    pub end: i128,
}

/// The length in bytes of the range that `set` covers, with the set's own member.
pub(super) fn whole_len(set: &ParitySet) -> u64 {
    set.span + parity_extent(set).end
}

/// The sets that have a tag in any of `sources`, in the order of their ends. The first source is the archive itself.
/// Unless `trusts_copy` is set, another source only adds places for the sets that the archive has.
pub(super) fn find(
    sources: &[Source<'_>],
    trusts_copy: bool,
    workers: &Workers,
    budget: Budget,
) -> Result<Vec<Sighting>> {
    const BYTES_PER_SIGHTING: usize = 256;
    let (mut by_set, mut count) = (BTreeMap::<ParitySet, Vec<Sighting>>::new(), 0);
    let all_bytes: u64 = sources.iter().map(|source| source.len).sum();
    for (nth, source) in sources.iter().enumerate() {
        for_each_tag(*source, workers, |set, origin| {
            let (alike, end) =
                (by_set.entry(set).or_default(), origin + i128::from(whole_len(&set)));
            // Archives that were joined may have the same set twice, but never this near each other.
            let reach = if nth == 0 { parity_extent(&set).end.into() } else { i128::MAX };
            let nearest = alike.iter_mut().rev().take(64).min_by_key(|seen| (seen.end - end).abs());
            match nearest.filter(|seen| (seen.end - end).abs() < reach) {
                Some(seen)
                    if seen.origins.contains(&origin) || seen.origins.len() == MOST_ORIGINS => {}
                Some(seen) => {
                    seen.origins.push(origin);
                    seen.end = if nth == 0 { end } else { seen.end };
                }
                // A set needs as many sound bytes as it covers, so a longer one is forged or beyond help.
                None if set.span > all_bytes || (nth > 0 && !trusts_copy) => {}
                None => {
                    alike.push(Sighting { set, origins: vec![origin], end });
                    count += 1;
                }
            }
            budget.spend_growing(((count + by_set.len()) * BYTES_PER_SIGHTING) as u64).map(drop)
        })?;
    }
    let mut all = Vec::from_iter(by_set.into_values().flatten());
    all.sort_by_key(|seen| seen.end);
    Ok(all)
}

/// Calls `found` for each sound tag in `source`, with its set and the offset at which that set's range would start.
fn for_each_tag(
    source: Source<'_>,
    workers: &Workers,
    mut found: impl FnMut(ParitySet, i128) -> Result<()>,
) -> Result<()> {
    const STEP_BYTES: usize = 256 << 10;
    let mut window = vec![0; source.len.min(STEP_BYTES as u64) as usize + TAG_BYTES - 1];
    for start in (0..source.len).step_by(STEP_BYTES) {
        workers.poll();
        source.read(start.into(), &mut window)?;
        for inside in memchr::memmem::find_iter(&window, &TAG_MAGIC) {
            let Some((set, row)) = window[inside..].first_chunk().and_then(ParitySet::of_tag)
            else {
                continue;
            };
            let from_origin = set.span + parity_extent(&set).start + set.tag_at(row);
            found(set, i128::from(start + inside as u64) - i128::from(from_origin))?;
        }
    }
    Ok(())
}
