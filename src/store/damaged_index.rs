//! Builds the index of a damaged archive from the records that could be followed. Each breach between them becomes
//! a frame of lost text, and a file keeps its name only if its place is certain.

use std::ops::Range;

use hashbrown::HashMap;

use super::bytes::ArchiveBytes;
use super::directory::{Directory, PayloadPlace};
use super::index::{FrameEntry, FrameIndex};
use super::losses::{Breach, Fault};
use super::protection::PlacedSet;
use super::resync::{Followed, Found, Run};
use crate::error::Result;
use crate::format::continuation::{Continuation, FileSoFar};
use crate::format::files::{FileInfo, FileList};
use crate::format::frame::Frame;
use crate::format::lineage::Lineage;
use crate::format::loose::{Meaning, files_in};
use crate::runtime::Budget;

/// The index of a damaged archive, and what else its records would have told a reader.
pub(crate) struct DamagedIndex {
    pub index: FrameIndex,
    pub files: Vec<(FileInfo, Range<u64>)>,
    /// Where in the text each of those `files` starts that is only a piece, since it goes on after a breach.
    pub interrupted: Vec<u64>,
    pub members: u64,
    /// The faults in the tables of files.
    pub faults: Vec<Fault>,
}

/// One entry of a member's list of files.
enum Listed {
    File(FileInfo, u64),
    Continuation(Continuation),
    /// A table that is damaged, so that the number and the lengths of its files are unknown.
    Unknown,
}

impl Listed {
    fn len(&self) -> u64 {
        match self {
            Listed::File(_, len) => *len,
            Listed::Continuation(continuation) => continuation.len,
            Listed::Unknown => 0,
        }
    }
}

struct Builder {
    entries: Vec<FrameEntry>,
    /// The frames since the latest breach.
    lineage: Lineage,
    /// The index in `entries` of the latest breach.
    breach: Option<usize>,
    /// The ranges of `entries` that are groups so far.
    groups: Vec<Range<usize>>,
    /// The bytes of text in the run before the latest breach, if that run lacks its end.
    unended_len: u64,
    files: FileList,
    interrupted: Vec<u64>,
    /// The index of the latest file with each CRC of its name.
    by_name: HashMap<u32, usize>,
    faults: Vec<Fault>,
}

impl DamagedIndex {
    /// Indexes the records that were `followed` in `bytes`, where the archive starts at the offset `origin`.
    pub(crate) fn of(
        followed: &Followed,
        bytes: &mut dyn ArchiveBytes,
        origin: u64,
        budget: Budget,
    ) -> Result<DamagedIndex> {
        let (entries, lineage, breach, groups, interrupted, by_name, faults) = Default::default();
        let files = FileList::within(budget);
        let mut builder = Builder {
            entries,
            lineage,
            breach,
            groups,
            unended_len: 0,
            files,
            interrupted,
            by_name,
            faults,
        };
        let (mut directory, mut parity) = (Directory::default(), Vec::new());
        for run in &followed.runs {
            let text = builder.add_frames(run)?;
            let listed = builder.listed_in(run, bytes, budget)?;
            builder.add_files(run, listed, text.clone())?;
            builder.unended_len = if run.is_ended() { 0 } else { text.end - text.start };
            let Some(member_at) =
                run.member_at.and_then(|at| at.checked_sub(origin)).filter(|_| run.is_ended())
            else {
                continue;
            };
            for Found { meaning, payload_at: at, .. } in &run.records {
                match *meaning {
                    Meaning::Parity(_, set) if set.span <= member_at => {
                        parity.push(PlacedSet { set, member_at })
                    }
                    Meaning::Skippable(checks, Some(ref record)) => {
                        let place = PayloadPlace { at: *at, checks, table_len: record.table_len() };
                        directory.add(record.clone(), place, text.start, 0)
                    }
                    _ => {}
                }
            }
        }
        let index = FrameIndex { directory, parity, ..FrameIndex::new(builder.entries) };
        let members = followed.runs.iter().filter(|run| run.member_at.is_some()).count() as u64;
        let Builder { files, interrupted, faults, .. } = builder;
        Ok(DamagedIndex { index, files: files.files, interrupted, members, faults })
    }
}

