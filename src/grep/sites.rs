//! Finds matches in the sequences of FASTA and FASTQ. The files are read as plain text, not on the grammar,
//! one sequence record at a time.

use std::fmt;
use std::ops::Range;

use super::haystack::Haystack;
use super::matcher::Matcher;
use super::records::SequenceRecords;
use super::searcher::line::{LinePiece, LineSearch};
use crate::error::Result;
use crate::support::dna::Acid;

/// A match in a sequence record of FASTA or FASTQ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// The index of the match's file among the files that are searched, from 0.
    pub file: usize,
    /// The name of the sequence record, which is the first word of its header. The name is empty for letters
    /// that come before any header.
    pub record: Vec<u8>,
    /// The number of the sequence record in its file, from 1.
    pub record_number: u64,
    /// Whether an earlier sequence record of the file has the same name, so that this sequence record is
    /// called `NAME@NUMBER`. If a file has more names than fit in the memory limit, this is true of every
    /// sequence record after the memory has filled.
    pub is_name_repeated: bool,
    /// The positions of the match in the sequence as it is written, in letters from 0. A match in the reverse
    /// complement is given in the same coordinates.
    pub range: Range<u64>,
    /// Whether the match is in the reverse complement of the sequence.
    pub is_reverse: bool,
    /// The matched letters, as they read on the strand that matched.
    pub letters: Vec<u8>,
}

/// An iterator over the matches that [`Search::sites`](crate::Search::sites) finds. It ends after an error.
pub struct Sites<'a> {
    matcher: &'a Matcher,
    both_strands: bool,
    most_per_file: u64,
    records: SequenceRecords<'a>,
    found_in_file: u64,
    /// Whether the strand that is being searched is the reverse complement, and the byte range of the latest
    /// match on that strand, if any. `None` if the next sequence record must be read first.
    strand: Option<(bool, Option<Range<u64>>)>,
    piece: LinePiece,
    has_failed: bool,
}

impl<'a> Sites<'a> {
    pub(super) fn new(
        haystack: Haystack<'a>,
        matcher: &'a Matcher,
        both_strands: bool,
        most_per_file: u64,
    ) -> Self {
        let records = SequenceRecords::new(haystack.beside(matcher.extra_memory()));
        Sites {
            matcher,
            both_strands,
            most_per_file,
            records,
            found_in_file: 0,
            strand: None,
            piece: LinePiece::default(),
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
            let sequence = &mut records.sequence;
            let reverse =
                is_reverse.then(|| sequence.acid().unwrap_or_else(|| acid_of(self.matcher)));
            let (len, read) =
                (sequence.len, &mut |offset, out: &mut [u8]| sequence.read(reverse, offset, out));
            let Some(found) =
                LineSearch { matcher: self.matcher, read, len, piece: &mut self.piece }
                    .next_match(last)?
            else {
                self.strand = (self.both_strands && !is_reverse).then_some((true, None));
                self.piece.clear();
                continue;
            };
            self.strand = Some((is_reverse, Some(found.clone())));
            if !found.is_empty() {
                records.haystack.confirm(records.files_begun - 1)?;
                records.haystack.budget.share(2).spend(found.end - found.start)?;
                let mut letters = vec![0; (found.end - found.start) as usize];
                records.sequence.read(reverse, found.start, &mut letters)?;
                self.found_in_file += 1;
                let range = records.sequence.places_of(is_reverse, found);
                return Ok(Some(Site {
                    file: records.files_begun - 1,
                    record: records.name.clone(),
                    record_number: records.number,
                    is_name_repeated: records.is_name_repeated,
                    range,
                    is_reverse,
                    letters,
                }));
            }
        }
    }
}

/// Chooses DNA or RNA for a sequence that has neither T nor U. It is RNA only if the patterns can match U but
/// not T.
fn acid_of(matcher: &Matcher) -> Acid {
    if matcher.may_hold(b'U') && !matcher.may_hold(b'T') { Acid::Rna } else { Acid::Dna }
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
