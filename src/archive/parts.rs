//! The methods of an archive that list, find and select its parts.

use std::io::{Read, Seek, Write};
use std::ops::Range;
use std::sync::Arc;

use super::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::format::files::{FileInfo, FileList};
use crate::format::records::RecordReader;
use crate::parts::listing::{Lister, Scope};
use crate::parts::part::{Part, PartKind, PartList};
use crate::runtime::Budget;
use crate::store::index::read_records;
use crate::view::archive_view::{ArchiveView, TextFiles};
use crate::view::pieces::Grouping;
use crate::warning::{Warning, Warnings};

impl<R: Read + Seek> Archive<R> {
    /// The parts of the text, in order: the appended files; otherwise the files of a tar, or of several
    /// that are joined; otherwise the records of FASTA or FASTQ; otherwise none. After
    /// [`Archive::select`], they are those of the selected part. This reads a tar's headers, takes O(n)
    /// for FASTA, and reads all of FASTQ and of UTF-16.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a tar that is broken or cut short.
    pub fn parts(&mut self) -> Result<Vec<Part>> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.parts(&scope))
    }

    /// The parts that `part` has in turn, whatever is selected. As for [`Archive::parts`].
    ///
    /// # Errors
    /// As for [`Archive::parts`] and [`Archive::select`].
    pub fn parts_of(&mut self, part: &Part) -> Result<Vec<Part>> {
        part.check_within(self.whole_len())?;
        self.with_lister(|lister| lister.parts(&Scope::One(part.clone())))
    }

    /// The innermost files of the text, in order and each under its whole name, as in `v2.tar/src/main.c`.
    /// They are its [parts](Archive::parts), other than records, with each tar replaced by its own files.
    /// Of a broken tar, what lies past the last sound entry is one more. This reads the tars' headers, and
    /// the start of each file to see whether it is a tar.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    pub fn files(&mut self) -> Result<Vec<Part>> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.files(&scope))
    }

    /// The part of this name. Names nest, as in `v2.tar/src/main.c` or `sample.fa/contig7`. One that
    /// recurs means the latest, and at any level `@NUMBER` or `NAME@NUMBER` means that of
    /// [`Archive::parts`], counted from 1. As in a file system, `./` and a doubled `/` do not matter. If no
    /// part has the name as it stands, `\\`, `\t`, `\n`, `\r`, `\xNN` and `\u{…}` are read as escapes.
    ///
    /// # Errors
    /// As for [`Archive::parts`], and [`NoSuchPart`](crate::ErrorKind::NoSuchPart), whose message has
    /// the nearest names.
    pub fn find_part(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.find_part(&scope, name.as_ref()))
    }

    /// The record of FASTA or FASTQ of this name, which is written as for [`Archive::find_part`]. As in
    /// samtools, a name that recurs in a file means the first, with a [warning](Archive::text_warnings). A
    /// record that only one of the text's files has needs no file's name before it. Sequence before the
    /// first header is a record with an empty name.
    ///
    /// # Errors
    /// As for [`Archive::find_part`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) if the name is
    /// that of a file, or several files have such a record.
    pub fn find_record(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.find_record(&scope, name.as_ref()))
    }

    /// Writes the letters of `record`'s sequence in `bases`, counted from 0, and returns how many
    /// there were. As in samtools, a letter is any printing ASCII in a line of sequence. This reads the
    /// record up to the end of `bases`, so lines may be of any length.
    ///
    /// # Errors
    /// As for [`Archive::extract`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) for broken FASTQ
    /// and for a part that is no record of this archive's.
    pub fn extract_bases(
        &mut self,
        record: &Part,
        bases: Range<u64>,
        mut out: impl Write,
    ) -> Result<u64> {
        if record.kind != PartKind::FastaRecord || record.check_within(self.whole_len()).is_err() {
            return Err(Error::invalid_input("the part is not a record of FASTA"));
        }
        self.with_lister(|lister| lister.write_bases(record, bases, &mut out))
    }

    /// Makes `part` the whole text, without expanding it, until the next call; `None` goes back to all
    /// of the archive's. That holds for lengths, ranges, reading and every question. O(1).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a part that lies outside this archive.
    pub fn select(&mut self, part: Option<&Part>) -> Result<()> {
        part.map_or(Ok(()), |part| part.check_within(self.whole_len()))?;
        (self.selected, self.position) = (part.map(Part::as_whole_text), 0);
        Ok(())
    }

    /// Reads the records again for the appended files, of which there may be more than `budget` holds.
    pub(crate) fn appended_files(&mut self, budget: Budget) -> Result<Vec<(FileInfo, Range<u64>)>> {
        if !self.has_appended_files() {
            return Ok(Vec::new());
        }
        let (mut records, span) =
            (RecordReader::default(), self.span.start..self.span.start + self.finished_len());
        records.file_list = Some(FileList::within(budget));
        read_records(&mut self.input, span, &mut records, |_, _| Ok(()))?;
        let files = records.file_list.map_or_else(Vec::new, |file_list| file_list.files);
        match files.last().is_none_or(|(_, range)| range.end <= self.whole_len()) {
            true => Ok(files),
            false => Err(Error::damaged("it has changed since it was opened")),
        }
    }

    /// The files of the whole text, for a question that `decodes_files` or does not.
    pub(crate) fn files_of_whole_text(&mut self, decodes_files: bool) -> Result<TextFiles> {
        /// Other questions need the files only for warnings, so their list must leave the question its memory.
        const SHARE_FOR_WARNINGS: u64 = 2;
        let budget =
            self.budget_for_lists().share(if decodes_files { 1 } else { SHARE_FOR_WARNINGS });
        let files = match self.appended_parts(budget) {
            Err(error) if error.kind() == ErrorKind::MemoryLimit && !decodes_files => {
                self.text_warnings.add(Warning::FilesUnchecked, &[]);
                Arc::default()
            }
            files => files?,
        };
        Ok(match files.len() {
            0 => TextFiles::one(Part::unnamed(0..self.whole_len())),
            1 => TextFiles { files, grouping: Grouping::OneFile },
            _ => TextFiles { files, grouping: Grouping::Together },
        })
    }

    /// The appended files and the text between them, if their list fits in `budget`. The list is kept.
    pub(crate) fn appended_parts(&mut self, budget: Budget) -> Result<Arc<[Part]>> {
        if let Some(known) = &self.appended {
            return Ok(Arc::clone(known));
        }
        let (mut parts, mut listed_to) = (PartList::within(budget), 0);
        for (file, range) in self.appended_files(budget)? {
            if listed_to < range.start {
                parts.push(Part::unnamed(listed_to..range.start))?;
            }
            listed_to = range.end;
            parts.push(Part::new(PartKind::Appended, file, range.into()))?;
        }
        if !parts.all.is_empty() && listed_to < self.whole_len() {
            parts.push(Part::unnamed(listed_to..self.whole_len()))?;
        }
        Ok(Arc::clone(self.appended.insert(parts.all.into())))
    }

    fn scope(&mut self) -> Result<Scope> {
        if self.selected.is_none() {
            let appended = self.appended_parts(self.budget_for_lists())?;
            if !appended.is_empty() {
                return Ok(Scope::Appended(appended));
            }
        }
        Ok(Scope::One(self.text()))
    }

    fn with_lister<T>(&mut self, work: impl FnOnce(&mut Lister<'_>) -> Result<T>) -> Result<T> {
        let budget = self.budget_for_lists();
        let text = &mut ArchiveView::of(self.store());
        let mut lister = Lister { text, budget, warnings: Warnings::default() };
        let result = work(&mut lister);
        self.text_warnings = lister.warnings;
        result
    }
}
