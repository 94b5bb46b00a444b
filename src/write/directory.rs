//! Makes the tables of a member's directory from the text as it goes into frames, and writes them where they
//! pay. Each table must stand before the frame in which its text starts.

use std::collections::{BTreeMap, VecDeque};
use std::io::Write;

use crate::error::{Error, Result};
use crate::filetypes::file_type::OpeningCodes;
use crate::filetypes::watch::{FileWatch, Finding};
use crate::format::directory::openings::{self, ListedOpening};
use crate::format::directory::record::{DirectoryRecord, TarEnd};
use crate::format::directory::tar_table::TarTableWriter;
use crate::format::records::RecordWriter;
use crate::format::table;

/// An archive of fewer bytes is read whole in a few hundredths of a second, so tables would save little.
pub(super) const LEAST_ARCHIVE_BYTES: u64 = 4 << 20;

/// A tar is not listed if its first tables have more than this share of the archive's bytes so far.
const LARGEST_SHARE: u64 = 20;

/// A packed table, and its unpacked length in bytes.
type PackedTable = (Vec<u8>, u64);

/// What has been found out about one tar, and not yet written.
struct PendingTar {
    full_tables: Vec<PackedTable>,
    table: TarTableWriter,
    end: TarEnd,
    /// Whether the tar is being listed. `None` until the frame in which it starts is written.
    is_listed: Option<bool>,
}

/// The tars that have been met, by the offset at which each starts.
#[derive(Default)]
struct PendingTars {
    by_start: BTreeMap<u64, PendingTar>,
    /// The length of the text in the frames that have been written. It is too late to list a tar that starts there.
    written: u64,
    failure: Option<Error>,
}

fn packed(table: &[u8]) -> Result<PackedTable> {
    Ok((table::pack(table)?, table.len() as u64))
}

impl PendingTars {
    fn note(&mut self, start: u64, finding: Finding) {
        let is_listed = (start < self.written).then_some(false);
        let new = || PendingTar {
            full_tables: Vec::new(),
            table: TarTableWriter::default(),
            end: TarEnd::Later,
            is_listed,
        };
        let tar = self.by_start.entry(start).or_insert_with(new);
        match finding {
            Finding::End(len) => tar.end = len.map_or(TarEnd::Flawed, TarEnd::After),
            Finding::Entry(..) if tar.is_listed == Some(false) => {}
            Finding::Entry(entry, codes) => tar.table.push(entry, codes),
        }
        if tar.table.is_full() {
            match packed(&tar.table.take()) {
                Ok(table) => tar.full_tables.push(table),
                Err(error) => self.failure = Some(error),
            }
        }
    }
}

/// Watches the text of one member, and holds what is to go into its directory. Offsets count from the start of
/// the member's text.
pub(super) struct DirectoryWriter {
    /// As in the writer's options: whether a directory is wanted, or `None` if it is wanted where it pays.
    pub wish: Option<bool>,
    /// Whether the text has filled a frame, so that the archive is likely to grow large.
    pub has_filled_frame: bool,
    /// The offset at which each file that is yet to come starts, and whether it has a name.
    upcoming: VecDeque<(u64, bool)>,
    /// The number of bytes that have been watched.
    reached: u64,
    file: Option<FileWatch>,
    /// Whether the present file has a name, and its opening is yet to be added to `openings`.
    owes_opening: bool,
    openings: Vec<ListedOpening>,
    tars: PendingTars,
}

impl DirectoryWriter {
    pub(super) fn new(wish: Option<bool>) -> DirectoryWriter {
        DirectoryWriter {
            wish,
            has_filled_frame: false,
            upcoming: VecDeque::from([(0, false)]),
            reached: 0,
            file: None,
            owes_opening: false,
            openings: Vec::new(),
            tars: PendingTars::default(),
        }
    }

    /// Notes that a file starts at the offset `start`, which must not have been watched yet.
    pub(super) fn expect_file(&mut self, start: u64, is_named: bool) {
        if self.wish != Some(false) {
            self.upcoming.push_back((start, is_named));
        }
    }

