//! Matches in the sequences of FASTA, which are read as text, one record at a time.

use std::fmt;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::haystack::{Haystack, spool};
use super::joining::{MARK_BYTES, byte_order_mark};
use super::line::{LineSearch, Piece};
use super::regex::Regex;
use super::window::Window;
use crate::dna;
use crate::error::{Error, Result};

/// The rest of a longer first word is no part of a record's name.
pub(crate) const LONGEST_NAME: usize = 4096;

/// A match in the sequence of a FASTA record.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// Which of the haystack's files it is in, from 0.
    pub file: usize,
    /// The first word of the record's header; empty before any header.
    pub record: Vec<u8>,
    /// Its letters in the sequence as that is written, from 0.
    pub range: Range<u64>,
    /// Whether it is in the reverse complement.
    pub is_reverse: bool,
    /// The letters as they match, so on their own strand.
    pub letters: Vec<u8>,
}

/// The matches of [`Search::sites`](crate::Search::sites). It ends after an error.
pub struct Sites<'a> {
    regex: &'a Regex,
    both_strands: bool,
    most_per_file: u64,
    records: Records<'a>,
    found_in_file: u64,
    /// The strand that is being searched, and its latest match.
    strand: Option<(bool, Option<Range<u64>>)>,
    piece: Piece,
    has_failed: bool,
}

/// Reads one record after another.
struct Records<'a> {
    haystack: Haystack<'a>,
    files_begun: usize,
    window: Window,
    /// The next line.
    place: u64,
    name: Vec<u8>,
    sequence: SpooledTempFile,
    len: u64,
}

impl Records<'_> {
    fn next_file(&mut self) -> Result<bool> {
        let Some(file) = self.haystack.files.get(self.files_begun).cloned() else {
            return Ok(false);
        };
        self.sequence = spool(file.end - file.start, self.haystack.budget)?;
        (self.place, self.window.file, self.files_begun) =
            (file.start, file.clone(), self.files_begun + 1);
        let mut opening = vec![0; (file.end - file.start).min(MARK_BYTES as u64) as usize];
        self.window.read(&mut *self.haystack.source, file.start, &mut opening)?;
        match byte_order_mark(&opening) {
            (len, None) => self.place += len,
            _ => {
                return Err(Error::invalid_input(
                    "FASTA in UTF-16 cannot be searched; save it as UTF-8",
                ));
            }
        }
        Ok(true)
    }

    fn next(&mut self) -> Result<bool> {
        let Records {
            haystack: Haystack { source, .. }, window, place, name, sequence, len, ..
        } = self;
        let (first, end, mut letters) = (*place, window.file.end, Vec::new());
        name.clear();
        sequence.rewind()?;
        while *place < end {
            let (mark, line) = (
                window.front_of(&mut **source, *place..end)?[0],
                *place..window.line_end(&mut **source, *place)?,
            );
            match mark {
                b'>' if line.start > first => break,
                b'>' => {
                    name.resize((line.end - line.start - 1).min(LONGEST_NAME as u64) as usize, 0);
                    window.read(&mut **source, line.start + 1, name)?;
                    name.truncate(
                        name.iter().position(u8::is_ascii_whitespace).unwrap_or(name.len()),
                    );
                }
                b'@' | b'+' => {
                    return Err(Error::invalid_input(
                        "the text is FASTQ, whose lines can be searched as they are",
                    ));
                }
                b';' => {}
                _ => window.for_each(&mut **source, line.clone(), |piece| {
                    if piece.iter().fold(true, |all, byte| all & byte.is_ascii_graphic()) {
                        return Ok(sequence.write_all(piece)?);
                    }
                    letters.clear();
                    letters.extend(piece.iter().filter(|byte| byte.is_ascii_graphic()));
                    Ok(sequence.write_all(&letters)?)
                })?,
            }
            *place = line.end.saturating_add(1);
        }
        *len = sequence.stream_position()?;
        Ok(first < end)
    }

    /// Fills `out` from `offset` of one strand on.
    fn read(&mut self, is_reverse: bool, offset: u64, out: &mut [u8]) -> Result<()> {
        self.sequence.seek(SeekFrom::Start(if is_reverse {
            self.len - offset - out.len() as u64
        } else {
            offset
        }))?;
        self.sequence.read_exact(out)?;
        if is_reverse {
            dna::turn(out);
        }
        Ok(())
    }
}

impl<'a> Sites<'a> {
    pub(super) fn new(
        haystack: Haystack<'a>,
        regex: &'a Regex,
        both_strands: bool,
        most_per_file: u64,
    ) -> Self {
        let sequence = SpooledTempFile::new(0);
        let records = Records {
            haystack,
            files_begun: 0,
            window: Window::default(),
            place: 0,
            name: Vec::new(),
            sequence,
            len: 0,
        };
        Sites {
            regex,
            both_strands,
            most_per_file,
            records,
            found_in_file: 0,
            strand: None,
            piece: Piece::default(),
            has_failed: false,
        }
    }

    fn next_site(&mut self) -> Result<Option<Site>> {
        loop {
            let (records, wants_more) =
                (&mut self.records, self.found_in_file < self.most_per_file);
            let Some((is_reverse, last)) = self.strand.take().filter(|_| wants_more) else {
                if wants_more && records.next()? {
                    self.strand = Some((false, None));
                    self.piece.clear();
                } else if records.next_file()? {
                    self.found_in_file = 0;
                } else {
                    return Ok(None);
                }
                continue;
            };
            let (len, read) =
                (records.len, &mut |offset, out: &mut [u8]| records.read(is_reverse, offset, out));
            let Some(found) = LineSearch { regex: self.regex, read, len, piece: &mut self.piece }
                .next_match(last)?
            else {
                self.strand = (self.both_strands && !is_reverse).then_some((true, None));
                self.piece.clear();
                continue;
            };
            self.strand = Some((is_reverse, Some(found.clone())));
            if !found.is_empty() {
                records.haystack.budget.share(2).spend(found.end - found.start)?;
                let mut letters = vec![0; (found.end - found.start) as usize];
                records.read(is_reverse, found.start, &mut letters)?;
                self.found_in_file += 1;
                let range = if is_reverse { len - found.end..len - found.start } else { found };
                return Ok(Some(Site {
                    file: records.files_begun - 1,
                    record: records.name.clone(),
                    range,
                    is_reverse,
                    letters,
                }));
            }
        }
    }
}

impl Iterator for Sites<'_> {
    type Item = Result<Site>;

    fn next(&mut self) -> Option<Result<Site>> {
        (!self.has_failed)
            .then(|| self.next_site().inspect_err(|_| self.has_failed = true))?
            .transpose()
    }
}

impl fmt::Debug for Sites<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sites").finish_non_exhaustive()
    }
}
