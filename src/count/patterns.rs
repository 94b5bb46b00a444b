//! Defines [`Patterns`], with which a caller asks how often each of a list of strings occurs in a text. It
//! chooses how to search for them, from their number and the memory that is available.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::list::PatternSet;
use super::passes::{PatternPasses, memory_for_list};
use crate::error::{Error, ErrorKind, Result};
use crate::filetypes::text_file;
use crate::grammar::Grammar;
use crate::runtime::{Resources, Workers};
use crate::support::dna::{self, complement};
use crate::support::strings::Strings;
use crate::text::{Alphabet, Reading, Scan, ScanPlan, Sought, check_canonical};

const LONGEST_PATTERN: usize = 1 << 31;

/// Up to this many patterns, a separate automaton for each is quicker than one automaton for the whole list.
const MOST_COUNTED_APART: usize = 4;
/// Up to this many patterns, counting by part is quicker with a separate automaton for each. The limit is
/// higher than [`MOST_COUNTED_APART`], because the automaton for a list then runs on one thread, and has to
/// visit the matches of each part.
const MOST_COUNTED_APART_BY_PART: usize = 8;

/// If the automaton for a list runs out of memory, up to this many patterns are counted again with a separate
/// automaton for each. That takes less memory, but would be too slow for more patterns.
const MOST_COUNTED_APART_IN_NEED: usize = 1 << 12;

/// A list of patterns of any length to count in a text. Each pattern is counted independently of the others.
///
/// However long the text is, a pattern of m bytes usually takes O(n) time on a grammar of size n, and O(mn
/// log m) at worst. A list takes one pass for all its patterns, or for as many at a time as fit in memory. A
/// pass takes O(mn) time if the longest pattern has m bytes, plus the work on the matches that cross seams.
/// The list's automaton takes about 20 bytes for each byte of the list, and is kept for later questions.
///
/// ```
/// let grammar = slpz::Grammar::from_text(b"banana")?;
/// let patterns = slpz::Patterns::new(["ana", "x"]);
/// assert_eq!(grammar.count(&patterns)?, [1, 0]);
/// assert_eq!(grammar.count(&patterns.overlapping(true))?, [2, 0]);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Patterns {
    patterns: Strings,
    overlapping: bool,
    alphabet: Alphabet,
    lenient: bool,
    ignores_case: bool,
    canonical: bool,
    /// The automaton for the whole list. It is built when a question first needs it, and kept for later ones.
    pattern_set: Arc<OnceLock<PatternSet>>,
}

impl fmt::Debug for Patterns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Patterns")
            .field("patterns", &self.patterns)
            .field("overlapping", &self.overlapping)
            .field("alphabet", &self.alphabet)
            .field("lenient", &self.lenient)
            .field("ignores_case", &self.ignores_case)
            .field("canonical", &self.canonical)
            .finish()
    }
}

