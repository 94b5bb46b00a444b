//! The methods of an archive that list, find and select its parts.

use std::io::{Read, Seek, Write};
use std::ops::Range;
use std::sync::Arc;

use super::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::format::files::FileInfo;
use crate::parts::listing::{Lister, Scope};
use crate::parts::part::{Part, PartKind};
use crate::view::archive_view::{ArchiveView, TextFiles};
use crate::view::pieces::Grouping;
use crate::warning::Warning;

impl<R: Read + Seek> Archive<R> {
    /// The parts of the text, in order: the appended files; otherwise the files of a tar, or of several tars
    /// that are joined; otherwise the sequence records of FASTA or FASTQ; otherwise none. After
    /// [`Archive::select`], the result is the parts inside the selected part. This reads a tar's headers
    /// unless the archive's directory lists them, takes O(n) for FASTA, and reads all of a text in FASTQ or UTF-16.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a tar that is broken or cut short.
    pub fn parts(&mut self) -> Result<Vec<Part>> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.parts(&scope))
    }

    /// The parts inside `part`, regardless of which part is selected. They are found as by
    /// [`Archive::parts`].
    ///
    /// # Errors
    /// As for [`Archive::parts`] and [`Archive::select`].
    pub fn parts_of(&mut self, part: &Part) -> Result<Vec<Part>> {
        part.check_within(self.whole_len())?;
        self.with_lister(|lister| lister.parts(&Scope::One(part.clone())))
    }

    /// The innermost files of the text, in order and each under its whole name, as in `v2.tar/src/main.c`.
    /// They are the text's [parts](Archive::parts), other than sequence records, with each tar replaced by
    /// its own files. In a broken tar, the text after the last sound entry is listed as one more file. This
    /// reads the tars' headers, and the start of each file to see whether it is a tar, unless the archive's
    /// directory has them.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    pub fn files(&mut self) -> Result<Vec<Part>> {
        let scope = self.scope()?;
        let text = ArchiveView::for_listing_files(self.opened.store(&mut self.input), &scope);
        let files;
        (files, self.text_warnings) = self.opened.with_lister(text, |lister| lister.files(&scope));
        files
    }

    /// Finds the part called `name`. Names nest, as in `v2.tar/src/main.c` or `sample.fa/contig7`. If several
    /// parts have the name, the last is meant. At any level, `@NUMBER` or `NAME@NUMBER` means the part at
    /// that position in [`Archive::parts`], counted from 1. As in a file system, `./` and a doubled `/` do
    /// not matter. If no part has the name as it stands, `\\`, `\t`, `\n`, `\r`, `\xNN` and `\u{…}` are read
    /// as escapes.
    ///
    /// # Errors
    /// As for [`Archive::parts`], and [`NoSuchPart`](crate::ErrorKind::NoSuchPart), whose message has
    /// the nearest names.
    pub fn find_part(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.find_part(&scope, name.as_ref()))
    }

    /// Finds the sequence record of FASTA or FASTQ called `name`, which is written as for
    /// [`Archive::find_part`]. As in samtools, a name that recurs in a file means the first sequence record,
    /// with a [warning](Archive::text_warnings). If only one of the text's files has the sequence record, the
    /// file's name may be left out. Sequence before the first header is a sequence record with an empty name.
    ///
    /// # Errors
    /// As for [`Archive::find_part`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) if the name is
    /// that of a file, or several files have such a sequence record.
    pub fn find_record(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        let scope = self.scope()?;
        self.with_lister(|lister| lister.find_record(&scope, name.as_ref()))
    }

    /// Writes to `out` the letters at the positions `bases`, counted from 0, of the sequence record `record`,
    /// and returns how many letters were written. As in samtools, a letter is any printing ASCII character in
    /// a line of sequence. This reads the sequence record up to the end of `bases`, so lines may be of any
    /// length.
    ///
    /// # Errors
    /// As for [`Archive::extract`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) for broken FASTQ
    /// and for a part that is not a sequence record of this archive.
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

    /// Makes the archive treat `part` as its whole text until the next call, without expanding the part.
    /// `None` goes back to the archive's whole text. The selection applies to lengths, ranges, reading and
    /// every question. O(1), except that a part which the archive's directory has listed is first confirmed, by
    /// reading its header.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a part that lies outside this archive. As for
    /// [`Archive::extract`] if a listed part cannot be confirmed.
    pub fn select(&mut self, part: Option<&Part>) -> Result<()> {
        if let Some(part) = part {
            part.check_within(self.whole_len())?;
            part.confirm(&mut self.store())?;
        }
        (self.selected, self.position) = (part.map(Part::as_whole_text), 0);
        Ok(())
    }

    /// See [`Opened::appended_files`](super::opened::Opened::appended_files).
    pub(crate) fn appended_files(&mut self) -> Result<Vec<(FileInfo, Range<u64>)>> {
        self.opened.appended_files(&mut self.input, self.opened.budget_for_lists())
    }

    /// The appended files and the unnamed text between them, or else the whole text as one part.
    pub(crate) fn outermost_parts(&mut self) -> Result<Arc<[Part]>> {
        Ok(match self.opened.scope(&mut self.input, None)? {
            Scope::Appended(parts) => parts,
            Scope::One(whole) => Arc::new([whole]),
        })
    }

    /// The files that make up the archive's whole text. `decodes_files` says whether the question reads each
    /// file in its own encoding. If it does not, and the list is too large for memory, the text is taken as
    /// one file, with a warning.
    pub(crate) fn files_of_whole_text(&mut self, decodes_files: bool) -> Result<TextFiles> {
        /// A question that does not decode files needs their list only for warnings. The list's budget is
        /// then divided by this number, to leave the question its memory.
        const SHARE_FOR_WARNINGS: u64 = 2;
        let budget = self.opened.budget_for_lists().share(if decodes_files {
            1
        } else {
            SHARE_FOR_WARNINGS
        });
        let files = match self.opened.appended_parts(&mut self.input, budget) {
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

    /// The text in which parts are listed or looked up: the selected part, or else the whole text.
    fn scope(&mut self) -> Result<Scope> {
        self.opened.scope(&mut self.input, self.selected.as_ref())
    }

    pub(crate) fn with_lister<T>(
        &mut self,
        work: impl FnOnce(&mut Lister<'_>) -> Result<T>,
    ) -> Result<T> {
        let result;
        (result, self.text_warnings) =
            self.opened.with_lister(ArchiveView::of(self.opened.store(&mut self.input)), work);
        result
    }
}
