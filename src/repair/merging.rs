//! Mends records and payloads in place by trial against their checksums: with the bytes of a second copy, or
//! where just one byte is wrong.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;

use super::sightings::Source;
use crate::archive::ranges::Ranged;
use crate::error::Result;
use crate::format::payload::{PayloadChecks, hash};
use crate::runtime::{Budget, Workers};
use crate::store::bytes::{ArchiveBytes, WindowedBytes};
use crate::store::resync;

/// The most bytes that are hashed in trials for one payload, which takes a few seconds, and for all of them.
const MOST_HASHED_FOR_ONE: u64 = 1 << 35;
const MOST_HASHED: u64 = 1 << 38;
/// Every single wrong byte is tried in a payload of at most this many bytes.
const LONGEST_SEARCHED: usize = 1 << 10;

/// Whether `copy` agrees with `archive` in most of the bytes that neither has as zeros.
pub(super) fn is_copy_of(copy: Source<'_>, archive: Source<'_>) -> Result<bool> {
    const PLACES: u64 = 256;
    let (len, mut votes) = (copy.len.min(archive.len), 0i64);
    let (mut ours, mut theirs) = ([0; 64], [0; 64]);
    for offset in (0..len).step_by((len / PLACES).max(64) as usize) {
        archive.read(offset.into(), &mut ours)?;
        copy.read(offset.into(), &mut theirs)?;
        let both = ours.iter().zip(&theirs).filter(|&(&ours, &theirs)| ours != 0 && theirs != 0);
        votes += both.map(|(ours, theirs)| if ours == theirs { 1 } else { -1 }).sum::<i64>();
    }
    Ok(votes >= 0)
}

/// Mends what it can of the archive in `file`, and gives it the end of `copy` if that is longer.
pub(super) fn mend(
    mut file: &File,
    copy: Option<Source<'_>>,
    workers: &Workers,
    budget: Budget,
) -> Result<()> {
    let (own_len, mut theirs) =
        (file.seek(SeekFrom::End(0))?, copy.map(|copy| Ranged::new(copy.bytes)));
    let len = own_len.max(copy.map_or(0, |copy| copy.len));
    theirs
        .iter_mut()
        .try_for_each(|theirs| theirs.copy_to(own_len..len, &mut |piece| file.write_all(piece)))?;
    let theirs = theirs.as_mut().map(|theirs| theirs as &mut dyn ArchiveBytes);
    let followed = resync::follow(
        &mut WindowedBytes::new(&mut file, 0..len),
        0..len,
        theirs,
        workers,
        budget.share(4),
    )?;
    let put = |mut file: &File, offset: u64, bytes: &[u8]| {
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes))
    };
    followed.mended.iter().try_for_each(|(fault, bytes)| put(file, fault.bytes().start, bytes))?;
    let mut allowance = MOST_HASHED;
    for (at, checks) in
        followed.records().filter_map(|found| Some((found.payload_at, found.meaning.payload()?)))
    {
        let can_try = (copy.is_some() || checks.len <= LONGEST_SEARCHED as u64)
            && checks.bytes_from(at).end <= len;
        if !can_try || file.check_payload(at, checks, "").is_ok() {
            continue;
        }
        budget.share(4).spend(checks.len)?;
        let mut trial = Trial {
            payload: vec![0; checks.len as usize],
            checks,
            allowance: allowance.min(MOST_HASHED_FOR_ONE),
            workers,
        };
        allowance -= trial.allowance;
        file.read_exactly(at, &mut trial.payload)?;
        let mut theirs = vec![0; copy.map_or(0, |_| trial.payload.len())];
        copy.into_iter().try_for_each(|copy| copy.read(at.into(), &mut theirs))?;
        if trial.with_one_byte_changed() || trial.merged_with(theirs) {
            put(file, at, &trial.payload)?;
        }
        allowance += trial.allowance;
    }
    Ok(())
}

/// A damaged payload that is changed until it has its hash.
struct Trial<'a> {
    payload: Vec<u8>,
    checks: PayloadChecks,
    /// How many more bytes may be hashed.
    allowance: u64,
    workers: &'a Workers,
}

impl Trial<'_> {
    fn is_right(&mut self) -> bool {
        /// Hashing a short payload takes about as long as hashing this many bytes of a long one.
        const LEAST_COST: u64 = 1 << 10;
        self.allowance = self.allowance.saturating_sub(self.checks.len.max(LEAST_COST));
        hash(&self.payload) == self.checks.hash
    }

    fn with_one_byte_changed(&mut self) -> bool {
        let places = if self.payload.len() <= LONGEST_SEARCHED { self.payload.len() } else { 0 };
        // After 256 steps the byte is as it was.
        (0..places * 256).any(|step| {
            self.payload[step / 256] = self.payload[step / 256].wrapping_add(1);
            self.allowance > 0 && self.is_right()
        })
    }

    /// Tries the ways of taking each stretch in which the copies differ from one or the other.
    fn merged_with(&mut self, mut theirs: Vec<u8>) -> bool {
        if hash(&theirs) == self.checks.hash {
            self.payload = theirs;
            return true;
        }
        let stretches = differences(&mut self.payload, &mut theirs);
        let mut swap = |trial: &mut Trial<'_>, stretch: Range<usize>| {
            trial.workers.poll();
            trial.payload[stretch.clone()].swap_with_slice(&mut theirs[stretch]);
            trial.is_right()
        };
        if let [only] = &stretches[..] {
            // The damage of one copy may end where that of the other starts. Two rounds try either order.
            let mut places = only.clone().chain(only.clone());
            return self.is_right()
                || places.any(|at| self.allowance > 0 && swap(self, at..at + 1));
        }
        // In the order of a Gray code, each way differs from the last in one stretch.
        let mut ways = 1..1u64 << stretches.len().min(63);
        let mut is_right = self.is_right();
        while !is_right
            && self.allowance > 0
            && let Some(way) = ways.next()
        {
            is_right = swap(self, stretches[way.trailing_zeros() as usize].clone());
        }
        is_right
    }
}

/// The stretches in which two copies of a payload differ. Where one has a run of zeros, as a lost sector
/// leaves it, both are given the other's bytes instead.
fn differences(ours: &mut [u8], theirs: &mut [u8]) -> Vec<Range<usize>> {
    /// Differences with fewer equal bytes than this between them are taken to be one fault.
    const WIDEST_GAP: usize = 4;
    const MOST_STRETCHES: usize = 64;
    const SHORTEST_ZEROS: usize = 16;
    let fill_zeros = |bytes: &mut [u8], from: &[u8]| {
        let mut start = 0;
        for run in bytes.chunk_by_mut(|&a, &b| a == 0 && b == 0) {
            start += run.len();
            if run.len() >= SHORTEST_ZEROS && start <= from.len() {
                run.copy_from_slice(&from[start - run.len()..start]);
            }
        }
    };
    fill_zeros(ours, theirs);
    fill_zeros(theirs, ours);
    let mut stretches = Vec::<Range<usize>>::new();
    for at in (0..theirs.len()).filter(|&at| ours[at] != theirs[at]) {
        let is_full = stretches.len() == MOST_STRETCHES;
        match stretches.last_mut().filter(|last| at - last.end < WIDEST_GAP || is_full) {
            Some(last) => last.end = at + 1,
            None => stretches.push(at..at + 1),
        }
    }
    stretches
}