impl Patterns {
    /// Asks for the non-overlapping frequency of each of `patterns`, which are strings of bytes.
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut strings = Strings::default();
        patterns.into_iter().for_each(|pattern| strings.push(pattern.as_ref()));
        Patterns {
            patterns: strings,
            overlapping: false,
            alphabet: Alphabet::Bytes,
            lenient: false,
            ignores_case: false,
            canonical: false,
            pattern_set: Arc::default(),
        }
    }

    /// Makes a pattern of each non-blank line of `file`, the contents of a text file. Byte order marks and
    /// line ends (LF, CRLF or CR) are dropped, and UTF-16 becomes UTF-8. Other white space stays in the
    /// patterns. O(`file`).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for broken UTF-16 and for UTF-32.
    pub fn from_lines(file: &[u8]) -> Result<Self> {
        let text = text_file::to_utf8(file).map_err(Error::invalid_input)?;
        Ok(Patterns::new(text_file::lines(&text).filter(|line| !line.trim_ascii().is_empty())))
    }

    /// The patterns in the order in which they were given, which is also the order in which their counts are
    /// returned.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.patterns.iter()
    }

    /// Sets whether every occurrence counts, even if it overlaps another. By default, counts are
    /// non-overlapping.
    pub fn overlapping(self, overlapping: bool) -> Self {
        Patterns { overlapping, ..self }
    }

    /// Reads the text and the patterns in this alphabet. With [`Alphabet::Chars`], no occurrence starts or
    /// ends inside a character. With [`Alphabet::Fasta`], patterns must consist of A, C, G and T, in either
    /// case. With an alphabet of words, a pattern matches the same words in a row, whatever separates them.
    pub fn alphabet(self, alphabet: Alphabet) -> Self {
        Patterns { alphabet, pattern_set: Arc::default(), ..self }
    }

    /// Sets whether case is ignored. [`Alphabet::Bytes`] folds only ASCII letters, and the alphabets of
    /// characters and words use simple Unicode folding.
    pub fn ignore_case(self, ignores_case: bool) -> Self {
        Patterns { ignores_case, pattern_set: Arc::default(), ..self }
    }

    /// Sets whether the text is accepted however it was saved. If so, all alphabets but [`Alphabet::Bytes`]
    /// decode UTF-16 rather than refuse it, and read each [file](crate::Archive::files) on its own. In FASTA,
    /// blanks and lines that start with `;` are then skipped, and only a `>` at the start of a line starts a
    /// header, as in samtools. The text may also be FASTQ with four lines for each sequence record.
    pub fn lenient(self, lenient: bool) -> Self {
        Patterns { lenient, ..self }
    }

    /// Sets whether each pattern's count includes the occurrences of its reverse complement. This needs
    /// [`Alphabet::Fasta`] and overlapping counts.
    pub fn canonical(self, canonical: bool) -> Self {
        Patterns { canonical, pattern_set: Arc::default(), ..self }
    }

    pub(crate) fn scan_plan(&self) -> ScanPlan {
        self.alphabet.scan_plan(self.lenient)
    }

    fn check(&self) -> Result<()> {
        check_canonical(self.canonical, self.alphabet, self.overlapping)?;
        let is_kmer = |pattern: &[u8]| {
            pattern
                .iter()
                .fold(true, |all, byte| all & self.alphabet.is_in_kmers(byte.to_ascii_uppercase()))
        };
        for (pattern, number) in self.iter().zip(1..) {
            let cause = match pattern.len() {
                0 => "is empty",
                len if len > LONGEST_PATTERN / self.alphabet.width() => "is longer than 2 GiB",
                _ if self.alphabet == Alphabet::Fasta && !is_kmer(pattern) => {
                    "has a letter other than A, C, G or T, which no k-mer can hold"
                }
                _ if self.alphabet == Alphabet::Residues && !is_kmer(pattern) => {
                    "has something other than a letter, which no k-mer can hold"
                }
                _ => continue,
            };
            return Err(Error::invalid_input(format!("pattern {number} {cause}")));
        }
        Ok(())
    }

    /// The number of strings that are searched for each pattern: 2 if its reverse complement counts too, else
    /// 1.
    fn strands(&self) -> usize {
        1 + usize::from(self.canonical)
    }

    fn reading(&self) -> Reading {
        let mut reading = Reading::new(self.alphabet, self.lenient, self.ignores_case);
        reading.seeks_non_ascii = self.alphabet == Alphabet::Bytes && !self.patterns.is_ascii();
        reading
    }

    /// The strings to search for: the patterns with the indices in `batch`, converted as `reading` converts
    /// the text before it is searched (by folding case or numbering words, for example). For canonical
    /// counts, each is followed by its reverse complement.
    fn spell(&self, batch: Range<usize>, reading: &mut Reading) -> Result<Strings> {
        let (mut strings, mut string) = (Strings::default(), Vec::new());
        for index in batch {
            reading.translate(self.patterns.get(index), &mut string)?;
            if string.is_empty() {
                return Err(Error::invalid_input(format!("pattern {} has no word", index + 1)));
            }
            strings.push(&string);
            if self.canonical {
                dna::turn(&mut string);
                strings.push(&string);
            }
        }
        Ok(strings)
    }

    /// The count of `pattern`, given the `counts` of its one or two strands: itself and, for canonical
    /// counts, its reverse complement. A pattern that is its own reverse complement is counted only once.
    fn sum_of_strands(pattern: &[u8], counts: &[u64]) -> u64 {
        let pairs_up =
            |(a, b): (&u8, &u8)| complement(a.to_ascii_uppercase()) == b.to_ascii_uppercase();
        match *counts {
            [forward, backward] if !pattern.iter().zip(pattern.iter().rev()).all(pairs_up) => {
                forward + backward
            }
            _ => counts[0],
        }
    }

    /// The indices of the patterns from `first` on that fit in `room` bytes of memory for one pass, and the
    /// bytes that they need. The pattern at `first` is included even if it does not fit.
    fn batch_from(&self, first: usize, room: u64) -> (Range<usize>, u64) {
        let (mut end, mut bytes, mut memory) = (first, 0, 0);
        while end < self.patterns.len() {
            bytes += self.patterns.get(end).len() * self.alphabet.width() * self.strands();
            let more = memory_for_list((end + 1 - first) * self.strands(), bytes);
            if end > first && (more > room || bytes > PatternSet::MOST_BYTES) {
                break;
            }
            (end, memory) = (end + 1, more);
        }
        (first..end, memory)
    }

    /// Counts each of the patterns in `batch`, and for canonical counts its reverse complement too, in each
    /// of the text's `parts` parts. Returns all counts of the first part, then of the second, and so on.
    /// `memory` is the bytes that the batch needs with one shared automaton.
    fn count_strands(
        &self,
        passes: &mut PatternPasses<'_, '_>,
        batch: Range<usize>,
        memory: u64,
        parts: usize,
    ) -> Result<Vec<u64>> {
        // Start with a fresh `Reading`, which converts text and patterns to the alphabet and numbers words as
        // it meets them. The words of the patterns then get the first word numbers, which are thus the same
        // each time, so that a kept automaton stays valid.
        passes.reading = self.reading();
        if batch.len() > if parts > 1 { MOST_COUNTED_APART_BY_PART } else { MOST_COUNTED_APART } {
            let own = OnceLock::new();
            let kept = if batch.len() == self.patterns.len() { &*self.pattern_set } else { &own };
            let needs_spelling = kept.get().is_none() || self.alphabet.is_of_words();
            let strings = if needs_spelling {
                self.spell(batch.clone(), &mut passes.reading)?
            } else {
                Strings::default()
            };
            let pattern_set = pattern_set_of(kept, &strings, &passes.workers);
            drop(strings);
            let counted = match parts {
                1 => passes.count_together(pattern_set, memory),
                _ => passes.count_together_by_part(pattern_set, memory, parts),
            };
            match counted {
                Err(error)
                    if error.kind() == ErrorKind::MemoryLimit
                        && batch.len() <= MOST_COUNTED_APART_IN_NEED => {}
                answer => return answer,
            }
        }
        let strings = self.spell(batch, &mut passes.reading)?;
        passes.count_each(strings, parts)
    }

    fn passes_over<'a, 't>(
        &self,
        text: &'a mut Scan<'t>,
        resources: &Resources,
    ) -> Result<PatternPasses<'a, 't>> {
        self.check()?;
        let reading = self.reading();
        let workers = resources.workers().for_text(text.text_len());
        Ok(PatternPasses {
            text,
            reading,
            overlapping: self.overlapping,
            workers,
            budget: resources.budget()?,
        })
    }

    /// Counts each pattern in each part of `text`, which has `parts` parts. The result is indexed by part,
    /// and then by pattern.
    pub(crate) fn answer_by_part(
        &self,
        text: &mut Scan<'_>,
        parts: usize,
        resources: &Resources,
    ) -> Result<Vec<Vec<u64>>> {
        let mut passes = self.passes_over(text, resources)?;
        if parts == 0 {
            return Ok(Vec::new());
        }
        let answer_bytes =
            (parts as u64).saturating_mul(self.patterns.len() as u64 * size_of::<u64>() as u64);
        passes.budget =
            passes.budget.spend(if parts > 1 { answer_bytes.saturating_mul(2) } else { 0 })?;
        let room = passes.room_for_list();
        let mut counts =
            Vec::from_iter((0..parts).map(|_| Vec::with_capacity(self.patterns.len())));
        loop {
            let (batch, memory) = self.batch_from(counts[0].len(), room);
            let by_strand = self.count_strands(&mut passes, batch.clone(), memory, parts)?;
            let mut by_pattern = by_strand.chunks(self.strands());
            let sum = |(index, counts)| Patterns::sum_of_strands(self.patterns.get(index), counts);
            counts
                .iter_mut()
                .for_each(|counts| counts.extend(batch.clone().zip(&mut by_pattern).map(sum)));
            if batch.end == self.patterns.len() {
                return Ok(counts);
            }
        }
    }

    /// Describes the patterns as a [`Sought`], which can locate their occurrences in a short plain text.
    pub(crate) fn sought(&self, resources: &Resources) -> Result<Sought<'_>> {
        self.check()?;
        let (mut reading, budget) = (self.reading(), resources.budget()?);
        let (batch, memory) = self.batch_from(0, u64::MAX);
        if batch.len() < self.patterns.len() {
            return Err(Error::invalid_input("the patterns are too long for one automaton"));
        }
        budget.spend(memory)?;
        let strings = self.spell(batch, &mut reading)?;
        let pattern_set = pattern_set_of(&self.pattern_set, &strings, &resources.workers());
        Ok(Sought {
            reading,
            overlapping: self.overlapping,
            longest: strings.iter().map(<[u8]>::len).max().unwrap_or(0),
            fingerprint: strings.fingerprint() ^ self.patterns.fingerprint().rotate_left(1),
            locate: Box::new(|text, take| pattern_set.locate(text, take)),
        })
    }

    /// The count of each pattern, given the counts `by_string` of the strings that are searched for: the
    /// patterns as `reading` converts them (by folding case or numbering words, for example). A string that
    /// is missing from `by_string` counts as 0.
    pub(crate) fn counts_of(
        &self,
        by_string: &BTreeMap<Vec<u8>, u64>,
        reading: &mut Reading,
    ) -> Result<Vec<u64>> {
        let strings = self.spell(0..self.patterns.len(), reading)?;
        let by_strand = Vec::from_iter(
            strings.iter().map(|string| by_string.get(string).map_or(0, |&count| count)),
        );
        let sum = |(pattern, counts)| Patterns::sum_of_strands(pattern, counts);
        Ok(self.iter().zip(by_strand.chunks(self.strands())).map(sum).collect())
    }

    pub(crate) fn answer(&self, text: &mut Scan<'_>, resources: &Resources) -> Result<Vec<u64>> {
        Ok(self.answer_by_part(text, 1, resources)?.swap_remove(0))
    }
}

