//! Follows an archive's records from its start without trusting any map, and finds the way again after damage.
//!
//! Nothing marks where a record starts, and each CRC continues the one before. So after a broken record, the search
//! is for bytes of a record's shape that something else confirms: the CRC of a member's header, or the hash of the
//! payload that follows.

use std::ops::Range;

use super::bytes::{ArchiveBytes, Window};
use super::losses::Fault;
use crate::error::{Error, Result};
use crate::format::frame::Coding;
use crate::format::loose::{self, LONGEST_RECORD, Meaning, Shaped, junk};
use crate::format::records::HEADER_BYTES;
use crate::runtime::{Budget, Workers};

/// The most records in which a single wrong byte is sought. Each try takes about a millisecond.
const MOST_MENDED: u32 = 1000;

pub(crate) struct Found {
    pub meaning: Meaning,
    pub metadata: Vec<u8>,
    /// The offset at which the record ends, and any payload starts.
    pub payload_at: u64,
    crc: u32,
}

impl Found {
    fn of(record: Shaped<'_>, at: u64) -> Result<Found> {
        let (metadata, payload_at) = (record.metadata().to_vec(), at + record.0.len() as u64);
        Ok(Found { meaning: Meaning::of(&metadata)?, metadata, payload_at, crc: record.crc() })
    }

    /// The offset of whatever follows the record and its payload.
    fn end(&self) -> u64 {
        let hidden = if let Meaning::Unfinished(len) = self.meaning { len } else { 0 };
        self.payload_at.saturating_add(self.meaning.payload().map_or(hidden, |checks| checks.len))
    }

    /// Whether the payload is text as it stands, and so may hold the records of another archive.
    fn is_stored(&self) -> bool {
        matches!(&self.meaning, Meaning::Frame(frame) if frame.coding() == Coding::Stored)
    }
}

/// Records that follow each other in one member.
#[derive(Default)]
pub(crate) struct Run {
    /// The fault through which the way was lost just before this run, if it was.
    pub breach: Option<Fault>,
    /// The offset of the member's header, if the run starts with the member's first record.
    pub member_at: Option<u64>,
    pub records: Vec<Found>,
}

impl Run {
    pub(crate) fn is_ended(&self) -> bool {
        self.records
            .last()
            .is_some_and(|last| matches!(last.meaning, Meaning::End | Meaning::Unfinished(_)))
    }
}

#[derive(Default)]
pub(crate) struct Followed {
    /// The runs in order. If the archive's end is lost, the last has a breach and no records.
    pub runs: Vec<Run>,
    /// The headers and records that are damaged but have been worked out, each with its right bytes.
    pub mended: Vec<(Fault, Vec<u8>)>,
}

impl Followed {
    pub(crate) fn records(&self) -> impl Iterator<Item = &Found> {
        self.runs.iter().flat_map(|run| &run.records)
    }

    /// The faults in the archive's headers and records.
    pub(crate) fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.runs
            .iter()
            .filter_map(|run| run.breach.as_ref())
            .chain(self.mended.iter().map(|(fault, _)| fault))
    }
}

struct Follower<'a, 'c> {
    bytes: &'a mut dyn ArchiveBytes,
    copy: Option<&'c mut dyn ArchiveBytes>,
    end: u64,
    followed: Followed,
    mending_left: u32,
    /// How many more bytes of supposed payloads may be hashed in vain, so that forged records cannot make the
    /// search take quadratic time.
    hashing_left: u64,
}

/// Follows the records in `span` of `bytes`. A broken record is taken from `copy` if that has it at the same offset.
pub(crate) fn follow(
    bytes: &mut dyn ArchiveBytes,
    span: Range<u64>,
    copy: Option<&mut dyn ArchiveBytes>,
    workers: &Workers,
    budget: Budget,
) -> Result<Followed> {
    let (Range { start: mut at, end }, followed) = (span, Followed::default());
    let hashing_left = (end - at).saturating_mul(8).saturating_add(1 << 20);
    let mut follower =
        Follower { bytes, copy, end, followed, mending_left: MOST_MENDED, hashing_left };
    for count in 1u64.. {
        workers.poll();
        budget.spend_growing(count * (2 * size_of::<Found>() + size_of::<Run>()) as u64)?;
        let open = follower.followed.runs.last().filter(|run| !run.is_ended());
        let went_on = match open.and_then(|run| run.records.last()).map(|last| last.crc) {
            Some(crc) => follower.continue_run(at, crc)?,
            None if count > 1 && follower.are_zeros_from(at)? => break,
            None => follower.begin_member(at)?,
        };
        if !went_on && !follower.find_way(at)? {
            break;
        }
        at = follower.last().map_or(end, Found::end);
    }
    Ok(follower.followed)
}

