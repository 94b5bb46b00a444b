//! Defines [`Query`], with which a caller asks how often each q-gram occurs in a text, and chooses how grams
//! are counted and which of them are listed.

mod passes;

use std::collections::BTreeMap;

use super::ranking::answer::{Row, Stats};
use super::ranking::collector::Selection;
use super::ranking::order::Order;
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::runtime::Resources;
use crate::support::dna;
use crate::text::{Alphabet, Reading, Scan, ScanPlan, Sought, check_canonical};

/// Which q-grams to count, how, and which rows to keep.
///
/// On a grammar of size n, non-overlapping counts take O(q²n) time and overlapping ones O(qn)
/// look-ups of a gram, both in O(qn) space, however long the text is. Grams that do not fit in
/// memory are counted in further passes.
///
/// ```
/// let grammar = slpz::Grammar::from_text(b"aaaa")?;
/// let query = slpz::Query::new(2);
/// assert_eq!(grammar.stats(&query)?.total(), 2);
/// assert_eq!(grammar.stats(&query.overlapping(true))?.total(), 3);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    q: usize,
    overlapping: bool,
    alphabet: Alphabet,
    lenient: bool,
    ignores_case: bool,
    canonical: bool,
    selection: Selection,
}

impl Query {
    /// The largest q.
    pub const LARGEST_Q: usize = 1024;

    /// The non-overlapping frequency of every gram of `q` bytes: the most occurrences of it that
    /// can be chosen with no two overlapping.
    pub fn new(q: usize) -> Self {
        Query {
            q,
            overlapping: false,
            alphabet: Alphabet::Bytes,
            lenient: false,
            ignores_case: false,
            canonical: false,
            selection: Selection { top: usize::MAX, min_count: 1, order: Order::Count },
        }
    }

    /// If true, counts every occurrence of a gram, even those that overlap each other. The default is false.
    pub fn overlapping(self, overlapping: bool) -> Self {
        Query { overlapping, ..self }
    }

    /// Sets the alphabet, so that a gram is `q` of its letters. The default is [`Alphabet::Bytes`].
    pub fn alphabet(self, alphabet: Alphabet) -> Self {
        Query { alphabet, ..self }
    }

    /// If true, ignores case: ASCII case in [`Alphabet::Bytes`], and by simple Unicode case folding in
    /// characters and words.
    pub fn ignore_case(self, ignores_case: bool) -> Self {
        Query { ignores_case, ..self }
    }

    /// If true, accepts the common variations in how a text is saved.
    ///
    /// All alphabets but [`Alphabet::Bytes`] then decode UTF-16 rather than refuse it, and read each
    /// [file](crate::Archive::files) on its own. In FASTA, blanks and lines that start with `;` are skipped,
    /// and the text may also be FASTQ with four lines for each sequence record. As in samtools, only a `>` at
    /// the start of a line then starts a header.
    pub fn lenient(self, lenient: bool) -> Self {
        Query { lenient, ..self }
    }

    /// Counts a k-mer and its reverse complement together, under the one that sorts first. Needs
    /// [`Alphabet::Fasta`] and overlapping counts.
    pub fn canonical(self, canonical: bool) -> Self {
        Query { canonical, ..self }
    }

    /// Keeps only the `rows` most frequent grams. They are chosen by count, whichever [`order`](Query::order)
    /// they are then listed in.
    pub fn top(self, rows: usize) -> Self {
        Query { selection: Selection { top: rows, ..self.selection }, ..self }
    }

    /// Keeps only the grams with at least this count.
    pub fn min_count(self, min_count: u64) -> Self {
        Query { selection: Selection { min_count, ..self.selection }, ..self }
    }

    /// Sets the order of the rows.
    pub fn order(self, order: Order) -> Self {
        Query { selection: Selection { order, ..self.selection }, ..self }
    }

    fn check(&self) -> Result<()> {
        if !(1..=Query::LARGEST_Q).contains(&self.q) {
            return Err(Error::invalid_input(format!("q must be from 1 to {}", Query::LARGEST_Q)));
        }
        check_canonical(self.canonical, self.alphabet, self.overlapping)
    }

    pub(crate) fn scan_plan(&self) -> ScanPlan {
        self.alphabet.scan_plan(self.lenient)
    }

    fn reading(&self) -> Reading {
        Reading::new(self.alphabet, self.lenient, self.ignores_case)
    }

    pub(crate) fn keeps_all_rows(&self) -> bool {
        self.selection.top == usize::MAX && self.selection.min_count <= 1
    }

    pub(crate) fn sought(&self) -> Result<Sought<'static>> {
        self.check()?;
        let (alphabet, len) = (self.alphabet, self.q * self.alphabet.width());
        let is_counted = move |gram: &[u8]| {
            !alphabet.is_of_sequences() || gram.iter().all(|&byte| alphabet.is_in_kmers(byte))
        };
        Ok(Sought {
            reading: self.reading(),
            overlapping: self.overlapping,
            longest: len,
            fingerprint: 0,
            locate: Box::new(move |text, take| {
                let grams = text.windows(len).enumerate().step_by(alphabet.width());
                grams.filter(|(_, gram)| is_counted(gram)).for_each(|(at, _)| take(at..at + len));
            }),
        })
    }

    /// Turns `counts`, whose grams are in the internal form that `reading` (the conversion of the text to the
    /// letters of the alphabet) gave them, into rows as the user sees them. In a canonical query, two rows
    /// may have the same k-mer: one from each strand.
    pub(crate) fn rows_of(&self, counts: BTreeMap<Vec<u8>, u64>, reading: Reading) -> Vec<Row> {
        let ranks = reading.ranks();
        let speller = reading.into_speller(ranks);
        let row = |(gram, count): (Vec<u8>, u64)| {
            let mut gram = speller.spell(speller.rename(&gram));
            if self.canonical {
                let mut turned = gram.clone();
                dna::turn(&mut turned);
                gram = gram.min(turned);
            }
            Row { gram, count }
        };
        counts.into_iter().map(row).collect()
    }
}

impl Grammar {
    /// Counts every q-gram, within the default [`Resources`]. See [`Query`] for the cost.
    ///
    /// # Errors
    /// As for [`Archive::stats`](crate::Archive::stats), less those of reading an archive.
    pub fn stats(&self, query: &Query) -> Result<Stats> {
        self.stats_with(query, &Resources::new())
    }

    /// [`Grammar::stats`] within the given limits, which do not cover the grammar itself.
    ///
    /// # Errors
    /// As for [`Grammar::stats`].
    pub fn stats_with(&self, query: &Query, resources: &Resources) -> Result<Stats> {
        query.answer(&mut [Scan::of(&mut &*self)], resources)
    }
}
