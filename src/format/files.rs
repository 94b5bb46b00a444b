//! Writes and reads the tables in which an archive stores the names, lengths, modes and times of appended
//! files, so that the files can be listed and extracted later.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::continuation::Continuation;
use super::table;
use crate::codec::wire::{Input, put_number, put_sized, zigzag};
use crate::error::{Error, Result};
use crate::runtime::Budget;

pub(super) const FILES_KIND: u8 = 6;

const LONGEST_NAME: usize = 65_535;
/// The most bytes in one unpacked table of files, which lists appended files' names, lengths, modes and
/// times. A reader holds a whole table in memory.
const LONGEST_TABLE: u64 = 1 << 20;
/// A table of files with a payload of at most this many bytes counts as framing, and so is copied into a map.
pub(super) const LONGEST_IN_FRAMING: u64 = 4096;

const PERMISSION_BITS: u32 = 0o7777;
const NANOS_PER_SECOND: u32 = 1_000_000_000;

/// What an archive keeps of an appended file, beside its text.
///
/// ```
/// let file = slpz::FileInfo::new("/var/log/app.log").with_mode(0o640);
/// assert_eq!(file.name(), b"var/log/app.log");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct FileInfo {
    name: Vec<u8>,
    mode: u32,
    /// The time of the last change, in whole seconds since 1970, rounded down. `nanos` holds the remaining
    /// nanoseconds.
    seconds: i64,
    nanos: u32,
}

impl FileInfo {
    /// A file with this name, the mode `0o644`, and the start of 1970 as its time. Folders are separated by
    /// `/`. As in tar, the name loses any `/` at its start, and everything up to and including its last `..`
    /// component.
    pub fn new(name: impl AsRef<[u8]>) -> FileInfo {
        let components = Vec::from_iter(name.as_ref().split(|&byte| byte == b'/'));
        let inside = components.rsplit(|&component| component == b"..").next().unwrap_or_default();
        let name = inside[inside.iter().take_while(|component| component.is_empty()).count()..]
            .join(&b'/');
        FileInfo { name, mode: 0o644, seconds: 0, nanos: 0 }
    }

    /// Sets the twelve Unix permission bits (`0o7777`). Any other bits of `mode` are dropped.
    pub fn with_mode(self, mode: u32) -> FileInfo {
        FileInfo { mode: mode & PERMISSION_BITS, ..self }
    }

    /// Sets the time of the last change.
    pub fn with_modified(self, time: SystemTime) -> FileInfo {
        let nanos = match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let second = i128::from(NANOS_PER_SECOND);
        FileInfo {
            seconds: nanos.div_euclid(second) as i64,
            nanos: nanos.rem_euclid(second) as u32,
            ..self
        }
    }

    /// The file's name. A name from someone else's archive may hold any bytes, so check it before using it as
    /// a path.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// The file's Unix permission bits, at most `0o7777`.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// The time of the file's last change, or `None` if this system's [`SystemTime`] cannot represent it.
    pub fn modified(&self) -> Option<SystemTime> {
        let (epoch, whole) =
            (SystemTime::UNIX_EPOCH, Duration::from_secs(self.seconds.unsigned_abs()));
        let second =
            if self.seconds < 0 { epoch.checked_sub(whole) } else { epoch.checked_add(whole) };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }

    /// Describes a part that the text itself names, such as a file in a tar or a sequence record. Unlike
    /// [`FileInfo::new`], this keeps `name` unchanged. `seconds` counts from 1970.
    pub(crate) fn as_named(name: Vec<u8>, mode: u32, seconds: i64) -> FileInfo {
        FileInfo { name, mode: mode & PERMISSION_BITS, seconds, nanos: 0 }
    }

    /// The time of the last change, in whole seconds since 1970.
    pub(crate) fn seconds(&self) -> i64 {
        self.seconds
    }

    /// This file under as much of `name` as a writer may store.
    pub(crate) fn stored_as(&self, name: &[u8]) -> FileInfo {
        FileInfo {
            name: FileInfo::new(&name[name.len().saturating_sub(LONGEST_NAME)..]).name,
            ..*self
        }
    }

