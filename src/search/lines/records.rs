//! Reads one record of FASTA or FASTQ after another.

use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::encoding::{MARK_BYTES, after_mark, in_utf8};
use super::haystack::{Haystack, spool};
use super::window::FileWindow;
use crate::dna;
use crate::error::{Error, Result};

/// The rest of a longer first word is no part of a record's name.
pub(crate) const LONGEST_RECORD_NAME: usize = 4096;

pub(super) struct Records<'a> {
    pub haystack: Haystack<'a>,
    /// It stands in for the haystack while the file is in UTF-16.
    copy: Option<Haystack<'a>>,
    pub files_begun: usize,
    window: FileWindow,
    /// The next line.
    place: u64,
    /// The latest record.
    pub name: Vec<u8>,
    sequence: SpooledTempFile,
    pub len: u64,
}

impl<'a> Records<'a> {
    pub(super) fn new(haystack: Haystack<'a>) -> Self {
        let (window, name, sequence) = (FileWindow::default(), Vec::new(), SpooledTempFile::new(0));
        Records { haystack, copy: None, files_begun: 0, window, place: 0, name, sequence, len: 0 }
    }

    pub(super) fn next_file(&mut self) -> Result<bool> {
        let Some(file) = self.haystack.files.get(self.files_begun).cloned() else {
            return Ok(false);
        };
        self.sequence = spool(file.end - file.start, self.haystack.budget)?;
        let (text, utf16) =
            after_mark(file, &mut |offset, out| self.haystack.source.read(offset, out))?;
        self.window = FileWindow::of(text);
        self.copy =
            utf16.map(|order| in_utf8(&mut self.haystack, &mut self.window, order)).transpose()?;
        if let Some(copy) = &self.copy {
            self.window = FileWindow::of(MARK_BYTES as u64..copy.files[0].end);
        }
        (self.place, self.files_begun) = (self.window.file.start, self.files_begun + 1);
        Ok(true)
    }

    /// The first byte of the next line and all its range, without its LF, CRLF or CR.
    fn next_line(&mut self) -> Result<Option<(u8, Range<u64>)>> {
        let (source, window) =
            (&mut *self.copy.as_mut().unwrap_or(&mut self.haystack).source, &mut self.window);
        if self.place >= window.file.end {
            return Ok(None);
        }
        let mark = window.front_of(source, self.place..window.file.end)?[0];
        let line = self.place
            ..window.find(source, self.place, |piece| memchr::memchr2(b'\n', b'\r', piece))?;
        let end = &mut [0; 2][..(window.file.end - line.end).min(2) as usize];
        window.read(source, line.end, end)?;
        self.place = line.end + end.len().min(1 + usize::from(end == b"\r\n")) as u64;
        Ok(Some((mark, line)))
    }

    pub(super) fn next(&mut self) -> Result<bool> {
        let (first, broken) = (self.place, || {
            Error::invalid_input(
                "the text holds FASTQ that is cut short, or not in records of four lines",
            )
        });
        self.name.clear();
        self.sequence.rewind()?;
        while let Some((mark, line)) = self.next_line()? {
            match mark {
                b'>' | b'@' if line.start > first => {
                    self.place = line.start;
                    break;
                }
                b'>' => self.take_name(line)?,
                b'@' => {
                    self.take_name(line)?;
                    let (_, read) = self.next_line()?.ok_or_else(broken)?;
                    self.take_letters(read)?;
                    self.next_line()?.filter(|&(mark, _)| mark == b'+').ok_or_else(broken)?;
                    self.next_line()?.ok_or_else(broken)?;
                    break;
                }
                b'+' => return Err(broken()),
                b';' => {}
                _ => self.take_letters(line)?,
            }
        }
        self.len = self.sequence.stream_position()?;
        Ok(self.place > first)
    }

    fn take_name(&mut self, header: Range<u64>) -> Result<()> {
        let Records { haystack, copy, window, name, .. } = self;
        name.resize((header.end - header.start - 1).min(LONGEST_RECORD_NAME as u64) as usize, 0);
        window.read(&mut *copy.as_mut().unwrap_or(haystack).source, header.start + 1, name)?;
        name.truncate(name.iter().position(u8::is_ascii_whitespace).unwrap_or(name.len()));
        Ok(())
    }

    fn take_letters(&mut self, line: Range<u64>) -> Result<()> {
        let Records { haystack, copy, window, sequence, .. } = self;
        window.for_each(&mut *copy.as_mut().unwrap_or(haystack).source, line, |piece| {
            Ok(match piece.iter().fold(true, |all, byte| all & byte.is_ascii_graphic()) {
                true => sequence.write_all(piece),
                false => sequence
                    .write_all(&Vec::from_iter(piece.iter().copied().filter(u8::is_ascii_graphic))),
            }?)
        })
    }

    /// Fills `out` from `offset` of one strand on.
    pub(super) fn read(&mut self, is_reverse: bool, offset: u64, out: &mut [u8]) -> Result<()> {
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
