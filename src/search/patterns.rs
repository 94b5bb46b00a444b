//! The question "how often does this pattern occur?".

use rayon::prelude::*;

use super::matcher::Matcher;
use super::outcomes;
use crate::error::{Error, Result};
use crate::grammar::walk::{REST, State};
use crate::grammar::{Grammar, Segment};
use crate::resources::{Budget, Resources};
use crate::text::{Alphabet, BARRIER, Reading, Text, check_canonical, complement, spell_chars};
use crate::text_file;

const LONGEST_PATTERN: usize = 1 << 31;

/// Patterns of any length, each to be counted on its own.
///
/// A pattern of m bytes usually takes one pass over a grammar of size n, and O(mn log m) time at
/// worst, however long the text is.
///
/// ```
/// let grammar = slpz::Grammar::from_text(b"banana")?;
/// let patterns = slpz::Patterns::new(["ana", "x"]);
/// assert_eq!(grammar.count(&patterns)?, [1, 0]);
/// assert_eq!(grammar.count(&patterns.overlapping(true))?, [2, 0]);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Patterns {
    patterns: Vec<Vec<u8>>,
    overlapping: bool,
    alphabet: Alphabet,
    lenient: bool,
    canonical: bool,
}

impl Patterns {
    /// The non-overlapping frequency of each of these strings of bytes.
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let patterns = patterns.into_iter().map(|pattern| pattern.as_ref().to_vec()).collect();
        Patterns {
            patterns,
            overlapping: false,
            alphabet: Alphabet::Bytes,
            lenient: false,
            canonical: false,
        }
    }

    /// One pattern for each line of a file that is not blank. Byte order marks and line ends (LF,
    /// CRLF or CR) are dropped, and UTF-16 becomes UTF-8; other spaces stay. O(`file`).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for broken UTF-16 and for UTF-32.
    pub fn from_lines(file: &[u8]) -> Result<Self> {
        let text = text_file::to_utf8(file).map_err(Error::invalid_input)?;
        Ok(Patterns::new(text_file::lines(&text).filter(|line| !line.trim_ascii().is_empty())))
    }

    /// The patterns, in the order of their counts.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.patterns.iter().map(Vec::as_slice)
    }

    /// Counts every occurrence instead.
    pub fn overlapping(self, overlapping: bool) -> Self {
        Patterns { overlapping, ..self }
    }

    /// Reads the text and the patterns in this alphabet. With [`Alphabet::Chars`] no occurrence cuts
    /// a character, and with [`Alphabet::Fasta`] patterns must be of A, C, G and T, in any case.
    pub fn alphabet(self, alphabet: Alphabet) -> Self {
        Patterns { alphabet, ..self }
    }

    /// Reads the text however it was saved. [`Alphabet::Chars`] and [`Alphabet::Fasta`] then decode
    /// UTF-16 rather than refuse it, and FASTA skips blanks, and lines that start with `;`.
    pub fn lenient(self, lenient: bool) -> Self {
        Patterns { lenient, ..self }
    }

    /// Counts a pattern's reverse complement with it. Needs FASTA and overlapping counts.
    pub fn canonical(self, canonical: bool) -> Self {
        Patterns { canonical, ..self }
    }

    /// The searches whose counts add up to that of pattern `index`.
    fn searches(&self, index: usize) -> Result<Vec<Progress>> {
        let refuse =
            |cause: &str| Err(Error::invalid_input(format!("pattern {} {cause}", index + 1)));
        let pattern = match self.alphabet {
            Alphabet::Bytes => self.patterns[index].clone(),
            Alphabet::Chars => spell_chars(&self.patterns[index]),
            Alphabet::Fasta => self.patterns[index].to_ascii_uppercase(),
        };
        let opposite: Vec<u8> = pattern.iter().rev().map(|&base| complement(base)).collect();
        if pattern.is_empty() {
            return refuse("is empty");
        } else if pattern.len() > LONGEST_PATTERN {
            return refuse("is longer than 2 GiB");
        } else if self.alphabet == Alphabet::Fasta && opposite.contains(&BARRIER) {
            return refuse("has a letter other than A, C, G or T, which no k-mer can hold");
        }
        let opposite = (self.canonical && opposite != pattern).then_some(opposite);
        Ok(opposite
            .into_iter()
            .chain([pattern])
            .map(|strand| Matcher::new(strand, self.overlapping))
            .map(|matcher| Progress { matcher, state: REST, count: 0 })
            .collect())
    }

    pub(crate) fn answer(&self, text: &mut impl Text, resources: &Resources) -> Result<Vec<u64>> {
        check_canonical(self.canonical, self.alphabet, self.overlapping)?;
        let bytes_per_letter = self.alphabet.width() * (1 + usize::from(self.canonical));
        let held = self.iter().map(|pattern| Matcher::memory_for(bytes_per_letter * pattern.len()));
        let budget = resources.budget()?.spend(held.sum())?;
        let at_once = self.patterns.len().min(resources.workers().threads()) as u64;
        let tables = |size| at_once * outcomes::memory_for(size);
        let mut searches = (0..self.patterns.len())
            .map(|index| self.searches(index))
            .collect::<Result<Vec<_>>>()?;
        let reading = Reading { alphabet: self.alphabet, lenient: self.lenient };
        text.scan_as(reading, &resources.workers(), budget, &tables, |segment, budget| {
            read_segment(&mut searches, segment, budget)
        })?;
        Ok(searches.iter().map(|strands| strands.iter().map(|search| search.count).sum()).collect())
    }
}

/// The search for one strand of one pattern, as far as it has come.
struct Progress {
    matcher: Matcher,
    state: State,
    count: u64,
}

fn read_segment(
    searches: &mut [Vec<Progress>],
    segment: Segment<'_>,
    budget: Budget,
) -> Result<()> {
    let budget = budget.share(searches.len().clamp(1, rayon::current_num_threads()) as u64);
    searches.par_iter_mut().flat_map_iter(|strands| strands).try_for_each(|search| {
        let Progress { matcher, state, count } = search;
        let more;
        (more, *state) = match segment {
            Segment::Plain(text) => matcher.count_in(text, *state),
            Segment::Grammar(grammar) => outcomes::count_in(grammar, matcher, *state, budget)?,
        };
        *count += more;
        Ok(())
    })
}

impl Grammar {
    /// The frequency of each pattern, within the default [`Resources`]. See [`Patterns`] for the
    /// cost.
    ///
    /// # Errors
    /// As for [`Archive::count`](crate::Archive::count), less those of reading an archive.
    pub fn count(&self, patterns: &Patterns) -> Result<Vec<u64>> {
        self.count_with(patterns, &Resources::new())
    }

    /// [`Grammar::count`] within the given limits, which do not cover the grammar itself.
    ///
    /// # Errors
    /// As for [`Grammar::count`].
    pub fn count_with(&self, patterns: &Patterns, resources: &Resources) -> Result<Vec<u64>> {
        patterns.answer(&mut &*self, resources)
    }
}