    /// Takes the next `text` of the member.
    pub(super) fn watch(&mut self, mut text: &[u8]) {
        while !text.is_empty() && self.wish != Some(false) {
            while let Some((start, is_named)) =
                self.upcoming.pop_front_if(|(start, _)| *start <= self.reached)
            {
                self.end_file();
                self.file = (start == self.reached).then(|| FileWatch::new(start, 0));
                self.owes_opening = is_named;
            }
            let len = self.upcoming.front().map_or(u64::MAX, |(start, _)| start - self.reached);
            let front = text.split_off(..len.min(text.len() as u64) as usize).unwrap_or_default();
            self.file.iter_mut().for_each(|file| {
                file.push(front, &mut |start, found| self.tars.note(start, found))
            });
            self.reached = self.reached.saturating_add(front.len() as u64);
            if self.file.as_ref().is_some_and(FileWatch::is_judged) {
                self.note_opening();
            }
        }
    }

    /// Lists the opening of the present file as its bytes so far show it, unless that has been done. A reader
    /// uses an opening only if it is of all the bytes that count.
    pub(super) fn note_opening(&mut self) {
        if let Some(FileWatch { start, first, .. }) = &self.file
            && !first.is_empty()
            && std::mem::take(&mut self.owes_opening)
            && *start >= self.tars.written
        {
            self.openings.push((*start..start + first.len() as u64, OpeningCodes::of(first)));
        }
    }

    /// Ends the present file. No text is watched until the next one starts.
    pub(super) fn end_file(&mut self) {
        self.note_opening();
        if let Some(file) = self.file.take() {
            file.finish(&mut |start, found| self.tars.note(start, found));
        }
    }

    /// Passes over `len` bytes of text that cannot be watched.
    pub(super) fn pass(&mut self, len: u64) {
        self.reached = self.reached.saturating_add(len);
        self.tars.written = self.reached;
    }

    /// Whether anything waits to be written into a table.
    pub(super) fn has_tables(&self) -> bool {
        !(self.openings.is_empty() && self.tars.by_start.is_empty())
    }

    /// Whether tables and samples are to be written, if the archive has `archive_len` bytes.
    pub(super) fn pays(&self, archive_len: u64) -> bool {
        self.wish.unwrap_or(self.has_filled_frame || archive_len >= LEAST_ARCHIVE_BYTES)
    }

    /// Writes the tables that must stand before the next frames, which have `text_len` bytes of text and
    /// `payload_len` bytes of payloads. Both are 0 at the end of the member.
    pub(super) fn write_tables(
        &mut self,
        records: &mut RecordWriter<impl Write>,
        [text_len, payload_len]: [u64; 2],
    ) -> Result<()> {
        self.tars.failure.take().map_or(Ok(()), Err)?;
        let archive_len = records.log.archive_len() + payload_len;
        let (pays, end) = (self.pays(archive_len), self.tars.written.saturating_add(text_len));
        let due =
            self.openings.drain(..self.openings.partition_point(|(range, _)| range.start < end));
        for openings in due.as_slice().chunks(openings::MOST_PER_TABLE).filter(|_| pays) {
            let (payload, table_len) = packed(&openings::encode(openings))?;
            let range = openings[0].0.start..openings[openings.len() - 1].0.end;
            records.write_directory(&DirectoryRecord::Openings { table_len, range }, &payload)?;
        }
        let room = if self.wish.is_some() { u64::MAX } else { archive_len / LARGEST_SHARE };
        for (&start, tar) in self.tars.by_start.range_mut(..end) {
            let (mut tables, last) = (std::mem::take(&mut tar.full_tables), tar.table.take());
            if !tar.is_listed.unwrap_or(pays && tar.end != TarEnd::Flawed) {
                tar.is_listed = Some(false);
                continue;
            }
            tables.push(packed(&last)?);
            let fits =
                || tables.iter().map(|(payload, _)| payload.len() as u64).sum::<u64>() <= room;
            let count = if *tar.is_listed.get_or_insert_with(fits) { tables.len() } else { 0 };
            for ((payload, table_len), nth) in tables.into_iter().zip(1..=count) {
                let end = if nth == count { tar.end } else { TarEnd::Later };
                records.write_directory(
                    &DirectoryRecord::TarTable { table_len, start, end },
                    &payload,
                )?;
            }
        }
        self.tars.by_start.retain(|&start, tar| start >= end || tar.end == TarEnd::Later);
        self.tars.written = end;
        Ok(())
    }
}