impl Builder {
    fn text_len(&self) -> u64 {
        self.entries.last().map_or(0, FrameEntry::text_end)
    }

    /// Adds a breach, unless the text ends with one already.
    fn add_breach(&mut self, fault: &Fault) -> Result<()> {
        if self.entries.last().is_none_or(|last| last.breach.is_none()) {
            let mut entry = FrameEntry::after(
                &self.entries,
                Frame::standing_in(Breach::TEXT_LEN),
                fault.bytes().start,
            )?;
            (entry.breach, entry.meets_breach) =
                (Some(Box::new(Breach { fault: fault.clone(), likely_len: 0 })), true);
            (self.breach, self.lineage) = (Some(self.entries.len()), Lineage::default());
            self.entries.push(entry);
        }
        Ok(())
    }

    /// Adds the frames of `run`, after any breach before them. Returns the range of their text.
    fn add_frames(&mut self, run: &Run) -> Result<Range<u64>> {
        run.breach.iter().try_for_each(|fault| self.add_breach(fault))?;
        let frames = || {
            run.records.iter().filter_map(|found| match &found.meaning {
                Meaning::Frame(frame) => Some((frame, found)),
                _ => None,
            })
        };
        // If a frame does not follow its sources, whole members are missing somewhere before its own.
        if let Some(parted) = frames().find_map(|(frame, found)| self.admit(frame, found).err()) {
            let at = run.member_at.unwrap_or(run.records[0].payload_at);
            let fault = Fault::of(parted, at..at)?;
            self.add_breach(&fault)?;
            self.faults.push(fault);
            self.lineage = Lineage::default();
            frames().for_each(|(_, found)| _ = self.lineage.admit(&found.metadata, None));
        }
        let start = self.text_len();
        for (frame, found) in frames() {
            let (number, mut frame) = (self.entries.len(), frame.clone());
            let is_unconfirmed =
                run.member_at.is_none() && found.payload_at == run.records[0].payload_at;
            let least_sources = u64::from(is_unconfirmed && frame.is_linked());
            let first = self.first_source(frame.source_count().max(least_sources) as usize);
            frame.fields.links.iter_mut().for_each(|links| links.sources = (number - first) as u64);
            let mut entry = FrameEntry::after(&self.entries, frame, found.payload_at)?;
            entry.is_unconfirmed = is_unconfirmed;
            entry.meets_breach =
                is_unconfirmed || self.breach.is_some_and(|breach| first <= breach);
            self.entries.push(entry);
        }
        Ok(start..self.text_len())
    }

    /// Checks the sources of `frame`, unless they reach back over a breach.
    fn admit(&mut self, frame: &Frame, found: &Found) -> Result<()> {
        let can_check = self.breach.is_none() || frame.source_count() <= self.lineage.frame_count();
        self.lineage.admit(&found.metadata, frame.sources().filter(|_| can_check))
    }

    /// The index of the first source of the next entry, which states that it has `sources`. A breach among them is
    /// taken to have held no frame. That may add sources, which is harmless since excerpts count backwards.
    fn first_source(&mut self, sources: usize) -> usize {
        let (number, breach) = (self.entries.len(), self.breach.unwrap_or(0));
        let mut first = number.saturating_sub(sources);
        if self.breach.is_some() && first <= breach {
            first = first.saturating_sub(1);
            // A group that the count ends inside was no source.
            let cut = self.groups.iter().rev().take_while(|group| group.end > first).last();
            first = cut
                .filter(|group| group.start < first && group.end <= breach)
                .map_or(first, |group| group.end);
        }
        if first < number {
            while let Some(group) = self.groups.pop_if(|group| group.end > first) {
                first = first.min(group.start);
            }
            self.groups.push(first..number + 1);
        }
        first
    }