/// Returns the list's automaton that is cached in `kept`. If there is none yet, it is first built from
/// `strings`.
fn pattern_set_of<'a>(
    kept: &'a OnceLock<PatternSet>,
    strings: &Strings,
    workers: &Workers,
) -> &'a PatternSet {
    // The set is built outside `get_or_init`. Building is parallel, and a thread that waited for the lock
    // could be one that the building needs.
    kept.get().unwrap_or_else(|| {
        let built = workers.for_text(strings.total_bytes() as u64).run(|| PatternSet::new(strings));
        kept.get_or_init(|| built)
    })
}

impl Grammar {
    /// The frequency of each pattern, within the default [`Resources`]. See [`Patterns`] for the
    /// cost.
    ///
    /// # Errors
    /// As for [`Archive::count`](crate::Archive::count), except for the errors of reading an archive.
    pub fn count(&self, patterns: &Patterns) -> Result<Vec<u64>> {
        self.count_with(patterns, &Resources::new())
    }

    /// Counts as [`Grammar::count`] does, but within the limits of `resources`. The memory of the grammar
    /// itself does not count towards them.
    ///
    /// # Errors
    /// As for [`Grammar::count`].
    pub fn count_with(&self, patterns: &Patterns, resources: &Resources) -> Result<Vec<u64>> {
        patterns.answer(&mut Scan::of(&mut &*self), resources)
    }
}