impl Follower<'_, '_> {
    fn last(&self) -> Option<&Found> {
        self.followed.runs.last()?.records.last()
    }

    fn window(&mut self, at: u64, len: usize) -> Result<Vec<u8>> {
        Ok(Window::of(self.bytes, at..self.end.min(at.saturating_add(len as u64)))?.bytes)
    }

    /// Whether nothing but zeros follows the offset `at`, which is so at the end too.
    fn are_zeros_from(&mut self, mut at: u64) -> Result<bool> {
        for len in [1].into_iter().chain(std::iter::repeat(1 << 16)) {
            match &self.window(at, len)?[..] {
                [] => break,
                window if window.iter().any(|&byte| byte != 0) => return Ok(false),
                window => at += window.len() as u64,
            }
        }
        Ok(true)
    }

    fn continue_run(&mut self, at: u64, crc: u32) -> Result<bool> {
        let found = self.record_at(at, crc)?.zip(self.followed.runs.last_mut());
        Ok(found.map(|(found, run)| run.records.push(found)).is_some())
    }

    fn begin_member(&mut self, at: u64) -> Result<bool> {
        let header = self.window(at, HEADER_BYTES)?;
        loose::refuse_later_version(&header)?;
        let first_at = at.saturating_add(HEADER_BYTES as u64);
        let Some(first) = self.record_at(first_at, loose::header_crc())? else { return Ok(false) };
        if header != loose::header() {
            let fault = Fault::of(Error::damaged("a header fails its checksum"), at..first_at)?;
            self.followed.mended.push((fault, loose::header()));
        }
        self.followed.runs.push(Run { breach: None, member_at: Some(at), records: vec![first] });
        Ok(true)
    }

    /// The record at the offset `at` that continues `crc`: as it stands, from the copy, or with one byte mended.
    fn record_at(&mut self, at: u64, crc: u32) -> Result<Option<Found>> {
        let sound = |bytes: &[u8]| {
            Some(Shaped::at_start_of(bytes).filter(|record| record.continues(crc))?.0.to_vec())
        };
        let unless_malformed = |record: &[u8]| match Found::of(Shaped(record), at) {
            Err(error) if error.is_damage() => Ok(None),
            found => found.map(Some),
        };
        let own = self.window(at, LONGEST_RECORD)?;
        if let Some(record) = sound(&own) {
            return unless_malformed(&record);
        }
        let theirs = self
            .copy
            .as_mut()
            .map(|copy| Window::of(*copy, at..at.saturating_add(own.len() as u64)));
        let mut record = theirs.transpose()?.and_then(|window| sound(&window.bytes));
        let is_guessed = record.is_none() && self.mending_left > 0;
        if is_guessed {
            self.mending_left -= 1;
            record = loose::with_one_byte_mended(&own, crc);
        }
        let Some((found, record)) =
            record.and_then(|record| Some((unless_malformed(&record).ok()??, record)))
        else {
            return Ok(None);
        };
        if is_guessed && found.meaning.payload().is_some() && !self.has_sound_payload(&found)? {
            return Ok(None);
        }
        let fault = Fault::of(Error::damaged("a record fails its checksum"), at..found.payload_at)?;
        self.followed.mended.push((fault, record));
        Ok(Some(found))
    }

