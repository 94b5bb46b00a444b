//! Reads the sequence records of FASTA or FASTQ one at a time, and holds each whole sequence so that both of
//! its strands can be searched.

use std::hash::BuildHasher;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use hashbrown::{DefaultHashBuilder, HashSet};
use tempfile::SpooledTempFile;

use super::haystack::{Haystack, spool};
use crate::error::{Error, Result};
use crate::runtime::Budget;
use crate::support::dna::{self, Acid};
use crate::text::{BROKEN_FASTQ, RecordReader, Token};

/// A cursor over the sequence records in the files that are searched.
pub(super) struct SequenceRecords<'a> {
    pub haystack: Haystack<'a>,
    pub files_begun: usize,
    reader: RecordReader,
    /// The name of the next sequence record, once its header has been read.
    next_name: Option<Vec<u8>>,
    names: SeenNames,
    /// The name of the current sequence record.
    pub name: Vec<u8>,
    /// The number of the current sequence record in its file, from 1.
    pub number: u64,
    /// Whether an earlier sequence record of the file may have the same name as the current one.
    pub is_name_repeated: bool,
    pub sequence: Sequence,
}

impl<'a> SequenceRecords<'a> {
    pub(super) fn new(haystack: Haystack<'a>) -> Self {
        SequenceRecords {
            haystack,
            files_begun: 0,
            reader: RecordReader::new(0..0, None),
            next_name: None,
            names: SeenNames::default(),
            name: Vec::new(),
            number: 0,
            is_name_repeated: false,
            sequence: Sequence::new(SpooledTempFile::new(0)),
        }
    }

    /// Moves to the start of the next file. Returns false if there is none.
    pub(super) fn next_file(&mut self) -> Result<bool> {
        let Some(len) = self.haystack.files.get(self.files_begun).map(|file| file.extents.len())
        else {
            return Ok(false);
        };
        self.sequence = Sequence::new(spool(len, self.haystack.budget)?);
        let file_type = self.haystack.opening_of(self.files_begun)?.file_type;
        if file_type.utf16().is_none() {
            self.haystack.warn_of(self.files_begun, file_type);
        }
        self.reader = RecordReader::new(0..len, file_type.utf16());
        (self.next_name, self.names, self.number) = Default::default();
        self.files_begun += 1;
        Ok(true)
    }

    /// Reads the next sequence record of the current file. Returns false if there is none.
    pub(super) fn next(&mut self) -> Result<bool> {
        let Haystack { input, files, budget, .. } = &mut self.haystack;
        let Some(file) = files[..self.files_begun].last() else { return Ok(false) };
        let read_whole = &mut |offset, out: &mut [u8]| input.read_at(offset, out);
        let read = &mut |offset, out: &mut [u8]| file.extents.read(read_whole, offset, out);
        let mut name = self.next_name.take();
        self.sequence.clear()?;
        while self.next_name.is_none()
            && let Some(token) = self.reader.next(read)?
        {
            match token {
                Token::Header { name: first, .. } if name.is_none() => name = Some(first.to_vec()),
                Token::Header { name: next, .. } => self.next_name = Some(next.to_vec()),
                Token::Letters(letters) => {
                    // Letters before the first header form a sequence record with an empty name.
                    name.get_or_insert_default();
                    self.sequence.push(letters, budget.share(4))?;
                }
                Token::Barrier => self.sequence.owes_barrier = self.sequence.len > 0,
                Token::Broken => return Err(Error::invalid_input(BROKEN_FASTQ)),
            }
        }
        let Some(name) = name else { return Ok(false) };
        self.is_name_repeated = self.names.may_have_seen(&name, budget.share(4));
        (self.name, self.number) = (name, self.number + 1);
        self.sequence.flush().map(|()| true)
    }
}

/// The hashes of the names of a file's sequence records, for as many names as memory allows.
#[derive(Default)]
struct SeenNames {
    hashes: HashSet<u64>,
    hasher: DefaultHashBuilder,
}

