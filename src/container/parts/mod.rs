//! Named ranges of the text: appended files, the files of a tar, and the records of FASTA.

mod counting;
mod fasta;
mod files;
mod lookup;
mod pax;
mod region;
mod tar;

use std::io::{Read, Seek};
use std::ops::Range;

use super::archive::Archive;

use super::files::FileInfo;
use crate::compressed::is_tar;
use crate::error::{Error, Result};
use crate::resources::Budget;

/// Where a [`Part`] gets its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PartKind {
    /// It was appended as a file.
    Appended,
    /// It is text that is in no appended file, in an archive that has some. Its name is empty.
    Unnamed,
    /// It is a regular file of a tar.
    InTar,
    /// It is a record of FASTA, with its header. Its name is the header's first word.
    FastaRecord,
}

/// A named range of an archive's text. Every method is O(1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    kind: PartKind,
    file: FileInfo,
    range: Range<u64>,
}

impl Part {
    /// What it is.
    pub fn kind(&self) -> PartKind {
        self.kind
    }

    /// Its name, without those of the parts around it unless it is from [`Archive::files`]. It may be any bytes.
    pub fn name(&self) -> &[u8] {
        self.file.name()
    }

    /// Its mode and time too, if it is a file.
    pub fn file(&self) -> Option<&FileInfo> {
        matches!(self.kind, PartKind::Appended | PartKind::InTar).then_some(&self.file)
    }

    /// Where it lies in the archive's whole text.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// The bytes of its text.
    pub fn text_len(&self) -> u64 {
        self.range.end - self.range.start
    }
}

/// A list of parts that refuses to outgrow its memory.
struct PartList {
    all: Vec<Part>,
    bytes: u64,
    budget: Budget,
}

impl PartList {
    fn within(budget: Budget) -> PartList {
        PartList { all: Vec::new(), bytes: 0, budget }
    }

    fn push(&mut self, kind: PartKind, file: FileInfo, range: Range<u64>) -> Result<()> {
        self.bytes += file.memory_in_a_list();
        self.all.push(Part { kind, file, range });
        self.budget.spend_growing(self.bytes).map(drop)
    }
}

impl<R: Read + Seek> Archive<R> {
    /// The parts of the text, in order: the appended files; otherwise the regular files of a tar
    /// (GNU, pax or ustar, or several joined); otherwise the records of FASTA; otherwise none. After
    /// [`Archive::select`], they are those of the selected part. It reads the parts' headers, and
    /// for FASTA takes O(n).
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a tar that is broken or cut short.
    pub fn parts(&mut self) -> Result<Vec<Part>> {
        let (appended, mut parts) =
            (self.appended_parts()?, PartList::within(self.budget_for_lists()?));
        if !appended.is_empty() {
            return Ok(appended);
        }
        let mut opening = vec![0; fasta::OPENING_BYTES];
        let len = self.extract(0, &mut opening)?;
        if is_tar(&opening[..len]) {
            tar::list(self, &mut parts)?;
        } else if let Some(first) = fasta::first_header(&opening[..len]) {
            fasta::list(self, first, &mut parts)?;
        }
        Ok(parts.all)
    }

    /// The appended files and the text between them, unless there are none or a part is selected.
    fn appended_parts(&mut self) -> Result<Vec<Part>> {
        let mut parts = PartList::within(self.budget_for_lists()?);
        let files = if self.selected.is_none() { self.appended_files()? } else { Vec::new() };
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let mut listed_to = 0;
        for (file, range) in files
            .into_iter()
            .map(|(file, range)| (Some(file), range))
            .chain([(None, self.whole_len..self.whole_len)])
        {
            if listed_to < range.start {
                parts.push(PartKind::Unnamed, FileInfo::new(""), listed_to..range.start)?;
            }
            listed_to = range.end;
            file.map_or(Ok(()), |file| parts.push(PartKind::Appended, file, range))?;
        }
        Ok(parts.all)
    }

    /// The parts that `part` has in turn, whatever is selected. As for [`Archive::parts`].
    ///
    /// # Errors
    /// As for [`Archive::parts`] and [`Archive::select`].
    pub fn parts_of(&mut self, part: &Part) -> Result<Vec<Part>> {
        self.inside(part, Archive::parts)
    }

    /// Does `work` while `part` is selected.
    fn inside<T>(&mut self, part: &Part, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = (self.selected.clone(), self.position);
        let result = self.select(Some(part)).and_then(|()| work(self));
        (self.selected, self.position) = before;
        result
    }

    /// Makes `part` the whole text, without expanding it, until the next call; `None` goes back to all
    /// of the archive's. That holds for lengths, ranges, reading and every question. O(1).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a part that lies outside this archive.
    pub fn select(&mut self, part: Option<&Part>) -> Result<()> {
        part.map_or(Ok(()), |part| self.check_part(part))?;
        (self.selected, self.position) = (part.map(Part::range), 0);
        Ok(())
    }

    pub(super) fn check_part(&self, part: &Part) -> Result<()> {
        match part.range.end <= self.whole_len {
            true => Ok(()),
            false => Err(Error::invalid_input("the part lies outside the archive's text")),
        }
    }

    /// Refuses parts that are not this archive's, in order.
    pub(super) fn ranges_of(&self, parts: &[Part]) -> Result<Vec<Range<u64>>> {
        let ranges = Vec::from_iter(parts.iter().map(Part::range));
        parts.last().map_or(Ok(()), |last| self.check_part(last))?;
        if !ranges.is_sorted_by(|a, b| a.end <= b.start) {
            return Err(Error::invalid_input("the parts overlap, or are not in order"));
        }
        Ok(ranges)
    }
}
