//! Adds parity to an archive on disk, without compressing it again.

use std::fs::File;

use super::appender::open_for_appending;
use super::parity::Parity;
use crate::error::{Error, Result};
use crate::format::parity::{ParitySet, Rate};
use crate::format::records::RecordWriter;
use crate::runtime::Resources;
use crate::store::protection::unprotected_from;

/// Which bytes of an archive [`protect`] covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Everything from the first byte that has no parity yet, or parity at a lower rate.
    Missing,
    /// The whole archive in one set, unless it has one at this rate or more. That outlasts a longer lost stretch
    /// than the small sets of many appends do. The earlier sets stay.
    Whole,
}

/// Adds `percent` of Reed–Solomon parity to the archive in `file`, from which [`restore`](crate::restore) can mend
/// damage. Returns the number of bytes that were added, which is 0 if `coverage` asks for nothing that is missing.
///
/// The file is locked and changed as by an [`Appender`](crate::Appender), so it is a whole archive at every moment.
/// O(archive), within the memory limit. Large parity waits in a temporary file.
///
/// ```
/// let mut file = tempfile::tempfile()?;
/// std::io::Write::write_all(&mut file, &slpz::compress(b"to be or not to be")?)?;
/// slpz::protect(file.try_clone()?, 5.0, slpz::Coverage::Missing, &slpz::Resources::new())?;
/// std::io::Seek::rewind(&mut file)?;
/// assert_eq!(slpz::Archive::open(file)?.protection().map(|parity| parity.percent()), Some(5.0));
/// # Ok::<(), slpz::Error>(())
/// ```
///
/// # Errors
/// As for [`Appender::open`](crate::Appender::open). [`Damaged`](crate::ErrorKind::Damaged) if any checksum of the
/// archive's bytes fails, since the parity would preserve that damage.
/// [`InvalidInput`](crate::ErrorKind::InvalidInput) unless `percent` is from 0.1 to 100.
pub fn protect(file: File, percent: f64, coverage: Coverage, resources: &Resources) -> Result<u64> {
    let rate =
        Rate::of_percent(percent)?.ok_or_else(|| Error::invalid_input("parity must be over 0%"))?;
    let (mut archive, member) = open_for_appending(file, resources, false)?;
    let (len, sets) = (archive.finished_len(), &archive.opened.index.parity[..]);
    let start = match coverage {
        Coverage::Missing => unprotected_from(sets, rate, len),
        Coverage::Whole
            if unprotected_from(&sets[sets.len().saturating_sub(1)..], rate, len) == len =>
        {
            len
        }
        Coverage::Whole => 0,
    };
    archive.check_bytes()?;
    if start == len {
        return Ok(0);
    }
    let set = ParitySet::planned(
        len - start,
        rate,
        archive.opened.records.log.distance_to_map().unwrap_or(0),
    );
    let (mut store, mut records) = (archive.store(), RecordWriter::new(member));
    Parity::of(&mut store.bytes, start, set, store.workers, store.budget)?.write(&mut records)?;
    Ok(records.out.commit()?)
}
