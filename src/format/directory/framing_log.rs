//! Remembers the framing of an archive's latest members, which a *map* copies so that a reader can fetch it in
//! one read. The writer makes maps from this log, and a reader of a stream checks them against it.
//!
//! Each map covers the members since the previous one, and also takes in the earlier maps that are not much
//! larger. So a reader needs O(log members) of them, and each member is copied O(log members) times.

use std::collections::VecDeque;

use super::order::out_of_place;
use super::record::LONGEST_TABLE;
use crate::error::{Error, Result};

/// The bytes that a reader of the framing fetches at once, in the hope of finding further records in them.
pub(crate) const WINDOW_BYTES: u64 = 64 << 10;

/// Chooses how many bytes a reader of the framing fetches at once. After long payloads the next is likely to be
/// long too, so a whole window would be wasted.
#[derive(Clone, Copy, Default)]
pub(crate) struct ReadAhead {
    /// The likely length in bytes of the next payload, or `None` before the first.
    payload_len: Option<u64>,
}

impl ReadAhead {
    /// Notes that a payload of `len` bytes was passed over. A long payload is forgotten by halves, so that one
    /// short payload among long ones does not widen the window.
    pub(crate) fn pass(&mut self, len: u64) {
        if len > 0 {
            self.payload_len = Some(len.max(self.payload_len.unwrap_or(0) / 2));
        }
    }

    pub(crate) fn window_bytes(self) -> u64 {
        if self.payload_len.is_some_and(|len| len < 4 << 10) { WINDOW_BYTES } else { 512 }
    }
}

/// An archive gets its first map once a reader would need more than this many reads for its framing, and it has
/// more than [`LONGEST_READ_WHOLE`] bytes. Until then a map saves little, and slpz 1.1 could not read it.
pub(crate) const MOST_READS_WITHOUT_MAP: u64 = 10;

/// After [`MOST_READS_WITHOUT_MAP`] reads, a reader fetches the rest of an archive of appended files if that has
/// at most this many bytes.
pub(crate) const LONGEST_READ_WHOLE: u64 = 1 << 20;

/// A place in the archive, and in its framing: the archive without the payloads that a map leaves out.
#[derive(Clone, Copy, Default)]
struct Place {
    in_archive: u64,
    in_framing: u64,
}

#[derive(Clone, Default)]
pub(crate) struct FramingLog {
    /// The framing from the first of `members` on.
    bytes: VecDeque<u8>,
    /// The starts of the latest members, as many as one map could cover. An unfinished append counts as one.
    members: VecDeque<Place>,
    end: Place,
    /// The start of each map that no later map has taken in, and the start of its record.
    maps: Vec<[Place; 2]>,
    /// The number of reads that the framing since the latest map, or since the archive's start, would take.
    reads: u64,
    /// The offset in the archive up to which the latest of those reads reaches.
    window_end: u64,
    read_ahead: ReadAhead,
}

impl FramingLog {
    /// The number of bytes of the archive so far.
    pub(crate) fn archive_len(&self) -> u64 {
        self.end.in_archive
    }

    pub(crate) fn begin_member(&mut self) {
        self.members.push_back(self.end);
    }

    /// Takes the next bytes of the archive, which are framing.
    pub(crate) fn add(&mut self, framing: &[u8]) {
        /// The log holds this many bytes more than a map can, for the map's own record.
        const LONGEST_RECORD: u64 = 261;
        let start = self.end.in_archive;
        self.end.in_archive += framing.len() as u64;
        self.end.in_framing += framing.len() as u64;
        if self.end.in_archive > self.window_end {
            (self.reads, self.window_end) =
                (self.reads + 1, start + self.read_ahead.window_bytes());
        }
        self.bytes.extend(framing);
        let oldest = self.end.in_framing.saturating_sub(LONGEST_TABLE + LONGEST_RECORD);
        while self.members.pop_front_if(|member| member.in_framing < oldest).is_some() {}
        let kept = self.members.front().map_or(0, |first| self.end.in_framing - first.in_framing);
        self.bytes.drain(..self.bytes.len() - kept as usize);
    }

    /// Passes over a payload of `len` bytes that is not framing.
    pub(crate) fn pass(&mut self, len: u64) {
        /// No input is this long, so a record that states such a length leads to an error of its own.
        const FARTHEST: u64 = 1 << 63;
        self.end.in_archive = self.end.in_archive.saturating_add(len).min(FARTHEST);
        self.read_ahead.pass(len);
    }

    /// Forgets the unfinished appends from the offset `len` of the archive on.
    pub(crate) fn cut_at(&mut self, len: u64) {
        while let Some(member) = self.members.pop_back_if(|member| member.in_archive >= len) {
            self.bytes
                .truncate(self.bytes.len() - (self.end.in_framing - member.in_framing) as usize);
            self.end = member;
        }
        self.end.in_archive = len;
    }

