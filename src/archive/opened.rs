//! What all readers of one open archive share, whichever thread they are on: its index, its cache and its list
//! of appended files.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::format::files::FileInfo;
use crate::format::reading::RecordReader;
use crate::parts::listing::{Lister, Scope};
use crate::parts::part::{Part, PartKind, PartList};
use crate::runtime::{Budget, Workers};
use crate::store::access::Store;
use crate::store::bytes::{ArchiveBytes, WindowedBytes};
use crate::store::cache::UnitCache;
use crate::store::index::{FrameIndex, read_appended_files};
use crate::store::losses::Fault;
use crate::view::archive_view::ArchiveView;
use crate::warning::Warnings;

/// The list of frames may take `1 / LIST_SHARE` of the memory limit, and so may a list of parts.
pub(super) const LIST_SHARE: u64 = 4;

pub(crate) struct Opened {
    /// The range of bytes that the archive takes in its input.
    pub span: Range<u64>,
    pub index: FrameIndex,
    /// The reader of the archive's records, in the state that it reached after the last record.
    pub records: RecordReader,
    pub(super) cache: UnitCache,
    pub(super) workers: Workers,
    pub(super) budget: Budget,
    /// The appended files and the unnamed text between them, as parts, once they have been needed.
    pub(super) appended: OnceLock<Arc<[Part]>>,
    /// `Some` if the archive's records could not be read in order.
    pub remains: Option<Remains>,
}

/// What is known of an archive whose records are damaged, beside its index.
pub(crate) struct Remains {
    /// The appended files whose names and places are certain.
    pub(super) files: Vec<(FileInfo, Range<u64>)>,
    /// Where in the text each of those files starts that is only a piece, since it goes on after a breach. In order.
    pub interrupted: Vec<u64>,
    /// The fault at which reading the records in order ended.
    pub fault: Fault,
}

impl Opened {
    /// The length of the archive in bytes, up to the end of its last finished member.
    pub(crate) fn finished_len(&self) -> u64 {
        self.span.end - self.span.start - self.records.trailing
    }

    /// Fails if the archive's records are damaged, for work that builds on all of them.
    pub(crate) fn check_records(&self) -> Result<()> {
        self.remains.as_ref().map_or(Ok(()), |remains| Err(remains.fault.error()))
    }

    /// The memory budget for a list that grows with the archive: a list of frames or of parts.
    pub(crate) fn budget_for_lists(&self) -> Budget {
        self.budget.share(LIST_SHARE)
    }

    /// Access to the frames for one piece of work: a store, which reads them from `bytes` and decodes them
    /// through the cache. Its budget is the whole memory limit.
    pub(super) fn store<'a>(&'a self, bytes: &'a mut dyn ArchiveBytes) -> Store<'a> {
        let Opened { index, cache, workers, budget, .. } = self;
        let bytes = WindowedBytes::new(bytes, self.span.clone());
        Store { bytes, index, cache, workers, budget: *budget, last_openings: None }
    }

    /// Reads the archive's records again to list the appended files, each with its byte range in the text.
    /// Fails if the list does not fit in `budget`.
    pub(super) fn appended_files(
        &self,
        bytes: &mut dyn ArchiveBytes,
        budget: Budget,
    ) -> Result<Vec<(FileInfo, Range<u64>)>> {
        if let Some(remains) = &self.remains {
            return Ok(remains.files.clone());
        } else if !self.records.has_files {
            return Ok(Vec::new());
        }
        let span = self.span.start..self.span.start + self.finished_len();
        let files = read_appended_files(bytes, span, &self.records.log, budget)?;
        match files.last().is_none_or(|(_, range)| range.end <= self.index.text_len()) {
            true => Ok(files),
            false => Err(Error::damaged("it has changed since it was opened")),
        }
    }

    /// The appended files and the unnamed text between them, as parts; empty if no file was appended. The
    /// first call fails unless the list fits in `budget`, and caches the list for later calls.
    pub(super) fn appended_parts(
        &self,
        bytes: &mut dyn ArchiveBytes,
        budget: Budget,
    ) -> Result<Arc<[Part]>> {
        if let Some(known) = self.appended.get() {
            return Ok(Arc::clone(known));
        }
        let (mut parts, mut listed_to) = (PartList::within(budget), 0);
        for (file, range) in self.appended_files(bytes, budget)? {
            if listed_to < range.start {
                parts.push(Part::unnamed(listed_to..range.start))?;
            }
            listed_to = range.end;
            parts.push(Part::new(PartKind::Appended, file, range.into()))?;
        }
        if !parts.all.is_empty() && listed_to < self.index.text_len() {
            parts.push(Part::unnamed(listed_to..self.index.text_len()))?;
        }
        Ok(Arc::clone(self.appended.get_or_init(|| parts.all.into())))
    }

    /// The text in which parts are listed or looked up: `within`, or the whole text for `None`.
    pub(super) fn scope(
        &self,
        bytes: &mut dyn ArchiveBytes,
        within: Option<&Part>,
    ) -> Result<Scope> {
        if let Some(part) = within {
            return part.check_within(self.index.text_len()).map(|()| Scope::One(part.clone()));
        }
        let appended = self.appended_parts(bytes, self.budget_for_lists())?;
        Ok(match appended.is_empty() {
            true => Scope::One(Part::unnamed(0..self.index.text_len())),
            false => Scope::Appended(appended),
        })
    }

    /// Runs `work` with a lister of the parts in `text`. Returns its result, and the warnings that arose.
    pub(super) fn with_lister<T>(
        &self,
        mut text: ArchiveView<'_>,
        work: impl FnOnce(&mut Lister<'_>) -> Result<T>,
    ) -> (Result<T>, Warnings) {
        let mut lister = Lister {
            text: &mut text,
            budget: self.budget_for_lists(),
            warnings: Warnings::default(),
        };
        (work(&mut lister), lister.warnings)
    }
}