    pub(crate) fn rename(&mut self, name: Vec<u8>) {
        self.name = name;
    }

    /// The bytes of memory that this value and its range take in a [`FileList`], allowing for a vector whose
    /// capacity is double its length.
    pub(super) fn memory_in_a_list(&self) -> u64 {
        const BESIDE: usize = size_of::<[u64; 3]>();
        (2 * (size_of::<FileInfo>() + BESIDE) + self.name.len()) as u64
    }

    pub(crate) fn check_name(&self) -> Result<()> {
        match self.name.len() {
            0 => {
                Err(Error::invalid_input("a file's name is empty, or is nothing but `/` and `..`"))
            }
            1..=LONGEST_NAME => Ok(()),
            _ => Err(Error::invalid_input("a file's name is longer than 65,535 bytes")),
        }
    }
}

/// One entry of a table of files: a file, and the number of bytes of the member's text that belong to it.
/// Text that is in no file has an entry with an empty name.
pub(crate) type ListedFile = (FileInfo, u64);

/// Appended files with the ranges of their texts, gathered within a budget.
pub(crate) struct FileList {
    pub files: Vec<(FileInfo, Range<u64>)>,
    bytes: u64,
    budget: Budget,
}

impl FileList {
    pub(crate) fn within(budget: Budget) -> FileList {
        FileList { files: Vec::new(), bytes: 0, budget }
    }

    pub(crate) fn push(&mut self, file: FileInfo, range: Range<u64>) -> Result<()> {
        self.bytes += file.memory_in_a_list();
        self.files.push((file, range));
        self.budget.spend_growing(self.bytes).map(drop)
    }

    /// Adds the bytes of a `continuation` to the last file.
    pub(crate) fn continue_last(&mut self, continuation: &Continuation) {
        if let Some((file, range)) = self.files.last_mut() {
            range.end = range.end.saturating_add(continuation.len);
            (file.seconds, file.nanos) = (continuation.seconds, 0);
        }
    }
}

/// The metadata of a record that holds a table of files, without the leading kind byte. `table_len` is the
/// table's unpacked size in bytes.
#[derive(Serialize, Deserialize)]
pub(super) struct TableFields {
    pub payload_len: u64,
    pub table_len: u64,
    pub payload_hash: [u8; 8],
}

impl TableFields {
    pub(super) fn check(&self) -> Result<()> {
        table::check_sizes(self.payload_len, self.table_len, LONGEST_TABLE, "a table of files")
    }
}

/// Packs as many of the first `files` as fit in one table (a record that lists their names, lengths, modes
/// and times), and removes them from the front of the slice. Returns the record's payload, and the table's
/// unpacked size in bytes.
pub(super) fn pack(files: &mut &[ListedFile]) -> Result<(Vec<u8>, u64)> {
    const LONGEST_ENTRY: usize = LONGEST_NAME + 64;
    let mut table = Vec::new();
    while table.len() + LONGEST_ENTRY <= LONGEST_TABLE as usize
        && let Some((file, len)) = files.split_off_first()
    {
        put_sized(&mut table, &file.name);
        [*len, file.mode.into(), zigzag(file.seconds), file.nanos.into()]
            .into_iter()
            .for_each(|number| put_number(&mut table, number));
    }
    Ok((table::pack(&table)?, table.len() as u64))
}

pub(super) fn unpack(
    payload: &[u8],
    table_len: u64,
    mut take: impl FnMut(ListedFile) -> Result<()>,
) -> Result<()> {
    let table = table::unpack(payload, table_len, "a table of files")?;
    let mut input = Input::new(&table);
    while !input.rest().is_empty() {
        let name_len = input.number_up_to(LONGEST_NAME, "the length of a file's name")?;
        let (name, len) = (input.bytes(name_len as u64)?.to_vec(), input.number()?);
        let mode = input.number_up_to(PERMISSION_BITS as usize, "a file's mode")? as u32;
        let seconds = input.signed()?;
        let nanos = input.number_up_to(NANOS_PER_SECOND as usize - 1, "a file's time")? as u32;
        take((FileInfo { name, mode, seconds, nanos }, len))?;
    }
    Ok(())
}