    /// The offset in the archive of the first member in the log, and the framing from there on.
    pub(crate) fn latest(&self) -> (u64, Vec<u8>) {
        (self.members.front().unwrap_or(&self.end).in_archive, self.bytes.clone().into())
    }

    /// The framing between two places in the log.
    fn between(&self, [start, end]: [Place; 2]) -> impl Iterator<Item = u8> {
        let index =
            |place: Place| self.bytes.len() - (self.end.in_framing - place.in_framing) as usize;
        self.bytes.range(index(start)..index(end)).copied()
    }

    /// The bytes from the start of the latest map's record to the end of the log, if there is a map.
    pub(crate) fn distance_to_map(&self) -> Option<u64> {
        self.maps.last().map(|[_, record]| self.end.in_archive - record.in_archive)
    }

    /// Whether a map at the end of the log would save a reader enough to be worth its bytes.
    pub(crate) fn wants_map(&self) -> bool {
        match self.maps.is_empty() {
            true => self.reads > MOST_READS_WITHOUT_MAP && self.end.in_archive > LONGEST_READ_WHOLE,
            false => self.reads > 0,
        }
    }

    /// Whether the framing since the latest map is so large a share of the bytes since then that a copy of it would
    /// add much to the archive, as with the short flushes of a live stream.
    pub(crate) fn is_mostly_framing(&self) -> bool {
        const LARGEST_SHARE: u64 = 64;
        let since = self.maps.last().map_or(Place::default(), |[_, record]| *record);
        self.end.in_framing - since.in_framing
            > (self.end.in_archive - since.in_archive) / LARGEST_SHARE
    }

    /// Chooses a map for the end of the log. Returns the number of bytes of the archive that it covers, and its
    /// copy of their framing. `None` if even the last member has too much framing for a map.
    pub(crate) fn next_map(&self) -> Option<(u64, Vec<u8>)> {
        /// A map may take in earlier ones of any size as long as it has at most this share of the bytes that it
        /// is the first to cover.
        const FREE_SHARE: u64 = 256;
        let copy_from = |start: &Place| self.end.in_framing - start.in_framing;
        let after = |offset: Option<u64>| {
            let is_new = |member: &&Place| {
                Some(member.in_archive) > offset && copy_from(member) <= LONGEST_TABLE
            };
            self.members.iter().find(is_new).copied()
        };
        let mut start = after(self.maps.last().map(|[_, record]| record.in_archive))?;
        let free = (self.end.in_archive - start.in_archive) / FREE_SHARE;
        for [earlier, _] in self.maps.iter().rev() {
            if copy_from(earlier) > (3 * copy_from(&start)).max(free).min(LONGEST_TABLE) {
                break;
            }
            start = *earlier;
        }
        Some((self.end.in_archive - start.in_archive, self.between([start, self.end]).collect()))
    }

    /// Notes that the next record is a map of the last `span` bytes of the archive, whose framing has
    /// `table_len` bytes. Fails unless that is so.
    pub(crate) fn note_map(&mut self, span: u64, table_len: u64) -> Result<()> {
        let offset = self.end.in_archive.checked_sub(span).ok_or_else(parted)?;
        let found = self.members.binary_search_by_key(&offset, |member| member.in_archive);
        let start = found.map(|index| self.members[index]).map_err(|_| parted())?;
        if self.end.in_framing - start.in_framing != table_len {
            return Err(parted());
        }
        while self.maps.pop_if(|[earlier, _]| earlier.in_archive >= offset).is_some() {}
        // The older maps are out of the next one's reach, and only the latest is ever located.
        let reach = self.members.front().map_or(0, |first| first.in_archive);
        self.maps.drain(..self.maps.partition_point(|[earlier, _]| earlier.in_archive < reach));
        self.maps.push([start, self.end]);
        (self.reads, self.window_end) = (0, self.end.in_archive + WINDOW_BYTES);
        Ok(())
    }

    /// Fails unless the next record may be a locator with this `distance`.
    pub(crate) fn check_locator(&self, distance: u64) -> Result<()> {
        if self.distance_to_map() == Some(distance) { Ok(()) } else { Err(out_of_place()) }
    }

    /// Fails unless `copy` is the framing that the map whose record has just been added is to hold.
    pub(crate) fn confirm_map(&self, copy: &[u8]) -> Result<()> {
        let is_true =
            self.maps.last().is_some_and(|&map| self.between(map).eq(copy.iter().copied()));
        if is_true { Ok(()) } else { Err(parted()) }
    }
}

fn parted() -> Error {
    Error::damaged("its directory does not agree with the members before it")
}