    fn listed_in(
        &mut self,
        run: &Run,
        bytes: &mut dyn ArchiveBytes,
        budget: Budget,
    ) -> Result<Vec<Listed>> {
        let (mut listed, mut memory) = (Vec::new(), 0);
        for found in &run.records {
            match found.meaning {
                Meaning::Continuation(continuation) => {
                    listed.push(Listed::Continuation(continuation))
                }
                Meaning::Files(checks, table_len) => {
                    let payload =
                        bytes.read_checked(found.payload_at, checks, found.meaning.name());
                    match payload.and_then(|payload| files_in(&payload, table_len)) {
                        Ok(files) => listed
                            .extend(files.into_iter().map(|(file, len)| Listed::File(file, len))),
                        Err(error) => {
                            self.faults
                                .push(Fault::of(error, checks.bytes_from(found.payload_at))?);
                            listed.push(Listed::Unknown);
                        }
                    }
                    memory += table_len;
                    budget
                        .spend_growing(memory + (listed.capacity() * size_of::<Listed>()) as u64)?;
                }
                _ => {}
            }
        }
        Ok(listed)
    }

    /// Adds the files that `run` has `listed`, as far as their places are certain. They are counted from the start
    /// of the run's `text` if it starts its member, and otherwise back from its end if it ends its member.
    fn add_files(&mut self, run: &Run, mut listed: Vec<Listed>, text: Range<u64>) -> Result<()> {
        let is_unknown = |listed: &Listed| matches!(listed, Listed::Unknown);
        let is_whole = run.is_ended() && !listed.iter().any(is_unknown);
        match run.member_at {
            Some(_) => listed.truncate(listed.iter().position(is_unknown).unwrap_or(listed.len())),
            None => {
                _ = listed.drain(..listed.iter().rposition(is_unknown).map_or(0, |last| last + 1))
            }
        }
        let (len, total) =
            (text.end - text.start, listed.iter().map(Listed::len).fold(0, u64::saturating_add));
        let mut at = match run.member_at {
            Some(_) if total == len || (total < len && !is_whole) => text.start,
            None if run.is_ended() && total.saturating_sub(len) < Breach::TEXT_LEN / 4 => {
                text.end - total
            }
            _ => return Ok(()),
        };
        if at < text.start {
            self.guess((text.start - at).saturating_sub(self.unended_len));
        }
        for listed in listed {
            let range = at..at + listed.len();
            at = range.end;
            match listed {
                Listed::File(file, _) => self.add_file(file, range)?,
                Listed::Continuation(continuation) => self.continue_file(&continuation, range)?,
                Listed::Unknown => {}
            }
        }
        Ok(())
    }

    fn guess(&mut self, likely_len: u64) {
        let breach = self.breach.and_then(|breach| self.entries[breach].breach.as_mut());
        breach.into_iter().for_each(|breach| breach.likely_len = likely_len);
    }

    fn add_file(&mut self, file: FileInfo, range: Range<u64>) -> Result<()> {
        let Some(FileSoFar { name_crc, .. }) = FileSoFar::of(file.name(), 0) else { return Ok(()) };
        if self.files.files.last().is_some_and(|(_, last)| range.start < last.end) {
            return Ok(());
        }
        self.by_name.insert(name_crc, self.files.files.len());
        self.files.push(file, range)
    }

    /// Adds `range` of the text to the file that it continues. After a breach, that file is listed a second time,
    /// with its earlier bytes in the breach, so that its later ones have their right offsets.
    fn continue_file(&mut self, continuation: &Continuation, range: Range<u64>) -> Result<()> {
        let FileSoFar { name_crc, len } = continuation.earlier;
        let Some(&index) = self.by_name.get(&name_crc) else { return Ok(()) };
        let is_last = index + 1 == self.files.files.len();
        let (file, earlier) = self.files.files[index].clone();
        if is_last && earlier.end == range.start && earlier.end - earlier.start == len {
            self.files.continue_last(continuation);
            return Ok(());
        }
        self.interrupted.extend(is_last.then_some(earlier.start));
        let Some(breach) = self.breach.map(|breach| &self.entries[breach]) else { return Ok(()) };
        let lost = breach.text_start..breach.text_end();
        if range.start > lost.end || earlier.end > lost.start || len >= Breach::TEXT_LEN / 4 {
            return Ok(());
        }
        self.guess((len + (lost.end - range.start)).saturating_sub(lost.start - earlier.start));
        let count = self.files.files.len();
        self.add_file(file, range.start - len..range.start)?;
        if self.files.files.len() > count {
            self.files.continue_last(continuation);
        }
        Ok(())
    }
}
