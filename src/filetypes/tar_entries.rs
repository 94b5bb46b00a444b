//! Gives the entries of a tar in a text: from the directory of the text's archive if that lists them, and
//! otherwise from the tar's own headers.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::extents::Extents;
use super::file_type::OpeningCodes;
use super::tar::{Entry, Flaw, Listed, ListedKind, TarReader};
use super::tar_resync::next_header;
use super::text_bytes::{ListedEntries, TextBytes};
use crate::error::{Error, Result};

pub(crate) enum TarEntries {
    InText(TarReader),
    /// The entries that are yet to come, and the range of the tar that they lie in.
    Listed(ListedEntries, Range<u64>),
}

/// What a directory says of one entry of a tar, beside the entry itself.
#[derive(Debug)]
pub(crate) struct Claim {
    pub codes: OpeningCodes,
    /// The range from the entry's start to the end of its tar.
    rest: Range<u64>,
    fingerprint: u64,
    is_hard_link: bool,
    is_confirmed: AtomicBool,
    /// The claim that must be true too for this one to be of use: that of the tar around the entry, or that of
    /// the file that a hard link leads to.
    rests_on: Option<Arc<Claim>>,
}

impl TarEntries {
    /// The entries of the tar in `range` of `text`.
    pub(crate) fn of(text: &mut dyn TextBytes, range: Range<u64>) -> Result<TarEntries> {
        Ok(match text.listed_entries(range.clone())? {
            Some(entries) => TarEntries::Listed(entries, range),
            None => TarEntries::InText(TarReader::new(range)),
        })
    }

    /// As [`TarReader::flaw`]. A directory lists only tars without a flaw.
    pub(crate) fn flaw(&self) -> Option<(Flaw, Range<u64>)> {
        match self {
            TarEntries::InText(reader) => reader.flaw(),
            TarEntries::Listed(..) => None,
        }
    }

    /// The offset at which the next entry starts.
    pub(crate) fn position(&self) -> u64 {
        match self {
            TarEntries::InText(reader) => reader.position(),
            TarEntries::Listed(_, rest) => rest.start,
        }
    }

    /// Whether the entries that were read from the text since the start or the latest loss belong to several tars.
    pub(crate) fn has_passed_end(&self) -> bool {
        matches!(self, TarEntries::InText(reader) if reader.has_passed_end)
    }

    /// Goes on to the next sound header, after reading an entry has failed with `error`. Fails with that error
    /// unless it is due to lost text, and otherwise hands it back.
    pub(crate) fn pass_over_loss(
        &mut self,
        text: &mut dyn TextBytes,
        error: Error,
    ) -> Result<Error> {
        /// The most bytes that reading an entry takes at once.
        const LONGEST_READ: u64 = 17 << 20;
        let TarEntries::InText(reader) = self else { return Err(error) };
        let Range { start, end } = reader.rest();
        let failed = if error.is_damage() {
            start..end.min(start.saturating_add(LONGEST_READ))
        } else {
            0..0
        };
        let Some(lost) = text.first_loss(failed)? else { return Err(error) };
        *reader = TarReader::new(next_header(text, lost.end..end)?..end);
        Ok(error)
    }

    /// The next entry, or `None` after the last. An entry that a directory has given comes with its claim,
    /// which can be [confirmed](confirm_file) only if `is_to_confirm` is set.
    pub(crate) fn next(
        &mut self,
        text: &mut dyn TextBytes,
        is_to_confirm: bool,
    ) -> Result<Option<(Entry, Option<Claim>)>> {
        let read = &mut |offset, out: &mut [u8]| text.read_at(offset, out);
        let (entries, rest) = match self {
            TarEntries::InText(reader) => return Ok(reader.next(read)?.map(|entry| (entry, None))),
            TarEntries::Listed(entries, rest) => (entries, rest),
        };
        let Some((listed, codes)) = entries.next().transpose()? else { return Ok(None) };
        let (start, room) = (rest.start, rest.end - rest.start);
        let (header_len, total_len) =
            listed.header_len().zip(listed.total_len()).ok_or_else(untrue)?;
        // Only the padding of the last entry may be missing.
        if total_len.saturating_sub(room) >= 512
            || (listed.len > 0 && header_len + listed.len > room)
        {
            return Err(untrue());
        }
        let fingerprint = if is_to_confirm { listed.fingerprint() } else { 0 };
        let claim = Claim {
            codes,
            rest: rest.clone(),
            fingerprint,
            is_hard_link: listed.kind == ListedKind::HardLink,
            is_confirmed: false.into(),
            rests_on: None,
        };
        rest.start += total_len.min(room);
        match listed.into_entry(start + header_len.min(room)) {
            Some(entry) => Ok(Some((entry, Some(claim)))),
            None => {
                let mut reader = TarReader::new(claim.rest);
                let entry = reader.next(read)?.filter(|_| reader.position() == rest.start);
                Ok(Some((entry.ok_or_else(untrue)?, None)))
            }
        }
    }
}

impl Claim {
    /// Moves the claim from a tar that is read on its own to the text in which that tar starts at `tar_start`.
    /// The result is of use only if the claim `rests_on` is true too.
    pub(crate) fn placed(self, tar_start: u64, rests_on: Option<Arc<Claim>>) -> Claim {
        Claim { rest: tar_start + self.rest.start..tar_start + self.rest.end, rests_on, ..self }
    }

    /// The claim that `claim` rests on if it is about a hard link, and otherwise `claim` itself.
    pub(crate) fn past_hard_link(claim: &Arc<Claim>) -> Option<&Arc<Claim>> {
        if claim.is_hard_link { claim.rests_on.as_ref() } else { Some(claim) }
    }
}

/// Fails unless the file at `extents` of `text` is what a directory has said it is. This reads the table of
/// files that names it, and the tar headers that its `claim` and those under that are about.
pub(crate) fn confirm_file(
    text: &mut dyn TextBytes,
    extents: &Extents,
    claim: Option<&Claim>,
) -> Result<()> {
    text.confirm_name_at(extents.stored().start)?;
    let claims = std::iter::successors(claim, |claim| claim.rests_on.as_deref());
    for claim in claims.filter(|claim| !claim.is_confirmed.load(Ordering::Relaxed)) {
        let mut reader = TarReader::new(claim.rest.clone());
        let entry = match reader.next(&mut |offset, out| text.read_at(offset, out)) {
            // If the header is lost, the directory is the only witness left, and its own checksum has held.
            Err(error) if error.damaged_bytes().is_some() => continue,
            entry => entry?,
        };
        let listed = entry.map(|entry| Listed::of(entry, claim.rest.start..reader.position()));
        if listed.is_none_or(|listed| listed.fingerprint() != claim.fingerprint) {
            return Err(untrue());
        }
        claim.is_confirmed.store(true, Ordering::Relaxed);
    }
    Ok(())
}

/// The error for a directory that says something of the text that is not so.
pub(crate) fn untrue() -> Error {
    Error::damaged("its directory does not agree with its text")
}
