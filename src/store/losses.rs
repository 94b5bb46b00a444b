//! Describes the faults in an archive's bytes, and the text that is lost through them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};

/// One place at which an archive is damaged or cut short. `Display` says where and how, in words for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    kind: ErrorKind,
    cause: Arc<str>,
    bytes: Range<u64>,
}

impl Fault {
    /// The fault that `error` reports, in `bytes` of the archive unless it has a place of its own. Any error but
    /// damage is returned as it is.
    pub(crate) fn of(error: Error, bytes: Range<u64>) -> Result<Fault> {
        match error.is_damage() {
            true => Ok(Fault {
                kind: error.kind(),
                bytes: error.damaged_bytes().unwrap_or(bytes),
                cause: error.without_place().into(),
            }),
            false => Err(error),
        }
    }

    /// The bytes of the archive in which the fault lies. Most of them may be sound. O(1).
    pub fn bytes(&self) -> Range<u64> {
        self.bytes.clone()
    }

    pub(crate) fn error(&self) -> Error {
        Error::new(self.kind, &*self.cause).at(self.bytes())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error().fmt(f)
    }
}

/// A range of some text that cannot be proved right, and the fault that is to blame.
#[derive(Clone)]
pub(crate) struct Loss {
    pub text: Range<u64>,
    pub fault: Arc<Fault>,
}

/// The losses of one text, in order and without overlaps.
#[derive(Clone, Default)]
pub(crate) struct Losses(pub Vec<Loss>);

impl Losses {
    /// Adds a loss that starts no earlier than the last one does.
    pub(crate) fn push(&mut self, text: Range<u64>, fault: &Arc<Fault>) {
        match self.0.last_mut().filter(|last| text.start <= last.text.end) {
            Some(last) => last.text.end = last.text.end.max(text.end),
            None => self.0.push(Loss { text, fault: Arc::clone(fault) }),
        }
    }

    /// The losses that share a byte with `range`.
    pub(crate) fn overlapping(&self, range: &Range<u64>) -> &[Loss] {
        let first = self.0.partition_point(|loss| loss.text.end <= range.start);
        let later = if range.is_empty() { &[] } else { &self.0[first..] };
        &later[..later.partition_point(|loss| loss.text.start < range.end)]
    }

    /// Fails if any of `range` is lost.
    pub(crate) fn check(&self, range: &Range<u64>) -> Result<()> {
        self.overlapping(range).first().map_or(Ok(()), |loss| Err(loss.fault.error()))
    }

    /// The stretches of `range` that are not lost.
    pub(crate) fn sound_in(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let lost = self.overlapping(&range);
        let starts = [range.start].into_iter().chain(lost.iter().map(|loss| loss.text.end));
        let ends = lost.iter().map(|loss| loss.text.start).chain([range.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|sound| !sound.is_empty())
    }

    /// The number of bytes of `range` that are not lost.
    pub(crate) fn sound_len(&self, range: Range<u64>) -> u64 {
        self.sound_in(range).map(|sound| sound.end - sound.start).sum()
    }

    /// Forgets the losses from the offset `start` on.
    pub(super) fn cut_at(&mut self, start: u64) {
        while self.0.pop_if(|last| last.text.start >= start).is_some() {}
        self.0.last_mut().into_iter().for_each(|last| last.text.end = last.text.end.min(start));
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.0.capacity() * size_of::<Loss>()) as u64
    }
}

/// A stretch of an archive in which its records cannot be followed, so that any number of frames may be missing
/// there. In the index it stands as one frame of [`Breach::TEXT_LEN`] bytes, all of them lost. No offset from
/// before the breach, and no excerpt from after it, can thus reach across it by mistake.
pub(crate) struct Breach {
    pub fault: Fault,
    /// A guess at the bytes of bare text that are missing. Text that depends on it counts only if a checksum of
    /// that text confirms it.
    pub likely_len: u64,
}

impl Breach {
    pub(crate) const TEXT_LEN: u64 = 1 << 48;
}
