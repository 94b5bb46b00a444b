//! Keeps the places of the tables and samples in an archive's directory, and reads them on request.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use hashbrown::HashMap;

use super::bytes::ArchiveBytes;
use crate::error::Result;
use crate::filetypes::file_type::{FileType, Opening, OpeningCodes};
use crate::filetypes::text_bytes::ListedEntries;
use crate::format::directory::openings::{self, ListedOpening};
use crate::format::directory::record::{DIRECTORY, DirectoryRecord, TarEnd};
use crate::format::directory::tar_table::TarTableReader;
use crate::format::payload::PayloadChecks;
use crate::format::table;

/// Where a payload lies in the archive's input, and how long it is unpacked if it is a table.
#[derive(Clone, Copy)]
pub(crate) struct PayloadPlace {
    pub at: u64,
    pub checks: PayloadChecks,
    pub table_len: u64,
}

impl PayloadPlace {
    pub(crate) fn read(self, bytes: &mut dyn ArchiveBytes) -> Result<Vec<u8>> {
        bytes.read_checked(self.at, self.checks, DIRECTORY)
    }
}

/// The sample of some frames' text.
pub(crate) struct SamplePlace {
    pub frames: Range<usize>,
    pub is_dna: bool,
    pub payload: PayloadPlace,
}

/// The places of a directory's records. Offsets in the text are those of the whole archive.
#[derive(Default)]
pub(crate) struct Directory {
    /// The tables of each tar, by the offset at which it starts, and its length once its last table has come.
    tars: HashMap<u64, (Vec<PayloadPlace>, Option<u64>)>,
    /// The tables of openings with their ranges of the text, in order.
    openings: Vec<(Range<u64>, PayloadPlace)>,
    pub samples: Vec<SamplePlace>,
    /// The tables of files that were read from a map's copy, each with the offset at which its files start, and
    /// whether the table in its own place has been found to agree.
    pub(super) copied_tables: Vec<(u64, PayloadPlace, AtomicBool)>,
    records: u64,
}

/// The table of openings that was read last, and its index. Files are mostly examined in order.
pub(crate) type LastOpenings = Option<(usize, Vec<ListedOpening>)>;

impl Directory {
    /// Notes the place of `record`. Its member's text starts at the offset `origin`, and `frames` frames come
    /// before it.
    pub(super) fn add(
        &mut self,
        record: DirectoryRecord,
        payload: PayloadPlace,
        origin: u64,
        frames: usize,
    ) {
        let in_archive = |offset: u64| origin.saturating_add(offset);
        match record {
            DirectoryRecord::TarTable { start, end: TarEnd::Flawed, .. } => {
                _ = self.tars.remove(&in_archive(start))
            }
            DirectoryRecord::TarTable { start, end, .. } => {
                let (tables, len) = self.tars.entry(in_archive(start)).or_default();
                tables.push(payload);
                *len = if let TarEnd::After(len) = end { Some(len) } else { None };
            }
            DirectoryRecord::Openings { range, .. } => {
                self.openings.push((in_archive(range.start)..in_archive(range.end), payload))
            }
            DirectoryRecord::Sample { frames: count, is_dna } => {
                let first = (frames as u64).saturating_sub(count) as usize;
                self.samples.push(SamplePlace { frames: first..frames, is_dna, payload })
            }
            DirectoryRecord::Map { .. } | DirectoryRecord::Locator { .. } => return,
        }
        self.records += 1;
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        const BYTES_PER_RECORD: u64 = 256;
        self.records * BYTES_PER_RECORD + size_of_val(&self.copied_tables[..]) as u64
    }

    /// Whether the directory has anything about the files in the text.
    pub(crate) fn lists_files(&self) -> bool {
        !(self.tars.is_empty() && self.openings.is_empty())
    }

    fn tables_of_tar(&self, range: &Range<u64>) -> Option<&[PayloadPlace]> {
        let (tables, len) = self.tars.get(&range.start)?;
        (*len == Some(range.end - range.start)).then_some(tables)
    }

    /// See [`TextBytes::listed_entries`](crate::filetypes::text_bytes::TextBytes::listed_entries).
    pub(super) fn entries_of(
        &self,
        bytes: &mut dyn ArchiveBytes,
        range: Range<u64>,
    ) -> Result<Option<ListedEntries>> {
        let Some(tables) = self.tables_of_tar(&range) else { return Ok(None) };
        let read = |table: &PayloadPlace| Ok((table.read(bytes)?, table.table_len));
        let mut packed = tables.iter().map(read).collect::<Result<Vec<_>>>()?.into_iter();
        let mut reader = TarTableReader::default();
        let mut next = move || loop {
            if let entry @ Some(_) = reader.next()? {
                return Ok(entry);
            }
            let Some((payload, table_len)) = packed.next() else { return Ok(None) };
            reader = TarTableReader::of(table::unpack(&payload, table_len, DIRECTORY)?)?;
        };
        Ok(Some(Box::new(std::iter::from_fn(move || next().transpose()))))
    }

    /// See [`TextBytes::listed_opening`](crate::filetypes::text_bytes::TextBytes::listed_opening).
    pub(super) fn opening_of(
        &self,
        bytes: &mut dyn ArchiveBytes,
        range: Range<u64>,
        last: &mut LastOpenings,
    ) -> Result<Option<OpeningCodes>> {
        if self.tables_of_tar(&range).is_some() {
            let tar = Opening { has_nul: true, ..Opening::of_type(FileType::Tar) };
            return Ok(Some(OpeningCodes([tar.code(); 2])));
        }
        let index = self.openings.partition_point(|(covered, _)| covered.end <= range.start);
        let Some((covered, place)) =
            self.openings.get(index).filter(|(covered, _)| covered.start <= range.start)
        else {
            return Ok(None);
        };
        let (_, openings) = match last.take_if(|(known, _)| *known == index) {
            Some(known) => last.insert(known),
            None => {
                let table = table::unpack(&place.read(bytes)?, place.table_len, DIRECTORY)?;
                last.insert((index, openings::decode(&table, covered.clone())?))
            }
        };
        let first =
            range.start..range.end.min(range.start.saturating_add(Opening::MOST_BYTES as u64));
        let found =
            openings.get(openings.partition_point(|(listed, _)| listed.start < first.start));
        Ok(found.filter(|(listed, _)| *listed == first).map(|(_, codes)| *codes))
    }

    /// See [`TextBytes::confirm_name_at`](crate::filetypes::text_bytes::TextBytes::confirm_name_at). The copy
    /// of the table has been held to a hash, which the table or its record in their own place must have too.
    pub(super) fn confirm_name_at(&self, bytes: &mut dyn ArchiveBytes, offset: u64) -> Result<()> {
        let before = &self.copied_tables
            [..self.copied_tables.partition_point(|(start, ..)| *start <= offset)];
        if let Some((_, table, is_confirmed)) = before.last()
            && !is_confirmed.load(Ordering::Relaxed)
        {
            // The record's own hash of the table ends four bytes before it. Either of the two may be damaged.
            let mut stated = [0; 8];
            bytes.read_exactly(table.at.saturating_sub(12), &mut stated)?;
            if stated != table.checks.hash {
                bytes.read_checked(
                    table.at,
                    table.checks,
                    "a table of files, or its copy in the directory,",
                )?;
            }
            is_confirmed.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}
