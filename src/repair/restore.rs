//! Provides [`restore`], which tries to give a damaged archive its very bytes back.

use std::fs::File;
use std::io::{BufReader, Seek};

use super::merging::{self, is_copy_of};
use super::recovery::Recovery;
use super::sightings::Source;
use super::unreadable::ZeroUnreadable;
use crate::archive::Archive;
use crate::archive::ranges::{Ranged, ReadAt};
use crate::error::{Error, ErrorKind, Result};
use crate::format::loose::Meaning;
use crate::runtime::{Budget, Resources, Workers};
use crate::store::bytes::{ArchiveBytes, WindowedBytes};
use crate::store::frame_stream::check_bytes;
use crate::store::reader::Reader;
use crate::store::resync;

/// What [`restore`] has left in its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Restored {
    /// Nothing, since the archive is sound.
    Unneeded,
    /// The whole archive. Its parity has sufficed, and has confirmed every byte that it covers.
    ByParity,
    /// The whole archive, mended from the copy or where single bytes were wrong. All its checksums hold.
    ByChecksums,
    /// The archive as far as it could be mended. [`Archive::open_damaged`] and [`Archive::salvage`] can go on from there.
    Incomplete,
}

/// Writes the damaged `archive` to `out` as it was before the damage, if its parity, its checksums and a second
/// damaged `copy` allow that. `out` must be an empty file that is open for reading and writing. A sector that cannot
/// be read counts as lost bytes.
///
/// O(archive) within the memory limit, and no frame is decoded. Only an archive whose checksums all hold is verified
/// in full, to be sure that nothing is wrong with it.
///
/// ```
/// use std::io::{Read, Seek};
///
/// let sound = slpz::compress_with(&b"to be or not to be".repeat(9), &slpz::Options::new().parity(5.0))?;
/// let (mut out, mut restored) = (tempfile::tempfile()?, Vec::new());
/// let outcome = slpz::restore(&sound[3..].to_vec(), None, &out, &slpz::Resources::new())?;
/// out.rewind()?;
/// out.read_to_end(&mut restored)?;
/// assert_eq!((outcome, restored), (slpz::Restored::ByParity, sound));
/// # Ok::<(), slpz::Error>(())
/// ```
///
/// # Errors
/// [`Io`](crate::ErrorKind::Io) if `out` fails, [`TooNew`](crate::ErrorKind::TooNew) for an archive that this
/// release cannot judge, [`InvalidInput`](crate::ErrorKind::InvalidInput) if `copy` is needed and is none of this
/// archive, and [`MemoryLimit`](crate::ErrorKind::MemoryLimit).
pub fn restore(
    archive: &dyn ReadAt,
    copy: Option<&dyn ReadAt>,
    mut out: &File,
    resources: &Resources,
) -> Result<Restored> {
    let (workers, budget) = (&resources.workers(), resources.budget()?);
    let have_held = holds(check_bytes(Ranged::new(archive)))?;
    if have_held && holds(verify(archive, resources))? {
        return Ok(Restored::Unneeded);
    }
    let forgiving = Vec::from_iter([archive].into_iter().chain(copy).map(ZeroUnreadable::new));
    let sources = forgiving
        .iter()
        .map(|bytes| Ok(Source { bytes, len: bytes.size()? }))
        .collect::<Result<Vec<_>>>()?;
    let (recovery, own) = (Recovery { sources: &sources, out, workers, budget }, sources[0]);
    if have_held {
        return recovery.copy(0..own.len.into()).map(|()| Restored::Incomplete);
    }
    let copy = sources.get(1).copied();
    let is_exact = recovery.run(copy.map_or(Ok(false), |copy| is_copy_of(copy, own))?)?;
    if is_whole(out)? {
        return Ok(if is_exact { Restored::ByParity } else { Restored::ByChecksums });
    }
    // The tags may have been those of another archive that is stored in this one, and have led the recovery astray.
    let len = out.size()?;
    if sound_bytes(&mut out, len, workers, budget)?
        < sound_bytes(&mut Ranged::new(own.bytes), own.len, workers, budget)?
    {
        out.set_len(0).and_then(|()| out.rewind())?;
        recovery.copy(0..own.len.into())?;
    }
    if let Some(theirs) = copy
        && !is_copy_of(theirs, Source { bytes: out, len: out.size()? })?
    {
        return Err(Error::invalid_input(
            "the copy has other bytes than the archive, or has them elsewhere",
        ));
    }
    merging::mend(out, copy, workers, budget)?;
    Ok(if is_whole(out)? { Restored::ByChecksums } else { Restored::Incomplete })
}

/// Whether a check of an archive has passed. Fails if it could not be made.
fn holds(checked: Result<()>) -> Result<bool> {
    match checked {
        Err(error) if matches!(error.kind(), ErrorKind::TooNew | ErrorKind::MemoryLimit) => {
            Err(error)
        }
        checked => Ok(checked.is_ok()),
    }
}

fn is_whole(mut file: &File) -> Result<bool> {
    file.rewind()?;
    match check_bytes(file) {
        Err(error) if error.as_io().is_some() => Err(error),
        checked => holds(checked),
    }
}

fn verify(archive: &dyn ReadAt, resources: &Resources) -> Result<()> {
    Reader::with_resources(BufReader::new(Ranged::new(archive)), resources)?
        .read_ahead(true)
        .verify()?;
    Archive::with_resources(Ranged::new(archive), resources)?.verify_parity()
}

/// The total size of the sound frames that can be found in an archive of `len` bytes.
fn sound_bytes(
    bytes: &mut dyn ArchiveBytes,
    len: u64,
    workers: &Workers,
    budget: Budget,
) -> Result<u64> {
    let bytes = &mut WindowedBytes::new(bytes, 0..len);
    let followed = resync::follow(bytes, 0..len, None, workers, budget.share(4))?;
    let sound_len = |found: &resync::Found| match &found.meaning {
        Meaning::Frame(frame)
            if bytes.check_payload(found.payload_at, frame.checks(), "").is_ok() =>
        {
            frame.payload_len()
        }
        _ => 0,
    };
    Ok(followed.records().map(sound_len).sum())
}
