//! Tar tables: their order, their columns, and whether they list what the tars hold.

use std::collections::BTreeMap;
use std::ops::Range;

use super::checksummed_text;
use super::openings::{Opening, opening};
use super::tar::{self, Entry, HARD_LINK, OTHER, REGULAR};
use crate::decoder::cursor::Cursor;
use crate::decoder::{Frame, Result, must, must_exist};

#[derive(Debug)]
pub struct Tar {
    /// In the member's text.
    pub range: Range<u64>,
    /// Only a regular file has an opening.
    pub entries: Vec<(Entry, Option<Opening>)>,
}

/// The tar tables of one member.
#[derive(Default)]
pub(super) struct TarTables {
    /// The entries so far of each open tar, by its `start`.
    open: BTreeMap<u64, Vec<(Entry, Option<Opening>)>>,
    listed: Vec<Tar>,
}

impl TarTables {
    pub fn add(&mut self, start: u64, end: u64, table: &[u8], t: u64) -> Result<()> {
        let earlier = self.open.remove(&start);
        must(earlier.is_some() || start >= t, "a tar's first table comes before its text")?;
        let mut entries = earlier.unwrap_or_default();
        entries.extend(entries_of(table)?);
        match end {
            0 => _ = self.open.insert(start, entries),
            1 => {}
            len => {
                let end = must_exist(start.checked_add(len), "start + end < 2^64")?;
                must(end >= t, "a tar's last table comes no later than the tar's end")?;
                let is_new = self.listed.iter().all(|tar| tar.range.start != start);
                must(is_new, "no two listed tars have the same start")?;
                self.listed.push(Tar { range: start..end, entries });
            }
        }
        must(self.open.len() <= 16, "at most 16 tars are open")
    }

    pub fn finish(self, frames: &[Frame]) -> Result<Vec<Tar>> {
        must(self.open.is_empty(), "no tar is open at the member's end")?;
        for Tar { range, entries } in &self.listed {
            // The most tars overlap at the first byte of one of them.
            let around = self.listed.iter().filter(|other| other.range.contains(&range.start));
            must(around.count() <= 16, "no byte lies in more than 16 tars")?;
            if let Some(found) = tar::entries(&checksummed_text(frames, range)?)? {
                let listed = entries.iter().map(|(entry, _)| entry);
                must(listed.eq(&found), "a tar's tables list its entries")?;
            }
        }
        Ok(self.listed)
    }
}

fn entries_of(table: &[u8]) -> Result<Vec<(Entry, Option<Opening>)>> {
    let mut input = Cursor::over_part(table);
    let mut column = || input.string().map(Cursor::over_part);
    let mut columns = [column()?, column()?, column()?, column()?, column()?, column()?];
    must(input.is_empty(), "a tar table is six strings")?;

    let (mut entries, mut name, mut time) = (Vec::new(), Vec::new(), 0u64);
    while !columns.iter().all(Cursor::is_empty) {
        let [shapes, names, modes, times, lengths, openings] = &mut columns;
        let s = shapes.number()?;
        let mut entry = Entry { entry_type: s % 4, blocks: s / 4, ..Entry::default() };
        must(entry.blocks >= 1, "an entry has a block")?;
        if entry.entry_type != OTHER {
            let kept = (name.len() as u64).checked_sub(names.number()?);
            name.truncate(must_exist(kept, "the previous name has d bytes")? as usize);
            name.extend(names.string()?);
            entry.mode = modes.number()?;
            must(entry.mode < 1 << 32, "a mode is under 2^32")?;
            let signed = times.number()?;
            time = time.wrapping_add(if signed % 2 == 0 { signed / 2 } else { !(signed / 2) });
            (entry.name, entry.time) = (name.clone(), time);
        }
        if entry.entry_type == HARD_LINK {
            entry.target = names.string()?.to_vec();
        }
        must(entry.has_short_names(), "a name or target has at most 4,096 bytes")?;
        let mut file_opening = None;
        if entry.entry_type == REGULAR {
            (entry.len, file_opening) = (lengths.number()?, Some(opening(openings)?));
        }
        entries.push((entry, file_opening));
    }
    Ok(entries)
}
