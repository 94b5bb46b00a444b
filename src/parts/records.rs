//! Lists the sequence records of FASTA and FASTQ as parts.

use super::listing::{Lister, Listing, Records};
use super::part::{KnownStart, Part, PartKind, PartList};
use crate::error::{Error, Result};
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::utf16::{UTF8_MARK, Utf16};
use crate::format::files::FileInfo;
use crate::text::{PlaceInLine, RecordReader, Token, place_in_line};
use crate::warning::{Warning, Warnings};

/// A text starts with a sequence record if a header lies within this many bytes of its start, with only blank
/// lines and comments before it.
const OPENING_BYTES: u64 = 4096;

/// The longest file, in bytes, that is read in full to find its sequence records. More would take hours.
const LONGEST_READ_THROUGH: u64 = 1 << 40;

/// The sequence records that have been found so far in one file. The last one reaches to the file's end until
/// the next is found.
struct RecordList<'a> {
    file: &'a Part,
    utf16: Option<Utf16>,
    parts: PartList,
    last_start: u64,
    warnings: Warnings,
}

impl RecordList<'_> {
    fn push(&mut self, start: u64, name: &[u8]) -> Result<()> {
        if let Some(last) = self.parts.all.last_mut() {
            last.extents = self.file.extents.slice(self.last_start..start);
        }
        self.last_start = start;
        let (name, extents) = (FileInfo::as_named(name.to_vec(), 0, 0), &self.file.extents);
        let record =
            self.file.inner(PartKind::FastaRecord, name, extents.slice(start..extents.len()));
        let opening = Opening::of_type(self.utf16.map_or(FileType::Plain, FileType::of_utf16));
        self.parts.push(Part { known_start: KnownStart::Judged(opening), ..record })
    }
}

impl Lister<'_> {
    /// Lists the sequence records of `file`. `utf16` is the file's byte order if it is in UTF-16, and `None`
    /// for UTF-8.
    pub(super) fn list_records(
        &mut self,
        file: &Part,
        utf16: Option<Utf16>,
        wanted: Records,
    ) -> Result<Listing> {
        let starts_with_fastq = self.kind_of_first_record(file, utf16)?;
        if starts_with_fastq.is_none() && wanted == Records::IfItStartsWithOne {
            return Ok(Listing::default());
        }
        let new_list =
            |parts| RecordList { file, utf16, parts, last_start: 0, warnings: Warnings::default() };
        let mut list = new_list(self.new_list());
        let may_skip = starts_with_fastq == Some(false) && utf16.is_none() && !file.is_sparse();
        if !(may_skip && self.list_by_marks(&mut list)?) {
            list = new_list(self.new_list());
            self.list_by_reading(&mut list, wanted)?;
        }
        Ok(Listing { parts: list.parts.all, fault: None, warnings: list.warnings })
    }

    /// `Some(true)` if `file` starts with a sequence record of FASTQ, `Some(false)` if with one of FASTA, and
    /// `None` if with neither.
    fn kind_of_first_record(&mut self, file: &Part, utf16: Option<Utf16>) -> Result<Option<bool>> {
        let mark =
            &mut [0; UTF8_MARK.len()][..file.text_len().min(UTF8_MARK.len() as u64) as usize];
        self.read(file, 0, mark)?;
        let start = if mark == UTF8_MARK { mark.len() as u64 } else { 0 };
        let mut reader = RecordReader::new(start..file.text_len().min(OPENING_BYTES), utf16);
        Ok(match reader.next(&mut |offset, out| self.read(file, offset, out))? {
            Some(Token::Header { is_fastq, .. }) => Some(is_fastq),
            _ => None,
        })
    }

    /// Fills `list` by reading only around each `>` and `@` (the *marks*), which a grammar finds without
    /// being expanded. Returns false if the text cannot list its marks, or if they do not show where the
    /// sequence records start, as in FASTQ, where any line may start with either.
    fn list_by_marks(&mut self, list: &mut RecordList<'_>) -> Result<bool> {
        /// For a `>` or `@` that is not the first byte of its line, this many bytes before it are read to
        /// find the line's start.
        const LOOK_BACK_BYTES: u64 = 1024;
        let (file, budget, mut marks) = (list.file, self.budget, Vec::new());
        let has_marks = self.text.find_header_marks(file.range(), &mut |offset| {
            marks.push(offset - file.range().start);
            budget.spend_growing((marks.len() * size_of::<Part>()) as u64).map(drop)
        })?;
        marks.sort_unstable();
        for mark in marks.into_iter().filter(|_| has_marks) {
            let (mut place, mut byte) = self.place_of(file, mark, 1)?;
            if place == PlaceInLine::Unknown {
                (place, byte) = self.place_of(file, mark, LOOK_BACK_BYTES)?;
            }
            match (place, byte) {
                (PlaceInLine::Unknown, _) | (PlaceInLine::Start, b'@') => return Ok(false),
                (PlaceInLine::Start, _) => {
                    let mut reader = RecordReader::new(mark..file.text_len(), None);
                    let read = &mut |offset, out: &mut [u8]| self.read(file, offset, out);
                    if let Some(Token::Header { name, .. }) = reader.next(read)? {
                        list.push(mark, name)?;
                    }
                }
                (PlaceInLine::InSequence, b'>') => {
                    list.warnings.add(Warning::HeaderInsideLine, &[])
                }
                _ => {}
            }
        }
        Ok(has_marks)
    }

    /// Returns where in its line the byte at `offset` of `file` stands, judged by the `look_back` bytes
    /// before it, and the byte itself.
    fn place_of(&mut self, file: &Part, offset: u64, look_back: u64) -> Result<(PlaceInLine, u8)> {
        let start = offset.saturating_sub(look_back);
        // The start of a file is the start of a line.
        let (line_end, len) = (usize::from(start == 0), (offset - start) as usize);
        let mut bytes = vec![b'\n'; line_end + len + 1];
        self.read(file, start, &mut bytes[line_end..])?;
        Ok((place_in_line(&bytes[..line_end + len]), bytes[line_end + len]))
    }

    fn list_by_reading(&mut self, list: &mut RecordList<'_>, wanted: Records) -> Result<()> {
        let file = list.file;
        if file.text_len() > LONGEST_READ_THROUGH {
            return Err(Error::invalid_input(
                "a file of over 1 TiB would have to be read to find its records, which is past the limit",
            ));
        }
        let (mut reader, mut is_in_first_fastq) =
            (RecordReader::new(0..file.text_len(), list.utf16), false);
        while let Some(token) = reader.next(&mut |offset, out| self.read(file, offset, out))? {
            match token {
                Token::Header { offset, name, is_fastq } => {
                    is_in_first_fastq = is_fastq && list.parts.all.is_empty();
                    list.push(offset, name)?;
                }
                Token::Letters(_) if list.parts.all.is_empty() => list.push(0, &[])?,
                Token::Letters(letters) if letters.contains(&b'>') => {
                    list.warnings.add(Warning::HeaderInsideLine, &[])
                }
                // Many other kinds of text start with `@`, so a file whose first sequence record is broken is
                // not taken for FASTQ.
                Token::Broken if is_in_first_fastq && wanted == Records::IfItStartsWithOne => {
                    (list.parts.all, list.warnings) = Default::default();
                    break;
                }
                _ => {}
            }
        }
        Ok(())
    }
}