    fn has_sound_payload(&mut self, found: &Found) -> Result<bool> {
        let is_affordable =
            found.end() <= self.end && found.end() - found.payload_at <= self.hashing_left;
        let Some(checks) = found.meaning.payload().filter(|_| is_affordable) else {
            return Ok(false);
        };
        match self.bytes.check_payload(found.payload_at, checks, "") {
            Err(error) if error.is_damage() => {
                self.hashing_left -= checks.len;
                Ok(false)
            }
            checked => checked.map(|()| true),
        }
    }

    /// Begins a run at the next record that can be confirmed, when there is none at the offset `at`, where one
    /// should be. Returns false if there is none up to the archive's end.
    fn find_way(&mut self, at: u64) -> Result<bool> {
        // Bytes may be missing from the latest payload, so that the next record comes sooner than it says.
        let (mut from, last) =
            (at.min(self.end), self.followed.runs.last_mut().and_then(|run| run.records.pop()));
        let follows_member = last.as_ref().is_some_and(|last| matches!(last.meaning, Meaning::End));
        let is_between_members = follows_member || last.is_none();
        if let Some(last) = last {
            let may_be_short = last.meaning.payload().is_some() && !last.is_stored();
            from = if may_be_short && !self.has_sound_payload(&last)? {
                last.payload_at
            } else {
                from
            };
            self.followed
                .runs
                .last_mut()
                .into_iter()
                .zip([last])
                .for_each(|(run, last)| run.records.push(last));
        }
        let next = self.search(from)?;
        let resumed = next.as_ref().map_or(self.end, |(start, _)| *start);
        let headless = next
            .as_ref()
            .filter(|(_, run)| run.member_at.is_none())
            .map(|(_, run)| &run.records[0]);
        let is_at_end_record = Shaped::at_start_of(&self.window(at, 7)?)
            .is_some_and(|record| record.metadata() == [0]);
        if (is_between_members && (is_at_end_record || (headless.is_some() && resumed == at)))
            || (resumed < at && headless.is_some_and(Found::is_stored))
        {
            self.drop_inner_archive();
        }
        let cause = match next.is_none() && self.end.saturating_sub(at) < LONGEST_RECORD as u64 {
            true => Error::truncated(),
            false if follows_member && self.window(at, HEADER_BYTES)? != loose::header() => junk(),
            false => Error::damaged("its records cannot be followed"),
        };
        let breach = Some(Fault::of(cause, at.min(resumed)..resumed)?);
        let is_found = next.is_some();
        self.followed.runs.push(Run { breach, ..next.map(|(_, run)| run).unwrap_or_default() });
        Ok(is_found)
    }

    /// Drops the members that have been followed since the latest breach. They have turned out to lie in the
    /// payload of a stored frame whose record is lost, and so are another archive that was stored in this one.
    fn drop_inner_archive(&mut self) {
        let runs = &mut self.followed.runs;
        let first = runs.iter().rposition(|run| run.breach.is_some());
        if let Some(first) = first.filter(|&first| runs[first].member_at.is_some()) {
            let breach = runs.drain(first..).next().and_then(|run| run.breach);
            runs.push(Run { breach, ..Run::default() });
        }
    }

    /// The first record from the offset `from` on that can be confirmed, as a run, and the offset at which it starts.
    fn search(&mut self, from: u64) -> Result<Option<(u64, Run)>> {
        const STEP_BYTES: usize = 16 << 10;
        for start in (from..self.end).step_by(STEP_BYTES) {
            let window = self.window(start, STEP_BYTES + LONGEST_RECORD)?;
            for inside in 0..window.len().min(STEP_BYTES) {
                let Some(record) = Shaped::at_start_of(&window[inside..]) else { continue };
                let at = start + inside as u64;
                let Ok(found) = Found::of(record, at) else { continue };
                let member_at = at
                    .checked_sub(HEADER_BYTES as u64)
                    .filter(|_| record.continues(loose::header_crc()));
                // Almost any bytes pass for a record of an unknown kind.
                let is_known = !matches!(found.meaning, Meaning::Skippable(_, None));
                if record.continues(loose::header_crc())
                    || (is_known && self.has_sound_payload(&found)?)
                {
                    return Ok(Some((
                        member_at.unwrap_or(at).max(from),
                        Run { breach: None, member_at, records: vec![found] },
                    )));
                }
            }
        }
        Ok(None)
    }
}