impl SeenNames {
    /// Remembers `name`, and returns whether it may have been seen before. Once the hashes have filled
    /// `budget`, the answer is always true.
    fn may_have_seen(&mut self, name: &[u8], budget: Budget) -> bool {
        let is_full = budget.spend(3 * self.hashes.allocation_size() as u64).is_err();
        is_full || !self.hashes.insert(self.hasher.hash_one(name))
    }
}

/// The letters of one sequence record. A *barrier* is a byte of the file that is no letter and that no match
/// may span. Barriers between two letters are stored as one line feed, which no pattern matches.
pub(super) struct Sequence {
    stored: SpooledTempFile,
    buffer: Vec<u8>,
    /// The length in bytes of the stored sequence, including the line feeds that stand for barriers
    /// (non-letters that no match may span).
    pub len: u64,
    /// The byte offsets in the stored sequence of the line feeds that stand for barriers (non-letters that no
    /// match may span). They are left out when positions are reported.
    barriers: Vec<u64>,
    /// Whether a byte that no match may span has been read since the sequence's latest letter. If so, a line
    /// feed is stored before the next letter, to stop matches there.
    owes_barrier: bool,
    has_t: bool,
    has_u: bool,
}

impl Sequence {
    fn new(stored: SpooledTempFile) -> Sequence {
        let (buffer, barriers) = (Vec::new(), Vec::new());
        Sequence {
            stored,
            buffer,
            len: 0,
            barriers,
            owes_barrier: false,
            has_t: false,
            has_u: false,
        }
    }

    fn clear(&mut self) -> Result<()> {
        self.buffer.clear();
        self.barriers.clear();
        (self.len, self.owes_barrier, self.has_t, self.has_u) = Default::default();
        Ok(self.stored.rewind()?)
    }

    fn push(&mut self, letters: &[u8], budget: Budget) -> Result<()> {
        const BUFFER_BYTES: usize = 1 << 16;
        if std::mem::take(&mut self.owes_barrier) {
            self.barriers.push(self.len);
            budget.spend_growing(2 * size_of_val(&self.barriers[..]) as u64)?;
            self.buffer.push(b'\n');
            self.len += 1;
        }
        self.buffer.extend(letters);
        self.len += letters.len() as u64;
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.has_t = self.has_t || memchr::memchr2(b'T', b't', &self.buffer).is_some();
        self.has_u = self.has_u || memchr::memchr2(b'U', b'u', &self.buffer).is_some();
        self.stored.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// DNA if the sequence has a T, RNA if it has a U but no T, and `None` if it has neither.
    pub(super) fn acid(&self) -> Option<Acid> {
        (self.has_t || self.has_u).then_some(if self.has_t { Acid::Dna } else { Acid::Rna })
    }

    /// Fills `out` with the bytes of one strand from `offset` on. If `reverse` is `None`, the strand is the
    /// sequence as it is written. Otherwise it is the reverse complement, as DNA or RNA according to
    /// `reverse`.
    pub(super) fn read(
        &mut self,
        reverse: Option<Acid>,
        offset: u64,
        out: &mut [u8],
    ) -> Result<()> {
        let start = if reverse.is_some() { self.len - offset - out.len() as u64 } else { offset };
        self.stored.seek(SeekFrom::Start(start))?;
        self.stored.read_exact(out)?;
        reverse.into_iter().for_each(|acid| dna::turn_as(acid, out));
        Ok(())
    }

    /// Converts the byte range `found` on one strand to positions in the sequence as it is written. Positions
    /// count letters from 0, and leave out the line feeds that were stored for non-letters (barriers).
    pub(super) fn places_of(&self, is_reverse: bool, found: Range<u64>) -> Range<u64> {
        let found = if is_reverse { self.len - found.end..self.len - found.start } else { found };
        let barriers = self.barriers.partition_point(|&barrier| barrier < found.start) as u64;
        found.start - barriers..found.end - barriers
    }
}
