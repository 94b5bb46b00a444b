//! Proves that the tables in an archive's directory are true of its text, while that text streams past. Each
//! table comes before the text that it is about.

use std::collections::{BTreeMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::error::Result;
use crate::filetypes::file_type::OpeningCodes;
use crate::filetypes::tar::DEEPEST_NESTING;
use crate::filetypes::tar_entries::untrue;
use crate::filetypes::watch::{Finding, TarWatch};
use crate::format::directory::openings;
use crate::format::directory::order::{MOST_OPEN_TARS, out_of_place};
use crate::format::directory::record::{DirectoryRecord, TarEnd};
use crate::format::directory::tar_table::TarTableReader;

/// A tar that the directory lists. Its entries are compared by a hash, since the tables may be far ahead of the
/// text or behind it.
struct ListedTar {
    listed: DefaultHasher,
    found: DefaultHasher,
    /// The tar's length in bytes, once its last table has come.
    len: Option<u64>,
    watch: TarWatch,
    /// The number of bytes that `watch` has been given.
    seen: u64,
}

/// The claims that are yet to be proved. Offsets are those of the archive's whole text.
#[derive(Default)]
pub(super) struct Prover {
    tars: BTreeMap<u128, ListedTar>,
    /// The offset, the length and the codes of each listed opening.
    openings: VecDeque<(u128, usize, OpeningCodes)>,
    /// The bytes of the first of `openings` that have been seen.
    first: Vec<u8>,
}

impl Prover {
    pub(super) fn memory_bytes(&self) -> u64 {
        (2 * size_of::<ListedTar>() * self.tars.len()
            + size_of::<[u128; 2]>() * self.openings.capacity()) as u64
    }

    /// Takes the claims in `record`, whose payload unpacks to `table`. The text of the record's member starts at
    /// the offset `origin`.
    pub(super) fn claim(
        &mut self,
        record: DirectoryRecord,
        table: Vec<u8>,
        origin: u128,
    ) -> Result<()> {
        match record {
            DirectoryRecord::Openings { range, .. } => {
                for (range, codes) in openings::decode(&table, range)? {
                    self.openings.push_back((
                        origin + u128::from(range.start),
                        (range.end - range.start) as usize,
                        codes,
                    ));
                }
            }
            DirectoryRecord::TarTable { start, end, .. } => {
                let (start, mut entries) = (origin + u128::from(start), TarTableReader::of(table)?);
                let mut tar = self.tars.remove(&start).unwrap_or_else(|| ListedTar {
                    listed: DefaultHasher::new(),
                    found: DefaultHasher::new(),
                    len: None,
                    // A tar inside this one has tables of its own, so the watch is not to open it.
                    watch: TarWatch::new(0, DEEPEST_NESTING),
                    seen: 0,
                });
                while let Some(entry) = entries.next()? {
                    entry.hash(&mut tar.listed);
                }
                tar.len = match end {
                    _ if tar.len.is_some() => return Err(out_of_place()),
                    TarEnd::Flawed => return Ok(()),
                    TarEnd::Later => None,
                    TarEnd::After(len) => Some(len),
                };
                self.keep_or_prove(start, tar)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes the next `text`, which starts at `offset`.
    pub(super) fn push(&mut self, offset: u128, text: &[u8]) -> Result<()> {
        let end = offset + text.len() as u128;
        // Text is passed over only in a frame without a checksum, which no table may be about.
        let from = |wanted: u128| {
            wanted.checked_sub(offset).map(|inside| &text[inside as usize..]).ok_or_else(untrue)
        };
        while let Some(&(start, len, codes)) =
            self.openings.front().filter(|(start, ..)| *start + (self.first.len() as u128) < end)
        {
            let rest = from(start + self.first.len() as u128)?;
            self.first.extend(&rest[..rest.len().min(len - self.first.len())]);
            if self.first.len() == len {
                if OpeningCodes::of(&self.first) != codes {
                    return Err(untrue());
                }
                self.first.clear();
                self.openings.pop_front();
            }
        }
        // The offsets at which the tars that lie around the present one end.
        let mut ends_around = Vec::new();
        for start in Vec::from_iter(self.tars.range(..end).map(|(&start, _)| start)) {
            let Some(mut tar) = self.tars.remove(&start) else { continue };
            let rest = from(start + u128::from(tar.seen))?;
            let rest = &rest
                [..tar.len.map_or(u64::MAX, |len| len - tar.seen).min(rest.len() as u64) as usize];
            ends_around.retain(|&end| end > start);
            ends_around.push(start + u128::from(tar.seen) + rest.len() as u128);
            if ends_around.len() > MOST_OPEN_TARS {
                return Err(out_of_place());
            }
            tar.watch.push(rest, &mut |_, finding| _ = note(&mut tar.found, finding));
            tar.seen += rest.len() as u64;
            self.keep_or_prove(start, tar)?;
        }
        Ok(())
    }

    /// Compares the entries of `tar` if all of it has been seen, and otherwise keeps it.
    fn keep_or_prove(&mut self, start: u128, mut tar: ListedTar) -> Result<()> {
        if tar.len != Some(tar.seen) {
            self.tars.insert(start, tar);
            return Ok(());
        }
        let mut is_sound = false;
        tar.watch.finish(&mut |_, finding| is_sound = note(&mut tar.found, finding));
        if is_sound && tar.found.finish() == tar.listed.finish() { Ok(()) } else { Err(untrue()) }
    }

    /// Fails if a claim is left at the end of the archive.
    pub(super) fn finish(&self) -> Result<()> {
        if self.tars.is_empty() && self.openings.is_empty() { Ok(()) } else { Err(untrue()) }
    }
}

/// Adds an entry that has been found to the hash `found`. Returns whether `finding` is the end of a sound tar.
fn note(found: &mut DefaultHasher, finding: Finding) -> bool {
    if let Finding::Entry(entry, codes) = &finding {
        (entry, codes).hash(found);
    }
    matches!(finding, Finding::End(Some(_)))
}
